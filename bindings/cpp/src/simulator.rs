//! One model, driven from C++.

use sambridge::Message;

use crate::error::Result;
use crate::ffi::bridge::{Field, InterfaceText, Optional};
use crate::model::Component;
use crate::value::Value;

pub struct Simulator {
    inner: sambridge::Simulator,
    name: String,
}

#[expect(clippy::boxed_local, reason = "C++ can own a Rust type only in a box")]
pub fn new_simulator(instance: Box<Component>) -> Result<Box<Simulator>> {
    let Component { model, name } = *instance;
    let inner = sambridge::Simulator::new(model).map_err(|error| error.in_model(&name))?;
    Ok(Box::new(Simulator { inner, name }))
}

impl Simulator {
    pub fn interface(&self) -> InterfaceText {
        self.inner.interface().into()
    }

    pub fn check_port(&self, input: bool, name: &str) -> Result<usize> {
        let interface = self.inner.interface();
        let (side, ports) =
            if input { ("input", interface.inputs()) } else { ("output", interface.outputs()) };
        Ok(ports.position(name).ok_or_else(|| match self.name.as_str() {
            "" => ports.unknown("the model", side, name),
            model => ports.unknown(&format!("model `{model}`"), side, name),
        })?)
    }

    pub fn last_time(&self) -> f64 {
        self.inner.last_time()
    }

    pub fn next_time(&self) -> f64 {
        self.inner.next_time()
    }

    pub fn initialize(&mut self) -> Result<f64> {
        let outcome = self.inner.initialize();
        self.named(outcome)
    }

    pub fn time_advance(&self) -> Result<f64> {
        self.named(self.inner.time_advance())
    }

    pub fn output(&mut self) -> Result<Vec<Field>> {
        let mut messages = Vec::new();
        let outcome = self.inner.output(&mut messages);
        self.named(outcome)?;
        let ports = self.inner.interface().outputs();
        let field = |Message { port, value }| Field {
            name: ports[port].name().into(),
            value: Value(value),
        };
        Ok(messages.into_iter().map(field).collect())
    }

    pub fn internal_transition(&mut self) -> Result<f64> {
        let outcome = self.inner.internal_transition();
        self.named(outcome)
    }

    pub fn external_transition(
        &mut self,
        elapsed: f64,
        absolute: bool,
        time: f64,
        inputs: Vec<Field>,
    ) -> Result<f64> {
        let inputs = self.messages(inputs)?;
        let outcome = self.inner.external_transition(elapsed, absolute.then_some(time), inputs);
        self.named(outcome)
    }

    pub fn confluent_transition(&mut self, inputs: Vec<Field>) -> Result<f64> {
        let inputs = self.messages(inputs)?;
        let outcome = self.inner.confluent_transition(inputs);
        self.named(outcome)
    }

    pub fn result(&self, time: f64) -> Result<Optional> {
        self.named(self.inner.result(time)).map(Into::into)
    }

    fn messages(&self, inputs: Vec<Field>) -> Result<Vec<Message>> {
        let message = |Field { name, value }| {
            Ok(Message { port: self.check_port(true, &name)?, value: value.0 })
        };
        inputs.into_iter().map(message).collect()
    }

    fn named<T>(&self, outcome: sambridge::Result<T>) -> Result<T> {
        Ok(outcome.map_err(|error| match self.name.as_str() {
            "" => error,
            // Without a time, the error would say that the model could not be created.
            name => error.in_model(name).at_time(self.inner.last_time()),
        })?)
    }
}
