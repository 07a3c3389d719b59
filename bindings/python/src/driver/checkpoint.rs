//! Checkpoints, as Python asks for them and holds them.

use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use sambridge::{Calendar, Checkpoints, Error, Result, Value};

use super::signals::drive;
use crate::failure::Outcome;
use crate::value;

/// A run's state at one time, from which any number of simulations can go on.
///
/// It is the newest one in a folder, or one of the files there, or what `Simulation.save` returns.
#[pyclass(frozen, module = "sambridge")]
pub struct Checkpoint(pub sambridge::Checkpoint);

#[pymethods]
impl Checkpoint {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> Outcome<Self> {
        drive(py, || sambridge::Checkpoint::open(path).map(Self))
    }

    /// The time that the run had reached.
    #[getter]
    fn time(&self) -> f64 {
        self.0.time()
    }

    /// Its file.
    #[getter]
    fn path(&self) -> PathBuf {
        self.0.path().into()
    }

    fn __repr__(&self) -> String {
        format!("<Checkpoint of t = {} in {}>", self.0.time(), self.0.path().display())
    }
}

#[derive(FromPyObject)]
enum Resumed {
    Open(Py<Checkpoint>),
    Path(PathBuf),
}

fn time(object: &Bound<'_, PyAny>) -> PyResult<Option<Value>> {
    Ok((!object.is_none()).then(|| value::time(object)).transpose()?)
}

/// The package's `Saving`.
#[derive(FromPyObject)]
pub struct Saving {
    folder: Option<PathBuf>,
    #[pyo3(from_py_with = time)]
    every: Option<Value>,
    seconds: Option<f64>,
    recover: u32,
    resume: Option<Resumed>,
}

impl Saving {
    pub fn is_wanted(&self) -> bool {
        self.folder.is_some()
    }

    pub fn checkpoints(&self, calendar: &Calendar) -> Result<Option<Checkpoints>> {
        let Some(folder) = &self.folder else { return Ok(None) };
        let every = self.every.clone().map(|every| calendar.duration(every)).transpose()?;
        let seconds = self.seconds.map(Duration::try_from_secs_f64).transpose();
        let seconds =
            seconds.map_err(|_| Error::invalid("`checkpoint_seconds` is zero or more"))?;
        let checkpoints = every.into_iter().fold(Checkpoints::new(folder), Checkpoints::every);
        Ok(Some(seconds.into_iter().fold(checkpoints, Checkpoints::seconds).recover(self.recover)))
    }

    pub fn resumed(&self) -> Result<Option<sambridge::Checkpoint>> {
        match &self.resume {
            None => Ok(None),
            Some(Resumed::Open(checkpoint)) => Ok(Some(checkpoint.get().0.clone())),
            Some(Resumed::Path(path)) => {
                sambridge::Checkpoint::open_for(path, self.folder.as_deref())
            }
        }
    }
}
