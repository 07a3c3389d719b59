//! One model that another engine drives, operation by operation.

use std::sync::Arc;

use pyo3::prelude::*;
use sambridge::{Interface, Message, Ports};

use super::Slot;
use super::signals::drive;
use crate::failure::Outcome;
use crate::model::Component;
use crate::value;

#[pyclass(frozen, module = "sambridge._native")]
pub struct Simulator {
    simulator: Slot<sambridge::Simulator>,
    interface: Arc<Interface>,
}

/// Messages with the positions of their ports.
type Bag<'py> = Vec<(usize, Bound<'py, PyAny>)>;

impl Simulator {
    fn perform<T: Send>(
        &self,
        py: Python<'_>,
        operation: impl FnOnce(&mut sambridge::Simulator) -> sambridge::Result<T> + Send,
    ) -> Outcome<T> {
        drive(py, || self.simulator.with(operation))
    }

    fn messages(&self, inputs: Bag<'_>) -> Outcome<Vec<Message>> {
        let message = |(port, object): (usize, Bound<'_, PyAny>)| {
            let name = self.interface.inputs().get(port).map_or("?", |port| port.name());
            Ok(Message { port, value: value::encode_for("input", name, &object)? })
        };
        inputs.into_iter().map(message).collect()
    }
}

#[pymethods]
impl Simulator {
    #[new]
    fn new(model: &Component) -> Outcome<Self> {
        let simulator = sambridge::Simulator::new(model.take()?)?;
        let interface = simulator.shared_interface();
        Ok(Self { simulator: Slot::new(simulator, "the model has been released"), interface })
    }

    /// The names of the inputs and of the outputs.
    fn ports(&self) -> [Vec<&str>; 2] {
        fn names(ports: &Ports) -> Vec<&str> {
            ports.iter().map(|port| port.name()).collect()
        }
        [names(self.interface.inputs()), names(self.interface.outputs())]
    }

    fn initialize(&self, py: Python<'_>) -> Outcome<f64> {
        self.perform(py, sambridge::Simulator::initialize)
    }

    fn output<'py>(&self, py: Python<'py>) -> Outcome<Bag<'py>> {
        let mut messages = Vec::new();
        self.perform(py, |simulator| simulator.output(&mut messages))?;
        messages.iter().map(|sent| Ok((sent.port, value::decode(py, &sent.value)?))).collect()
    }

    fn internal_transition(&self, py: Python<'_>) -> Outcome<f64> {
        self.perform(py, sambridge::Simulator::internal_transition)
    }

    fn external_transition(&self, py: Python<'_>, elapsed: f64, inputs: Bag<'_>) -> Outcome<f64> {
        let inputs = self.messages(inputs)?;
        self.perform(py, |simulator| simulator.external_transition(elapsed, None, inputs))
    }

    fn confluent_transition(&self, py: Python<'_>, inputs: Bag<'_>) -> Outcome<f64> {
        let inputs = self.messages(inputs)?;
        self.perform(py, |simulator| simulator.confluent_transition(inputs))
    }

    fn result<'py>(&self, py: Python<'py>, time: f64) -> Outcome<Bound<'py, PyAny>> {
        let result = self.perform(py, |simulator| simulator.result(time))?;
        Ok(value::decode(py, &result.unwrap_or_default())?)
    }

    fn close(&self, py: Python<'_>) -> Outcome<()> {
        drive(py, || self.simulator.clear())
    }
}
