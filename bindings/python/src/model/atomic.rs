//! A `sambridge.Atomic` as a model.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyList, PyType};
use sambridge::{Fault, Inputs, Interface, Model, Outputs, Value};

use super::{Component, Instance, number, send_all};
use crate::failure::Outcome;
use crate::interpreter::call;

struct Atomic {
    instance: Instance,
    next_time: Option<Py<PyAny>>,
    // Asked for with each transition, because Python's can fail and the trait's cannot.
    advance: f64,
    next: Option<f64>,
}

/// Makes a model of an object that has the six operations.
#[pyfunction]
pub fn atomic_model(instance: Instance, next_time: Option<Py<PyAny>>) -> Component {
    Component::new(Atomic { instance, next_time, advance: f64::INFINITY, next: None })
}

impl Atomic {
    #[inline]
    fn transition(
        &mut self,
        make: impl for<'py> FnOnce(&Instance, &Bound<'py, PyAny>) -> Outcome<Bound<'py, PyAny>>,
    ) -> Result<(), Fault> {
        (self.advance, self.next) = call(|py| {
            let object = self.instance.object.bind(py);
            make(&self.instance, object)?;
            let advance = object.call_method0(intern!(py, "time_advance"))?;
            let advance = number("time_advance", &advance)?;
            let Some(next_time) = &self.next_time else { return Ok((advance, None)) };
            let next = next_time.bind(py).call0()?;
            Ok((advance, (!next.is_none()).then(|| number("next_time", &next)).transpose()?))
        })?;
        Ok(())
    }
}

/// The bags as a `sambridge.Inputs`.
fn bags<'py>(
    py: Python<'py>,
    instance: &Instance,
    inputs: &Inputs<'_>,
) -> Outcome<Bound<'py, PyAny>> {
    static INPUTS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let bags = INPUTS.import(py, "sambridge._models", "Inputs")?.call0()?;
    bags.setattr(intern!(py, "time"), inputs.time())?;
    if instance.ports.interface.inputs().first().is_some_and(sambridge::Port::is_exact) {
        // A wrapped engine takes them as one list.
        let arrival = |(port, message)| {
            Ok((instance.ports.input_name(port), instance.ports.receive(py, port, message)?))
        };
        let arrivals = inputs.each_sender_in_order().map(arrival).collect::<Outcome<Vec<_>>>()?;
        bags.setattr(intern!(py, "_arrivals"), arrivals)?;
        return Ok(bags);
    }
    let dict = bags.cast::<PyDict>().map_err(PyErr::from)?;
    let mut messages = inputs.iter().peekable();
    for (port, name) in instance.ports.input_names().enumerate() {
        let bag = PyList::empty(py);
        while let Some((_, message)) = messages.next_if(|&(other, _)| other == port) {
            bag.append(instance.ports.receive(py, port, message)?)?;
        }
        dict.set_item(name, bag)?;
    }
    Ok(bags)
}

impl Model for Atomic {
    fn interface(&self) -> Interface {
        self.instance.interface()
    }

    fn expect_inputs_by(&mut self, cycle: u32) {
        let _ = call(|py| Ok(self.instance.object.setattr(py, "_inputs_by", cycle)?));
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.transition(|_, object| Ok(object.call_method0(intern!(object.py(), "initialize"))?))
    }

    fn time_advance(&self) -> f64 {
        self.advance
    }

    fn next_time(&self) -> Option<f64> {
        self.next
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(call(|py| {
            let returned = self.instance.object.bind(py).call_method0(intern!(py, "output"))?;
            send_all(&returned, |port, message| outputs.send_value(port, message))
        })?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.transition(|_, object| {
            Ok(object.call_method0(intern!(object.py(), "internal_transition"))?)
        })
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.transition(|instance, object| {
            let arguments = (elapsed, bags(object.py(), instance, inputs)?);
            Ok(object.call_method1(intern!(object.py(), "external_transition"), arguments)?)
        })
    }

    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.transition(|instance, object| {
            let arguments = (bags(object.py(), instance, inputs)?,);
            Ok(object.call_method1(intern!(object.py(), "confluent_transition"), arguments)?)
        })
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.instance.result_at(time)
    }

    // With the time advance, which is asked for once after each transition and may be drawn at random.
    fn save(&self) -> Result<Option<Value>, Fault> {
        let whole = |own| Value::encode(&(self.advance, self.next, own));
        Ok(self.instance.save()?.map(whole).transpose()?)
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let own;
        (self.advance, self.next, own) = state.decode()?;
        self.instance.restore(&own)
    }

    fn recipe(&self) -> Option<Value> {
        self.instance.recipe()
    }
}
