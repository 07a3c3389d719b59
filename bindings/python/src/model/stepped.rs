//! A `sambridge.Stepped` behind the stepped adapter.

use pyo3::intern;
use pyo3::prelude::*;
use sambridge::{Fault, Interface, Outputs, SteppedAdapter, Value};

use super::{Component, Held, Instance, Step, send_all};
use crate::failure::Outcome;
use crate::interpreter::call;

struct Stepped {
    instance: Instance,
    ask_finished: Option<Py<PyAny>>,
    // Asked for with each step, because Python's can fail and the trait's cannot.
    finished: bool,
}

/// Makes a model of an object that has `step`.
#[pyfunction]
pub fn stepped_model(
    instance: Instance,
    dt: Step,
    finished: Option<Py<PyAny>>,
) -> Outcome<Component> {
    let code = Stepped { instance, ask_finished: finished, finished: false };
    Ok(Component::new(SteppedAdapter::new(code, dt.grid()?)))
}

impl Stepped {
    fn ask_finished(&self, py: Python<'_>) -> Outcome<bool> {
        let Some(method) = &self.ask_finished else { return Ok(false) };
        Ok(method.bind(py).call0()?.is_truthy()?)
    }
}

impl sambridge::Stepped for Stepped {
    fn interface(&self) -> Interface {
        self.instance.interface()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.finished = call(|py| {
            self.instance.object.bind(py).call_method0(intern!(py, "initialize"))?;
            self.ask_finished(py)
        })?;
        Ok(())
    }

    fn step(
        &mut self,
        t: f64,
        dt: f64,
        inputs: &sambridge::Held,
        outputs: &mut Outputs<'_>,
    ) -> Result<(), Fault> {
        let arguments = (t, dt, Held::new(&self.instance.ports, inputs)?);
        self.finished = call(|py| {
            let returned =
                self.instance.object.bind(py).call_method1(intern!(py, "step"), arguments)?;
            send_all(&returned, |port, message| outputs.send_value(port, message))?;
            self.ask_finished(py)
        })?;
        Ok(())
    }

    fn finished(&self) -> bool {
        self.finished
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.instance.result_at(time)
    }
}
