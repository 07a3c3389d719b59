//! A `sambridge.Stepped` behind the stepped adapter.

use pyo3::intern;
use pyo3::prelude::*;
use sambridge::{Error, Fault, InputTiming, Interface, Outputs, SteppedAdapter, Value};

use super::{Component, Held, Instance, Step, send_all};
use crate::failure::Outcome;
use crate::interpreter::call;

/// The optional methods that an object has: the package's `SteppedMethods`.
#[derive(FromPyObject)]
pub struct Methods {
    initial_output: Option<Py<PyAny>>,
    finished: Option<Py<PyAny>>,
    stop_time: Option<Py<PyAny>>,
}

struct Stepped {
    instance: Instance,
    methods: Methods,
    timing: InputTiming,
    // Asked for with each step, because Python's can fail and the trait's cannot.
    finished: bool,
    stop_time: Option<f64>,
}

/// Makes a model of an object that has `step`.
#[pyfunction]
pub fn stepped_model(
    instance: Instance,
    dt: Step,
    input_timing: &Bound<'_, PyAny>,
    methods: Methods,
) -> Outcome<Component> {
    let timing = match input_timing.extract() {
        Ok("end") => InputTiming::End,
        Ok("start") => InputTiming::Start,
        Ok("split") => InputTiming::Split,
        _ => {
            let error = Error::invalid(format!("`input_timing` cannot be {input_timing:?}"));
            return Err(error.with_help(r#"it is "end", "start" or "split""#).into());
        }
    };
    let code = Stepped { instance, methods, timing, finished: false, stop_time: None };
    Ok(Component::new(SteppedAdapter::new(code, dt.grid()?)))
}

impl Stepped {
    fn ask_for_the_end(&mut self, py: Python<'_>) -> Outcome<()> {
        if let Some(method) = &self.methods.finished {
            self.finished = method.bind(py).call0()?.is_truthy()?;
        }
        if let Some(method) = &self.methods.stop_time {
            self.stop_time = Some(method.bind(py).call0()?.extract()?);
        }
        Ok(())
    }
}

impl sambridge::Stepped for Stepped {
    fn interface(&self) -> Interface {
        self.instance.interface()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        Ok(call(|py| {
            self.instance.object.bind(py).call_method0(intern!(py, "initialize"))?;
            self.ask_for_the_end(py)
        })?)
    }

    fn input_timing(&self) -> InputTiming {
        self.timing
    }

    fn initial_output(
        &mut self,
        inputs: &sambridge::Held,
        outputs: &mut Outputs<'_>,
    ) -> Result<(), Fault> {
        let Some(method) = &self.methods.initial_output else { return Ok(()) };
        let inputs = Held::new(&self.instance.ports, inputs)?;
        Ok(call(|py| {
            let returned = method.bind(py).call1((inputs,))?;
            send_all(&returned, |port, message| outputs.send_value(port, message))
        })?)
    }

    fn step(
        &mut self,
        t: f64,
        dt: f64,
        inputs: &sambridge::Held,
        outputs: &mut Outputs<'_>,
    ) -> Result<(), Fault> {
        let arguments = (t, dt, Held::new(&self.instance.ports, inputs)?);
        Ok(call(|py| {
            let returned =
                self.instance.object.bind(py).call_method1(intern!(py, "step"), arguments)?;
            send_all(&returned, |port, message| outputs.send_value(port, message))?;
            self.ask_for_the_end(py)
        })?)
    }

    fn finished(&self) -> bool {
        self.finished
    }

    fn stop_time(&self) -> Option<f64> {
        self.stop_time
    }

    fn stops_on_input(&self) -> bool {
        self.timing == InputTiming::Split && self.methods.stop_time.is_some()
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.instance.result_at(time)
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.instance.save()
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.instance.restore(state)?;
        Ok(call(|py| self.ask_for_the_end(py))?)
    }

    fn recipe(&self) -> Option<Value> {
        self.instance.recipe()
    }
}
