//! A coupled model that Python is building.

use pyo3::prelude::*;
use sambridge::CoupledAdapter;

use super::Slot;
use super::signals::drive;
use crate::failure::Outcome;
use crate::model::{Component, Ports};

#[pyclass(frozen, module = "sambridge._native")]
pub struct Coupled(pub(super) Slot<sambridge::Coupled>);

#[pymethods]
impl Coupled {
    #[new]
    fn new(ports: Ports) -> Outcome<Self> {
        let mut coupled = sambridge::Coupled::new();
        for port in ports.interface.inputs().iter() {
            coupled.add_input(port.clone())?;
        }
        for port in ports.interface.outputs().iter() {
            coupled.add_output(port.clone())?;
        }
        Ok(Self(Slot::new(coupled, "the coupled model is already in use: build a new one")))
    }

    fn add(&self, name: &str, child: &Component) -> Outcome<()> {
        Ok(self.0.with(|coupled| coupled.add(name, child.take()?).map(drop))?)
    }

    fn add_coupled(&self, name: &str, child: &Self) -> Outcome<()> {
        Ok(self.0.with(|coupled| coupled.add(name, child.0.take()?).map(drop))?)
    }

    fn couple(&self, source: &str, target: &str, delay: f64) -> Outcome<()> {
        Ok(self.0.with(|coupled| coupled.couple_delayed(source, target, delay).map(drop))?)
    }

    /// The whole as one atomic model, which hides the models inside.
    fn wrap(&self, py: Python<'_>) -> Outcome<Component> {
        drive(py, || Ok(CoupledAdapter::new(self.0.take()?)?.opaque())).map(Component::new)
    }
}
