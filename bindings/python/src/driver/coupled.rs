//! A coupled model that Python is building.

use pyo3::prelude::*;
use sambridge::{Calendar, CoupledAdapter, Coupling, Value};

use super::Slot;
use super::signals::{drive, note_failure};
use crate::failure::Outcome;
use crate::model::{Component, Ports};
use crate::value;

/// A child's name, and its number if it is a copy.
type Place = (String, Option<u32>);
/// A coupling's `field`, `scale`, `offset` and `reduce`.
type Changes = (Option<String>, Option<f64>, Option<f64>, Option<String>);

fn add(
    coupled: &mut sambridge::Coupled,
    (name, number): Place,
    child: sambridge::Component,
    time_unit: Option<&str>,
) -> sambridge::Result<()> {
    match number {
        Some(number) => coupled.add_copy(&name, number, child),
        None => coupled.add(&name, child),
    }?;
    let name = number.map(|number| format!("{name}[{number}]")).unwrap_or(name);
    time_unit.into_iter().try_for_each(|unit| coupled.set_time_unit_of(&name, unit).map(drop))
}

pub(super) fn calendar_of(coupled: &sambridge::Coupled) -> sambridge::Result<Calendar> {
    coupled.interface().time_unit().into_iter().try_fold(Calendar::new(), Calendar::with_time_unit)
}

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
        ports.interface.time_unit().map(|unit| coupled.set_time_unit(unit)).transpose()?;
        Ok(Self(Slot::new(coupled, "the coupled model is already in use: build a new one")))
    }

    fn add(&self, place: Place, child: &Component, time_unit: Option<&str>) -> Outcome<()> {
        Ok(self.0.with(|coupled| add(coupled, place, child.take()?.into(), time_unit))?)
    }

    fn add_coupled(&self, place: Place, child: &Self, time_unit: Option<&str>) -> Outcome<()> {
        Ok(self.0.with(|coupled| add(coupled, place, child.0.take()?.into(), time_unit))?)
    }

    fn couple(
        &self,
        source: &str,
        target: &str,
        delay: &Bound<'_, PyAny>,
        changes: Changes,
    ) -> Outcome<()> {
        let ((field, scale, offset, reduce), delay) = (changes, value::time(delay)?);
        let coupling = field.as_deref().into_iter().fold(Coupling::new(), Coupling::field);
        let coupling = scale.into_iter().fold(coupling, Coupling::scale);
        let coupling = offset.into_iter().fold(coupling, Coupling::offset);
        let coupling =
            reduce.map(|it| it.parse()).transpose()?.into_iter().fold(coupling, Coupling::reduce);
        Ok(self.0.with(|coupled| {
            let delay = delay.as_f64().map_or_else(|| calendar_of(coupled)?.duration(delay), Ok)?;
            coupled.couple_with(source, target, coupling.delay(delay)).map(drop)
        })?)
    }

    fn set_executive(&self, child: &str, make: Py<PyAny>) -> Outcome<()> {
        let build = move |py: Python<'_>, change: &Value| -> Outcome<sambridge::Component> {
            let made = make.bind(py).call1((value::decode(py, change)?,))?;
            Ok(match made.cast::<Self>() {
                Ok(coupled) => coupled.get().0.take()?.into(),
                Err(_) => {
                    made.extract::<PyRef<'_, Component>>().map_err(PyErr::from)?.take()?.into()
                }
            })
        };
        let make = move |change: &Value| {
            Python::attach(|py| build(py, change).map_err(|failure| note_failure(py, failure)))
        };
        Ok(self.0.with(|coupled| coupled.set_executive(child, make).map(drop))?)
    }

    /// The whole as one atomic model, which hides the models inside.
    fn wrap(&self, py: Python<'_>) -> Outcome<Component> {
        drive(py, || Ok(CoupledAdapter::new(self.0.take()?)?.opaque())).map(Component::new)
    }
}
