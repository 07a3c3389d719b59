//! A `sambridge.Function` behind the function adapter.

use pyo3::intern;
use pyo3::prelude::*;
use sambridge::{Answers, Fault, FunctionAdapter, Interface, Value};

use super::{Component, Held, Instance, send_all};
use crate::interpreter::call;

struct Function(Instance);

/// Makes a model of an object that has `call`.
#[pyfunction]
pub fn function_model(instance: Instance) -> Component {
    Component::new(FunctionAdapter::new(Function(instance)))
}

impl sambridge::Function for Function {
    fn interface(&self) -> Interface {
        self.0.interface()
    }

    fn call(
        &mut self,
        port: usize,
        value: &Value,
        inputs: &sambridge::Held,
        answers: &mut Answers,
    ) -> Result<(), Fault> {
        let Instance { object, ports, .. } = &self.0;
        Ok(call(|py| {
            let arguments = (
                ports.input_name(port),
                ports.receive(py, port, value)?,
                Held::new(ports, inputs)?,
            );
            let returned = object.bind(py).call_method1(intern!(py, "call"), arguments)?;
            send_all(&returned, |port, message| answers.send_value(port, message))
        })?)
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.0.result_at(time)
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.0.save()
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.0.restore(state)
    }

    fn recipe(&self) -> Option<Value> {
        self.0.recipe()
    }
}
