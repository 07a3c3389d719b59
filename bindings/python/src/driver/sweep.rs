//! Sweeps, whose tasks Python hands to an executor.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};
use sambridge::sweep::{self, Factor, Kept, Options};
use sambridge::{Error, Sinks, Value};

use super::Scenario;
use super::signals::{attend, drive, launcher};
use crate::failure::Outcome;
use crate::value::{self, encode_for};

/// A file, or some paths with rows of values.
#[derive(FromPyObject)]
enum Cases<'py> {
    Rows(Vec<String>, Vec<Vec<Bound<'py, PyAny>>>),
    File(PathBuf),
}

/// The package's `Request`.
#[derive(FromPyObject)]
pub struct Request<'py> {
    changes: Vec<(String, Bound<'py, PyAny>)>,
    factors: Vec<Cases<'py>>,
    replications: u64,
    inputs: Option<PathBuf>,
    keep: Vec<String>,
    watch: Vec<String>,
    timeout: Option<f64>,
    fresh: bool,
    retry: bool,
    out: PathBuf,
}

impl Request<'_> {
    fn options(&self, scenario: &sambridge::Scenario) -> Outcome<Options> {
        let assign =
            |(path, it): &(String, _)| Ok(sweep::assignment(path, &encode_for("key", path, it)?)?);
        let set = self.changes.iter().map(assign).collect::<Outcome<Vec<_>>>()?;
        let factor = |cases: &Cases<'_>| match cases {
            Cases::File(path) => Ok(Factor::read(path, scenario, &set)?),
            Cases::Rows(paths, rows) => {
                rows.iter().try_fold(Factor::new(paths.clone()), |mut factor, row| {
                    let row = paths.iter().zip(row).map(|(path, it)| encode_for("key", path, it));
                    Ok(factor.add(&row.collect::<Outcome<Vec<_>>>()?).map(|()| factor)?)
                })
            }
        };
        let keep = Value::list(self.keep.iter().map(String::as_str)).decode::<Vec<Kept>>();
        let timeout = self.timeout.map(Duration::try_from_secs_f64).transpose();
        Ok(Options {
            factors: self.factors.iter().map(factor).collect::<Outcome<_>>()?,
            replications: self.replications,
            inputs: self.inputs.clone(),
            keep: keep
                .map_err(|_| Error::invalid("`keep` takes \"trace\", \"table\" and \"output\""))?,
            watch: self.watch.clone(),
            timeout: timeout.map_err(|_| Error::invalid("`timeout` is a number of seconds"))?,
            fresh: self.fresh,
            set,
        })
    }
}

#[pyclass(frozen, module = "sambridge._native")]
pub struct Sweep(Mutex<Option<sweep::Sweep>>);

impl Sweep {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut sweep::Sweep) -> sambridge::Result<T> + Send,
    ) -> Outcome<T> {
        drive(py, || {
            let mut sweep = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            work(sweep.as_mut().ok_or_else(|| Error::invalid("the sweep is closed"))?)
        })
    }
}

#[pymethods]
impl Sweep {
    #[new]
    fn new(py: Python<'_>, scenario: &Scenario, request: Request<'_>) -> Outcome<Self> {
        let (options, launcher) = (request.options(&scenario.0)?, launcher(py, Sinks::default())?);
        let Request { out, retry, .. } = request;
        let sweep = drive(py, || sweep::Sweep::open(launcher, &scenario.0, options, &out, retry))?;
        sweep.refuse_under_slurm()?;
        Ok(Self(Some(sweep).into()))
    }

    fn run(&self, py: Python<'_>, jobs: Option<usize>) -> Outcome<()> {
        self.with(py, |sweep| sweep.run(jobs, &mut attend))
    }

    fn next_batch(&self, py: Python<'_>) -> Outcome<Option<Vec<u8>>> {
        self.with(py, sweep::Sweep::next_batch)
    }

    fn add_batch(&self, py: Python<'_>, answer: &[u8]) -> Outcome<()> {
        self.with(py, |sweep| sweep.add_batch(answer))
    }

    /// Writes the tables, and returns what its caller should be warned of.
    fn finish(&self, py: Python<'_>) -> Outcome<Vec<String>> {
        let overview = self.with(py, |sweep| sweep.finish())?;
        Ok(overview.failures().into_iter().chain(overview.warnings()).collect())
    }

    fn rows<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyList>> {
        let (names, rows) = self.with(py, |sweep| sweep.table())?;
        let names = Vec::from_iter(names.iter().map(|name| PyString::new(py, name)));
        let all = PyList::empty(py);
        for row in rows {
            let cells = PyDict::new(py);
            names.iter().zip(&row).try_for_each(|(name, it)| {
                Outcome::Ok(cells.set_item(name, value::decode(py, it)?)?)
            })?;
            all.append(cells)?;
        }
        Ok(all)
    }

    /// Gives up its folder, which a traceback that holds it would otherwise keep.
    fn close(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

#[pyfunction]
pub fn run_batch(py: Python<'_>, task: &[u8]) -> Outcome<Vec<u8>> {
    let launcher = crate::command::launcher(py)?;
    drive(py, || sweep::run_batch(&launcher, task, &mut attend))
}
