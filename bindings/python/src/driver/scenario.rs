//! A scenario that Python has loaded.

use std::path::PathBuf;

use pyo3::prelude::*;
use sambridge::{Launcher, Plan, Sinks};

use super::signals::{drive, launcher};
use crate::failure::Outcome;
use crate::model::{Component, Offer, catalogue};
use crate::value::encode_for;

#[pyclass(module = "sambridge._native")]
pub struct Scenario(pub sambridge::Scenario);

impl Scenario {
    /// Starts the hosts and creates the models. `types` serve the models that have no host.
    pub fn prepare(&self, py: Python<'_>, types: Vec<Offer>, launcher: Launcher) -> Outcome<Plan> {
        let launcher = launcher.types(catalogue(py, types)?);
        drive(py, || launcher.prepare(&self.0))
    }
}

#[pymethods]
impl Scenario {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, source: Option<&str>) -> Outcome<Self> {
        Ok(Self(match source {
            Some(source) => sambridge::Scenario::parse(source, path)?,
            None => crate::command::launcher(py)?.load(&path, None)?,
        }))
    }

    fn set(&mut self, path: &str, value: &Bound<'_, PyAny>) -> Outcome<()> {
        Ok(self.0.set(path, encode_for("key", path, value)?).map(drop)?)
    }

    /// The whole as one atomic model.
    fn wrap(&self, py: Python<'_>, types: Vec<Offer>) -> Outcome<Component> {
        Ok(Component::new(self.prepare(py, types, launcher(py, Sinks::default())?)?.into_model()))
    }
}
