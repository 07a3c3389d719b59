//! A scenario that Python has loaded.

use std::path::PathBuf;

use pyo3::prelude::*;
use sambridge::{Plan, ReportPage};

use super::attendance::{drive, reporting_launcher};
use crate::failure::Outcome;
use crate::model::{Component, Offer, catalogue};
use crate::value::encode_for;

#[pyclass(module = "sambridge._native")]
pub struct Scenario(sambridge::Scenario);

impl Scenario {
    /// Starts the hosts and creates the models. `types` serve the models that have no host.
    pub fn prepare(
        &self,
        py: Python<'_>,
        types: Vec<Offer>,
        watch: &[String],
        page: Option<&ReportPage>,
    ) -> Outcome<Plan> {
        let launcher = reporting_launcher(py, page.cloned())?.types(catalogue(py, types)?);
        drive(py, || {
            let plan = launcher.prepare(&self.0)?;
            let plan = watch.iter().try_fold(plan, |plan, pattern| plan.watch(pattern))?;
            page.into_iter().try_fold(plan, |plan, page| page.attach(&self.0, plan))
        })
    }
}

#[pymethods]
impl Scenario {
    #[new]
    fn new(path: PathBuf, source: Option<&str>) -> Outcome<Self> {
        Ok(Self(match source {
            Some(source) => sambridge::Scenario::parse(source, path)?,
            None => sambridge::Scenario::load(path)?,
        }))
    }

    fn set(&mut self, path: &str, value: &Bound<'_, PyAny>) -> Outcome<()> {
        Ok(self.0.set(path, encode_for("key", path, value)?).map(drop)?)
    }

    /// The whole as one atomic model.
    fn wrap(&self, py: Python<'_>, types: Vec<Offer>) -> Outcome<Component> {
        Ok(Component::new(self.prepare(py, types, &[], None)?.into_model()))
    }
}
