//! Python objects as models.

mod atomic;
mod catalogue;
mod continuous;
mod function;
mod generators;
mod held;
mod ports;
mod stepped;

pub use atomic::atomic_model;
pub use catalogue::{Offer, catalogue};
pub use continuous::continuous_model;
pub use function::function_model;
pub use generators::{restore_generators, save_generators, seed};
pub use held::Held;
pub use ports::{Ports, send_all};
use pyo3::prelude::*;
use pyo3::{IntoPyObjectExt, intern};
use sambridge::{Error, Fault, Grid, Interface, Model, Value};
pub use stepped::stepped_model;

use crate::driver::Slot;
use crate::failure::{Failure, Outcome, class_name};
use crate::interpreter::{attached, call};
use crate::value;

/// A model that is ready to become part of one coupled model or simulation.
#[pyclass(frozen, module = "sambridge._native")]
pub struct Component(Slot<Box<dyn Model>>);

impl Component {
    pub fn new(model: impl Model) -> Self {
        Self::boxed(Box::new(model))
    }

    pub fn boxed(model: Box<dyn Model>) -> Self {
        Self(Slot::new(model, "the model is already in use: create one for each place"))
    }

    pub fn take(&self) -> sambridge::Result<Box<dyn Model>> {
        self.0.take()
    }
}

/// What all kinds of Python model have: the package's `Instance`.
#[derive(FromPyObject)]
pub struct Instance {
    object: Py<PyAny>,
    ports: Ports,
    result: Option<Py<PyAny>>,
    /// What frees a foreign engine's resources.
    release: Option<Py<PyAny>>,
}

impl Instance {
    fn interface(&self) -> Interface {
        (*self.ports.interface).clone()
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(call(|py| {
            let state = self.object.bind(py).call_method0(intern!(py, "_save_state"))?;
            let state = (!state.is_none()).then(|| value::encode(&state));
            state.transpose().map_err(|failure| failure.during(py, "its state"))
        })?)
    }

    fn restore(&self, state: &Value) -> Result<(), Fault> {
        Ok(call(|py| {
            let (object, state) = (self.object.bind(py), value::decode(py, state)?);
            Ok(object.call_method1(intern!(py, "_restore_state"), (state,)).map(drop)?)
        })?)
    }

    fn recipe(&self) -> Option<Value> {
        attached(|py| value::encode(&self.object.bind(py).call_method0("_recipe").ok()?).ok())
    }

    fn result_at(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.result(|py| Ok(time.into_bound_py_any(py)?))
    }

    fn result(
        &self,
        argument: impl FnOnce(Python<'_>) -> Outcome<Bound<'_, PyAny>>,
    ) -> Result<Option<Value>, Fault> {
        let Some(method) = &self.result else { return Ok(None) };
        Ok(call(|py| {
            let result = method.bind(py).call1((argument(py)?,))?;
            let value = value::encode(&result).map_err(|failure| failure.during(py, "its result"));
            Ok(Some(value?).filter(|_| !result.is_none()))
        })?)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // Attached, so that the object goes now, and not whenever Python is next called.
        let _ = call(|py| {
            if let Some(Err(exception)) = self.release.take().map(|release| release.call0(py)) {
                let error = Failure::from(exception).into_error(py);
                let message = format!("a model has failed as it was released: {}", error.message());
                sambridge::release::fail(error.with_message(message));
            }
            (self.object, self.result) = (py.None(), None);
            Ok(())
        });
    }
}

/// What `method` has returned, as a float.
#[inline]
fn number(method: &str, returned: &Bound<'_, PyAny>) -> Outcome<f64> {
    returned.extract().map_err(|_: PyErr| {
        let help =
            if returned.is_none() { "is a `return` missing? Never is `math.inf`" } else { "" };
        let message = format!("`{method}` gave a `{}` in place of a number", class_name(returned));
        Error::invalid(message).with_help(help).into()
    })
}

/// The step of a grid: a fraction's numerator and denominator, or a float.
#[derive(FromPyObject)]
pub enum Step {
    Fraction(u64, u64),
    Float(f64),
}

impl Step {
    fn grid(self) -> sambridge::Result<Grid> {
        match self {
            Self::Fraction(numerator, denominator) => Grid::fraction(numerator, denominator),
            Self::Float(step) => Grid::new(step),
        }
    }
}
