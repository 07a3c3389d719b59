//! An instance whose operations are called one by one, with nothing merged, cached or checked.

use sambridge_core::delegate::Remote;
use sambridge_core::{Interface, Message, Model, Result, Value};
use sambridge_proto as pb;
use sambridge_proto::outcome::Kind as Outcome;

use super::Proxy;
use super::outcomes::unfitting;
use crate::wire::{convert, operation};

/// What `sambridge verify` drives.
pub struct Probe(pub Proxy);

/// A time advance, and the absolute next time if the model states one.
pub type Advance = (f64, Option<f64>);

impl Probe {
    /// The interface as the instance states it.
    pub fn interface(&self) -> &Interface {
        self.0.declared_interface()
    }

    /// Initializes the model.
    pub fn initialize(&self) -> Result<Advance> {
        self.advance(operation::INITIALIZE, pb::Call::default())
    }

    /// Asks for the time advance again.
    pub fn time_advance(&self) -> Result<Advance> {
        self.advance(operation::TIME_ADVANCE, pb::Call::default())
    }

    /// The messages of the event at `time`, with their ports' names.
    pub fn output(&self, time: f64, early: bool) -> Result<Vec<(String, Value)>> {
        let call = pb::Call { time: Some(time), early, ..pb::Call::default() };
        let Outcome::Output(output) = self.call(operation::OUTPUT, call)? else {
            return Err(unfitting());
        };
        let read =
            |m: pb::Message| Ok((m.port, convert::value_from(&m.value.unwrap_or_default())?));
        output.outputs.into_iter().map(read).collect()
    }

    /// An external transition if `elapsed` is given. Otherwise an internal or a confluent one.
    pub fn transition(
        &self,
        time: f64,
        elapsed: Option<f64>,
        inputs: &[Message],
    ) -> Result<Advance> {
        let kind = match (elapsed, inputs) {
            (Some(_), _) => operation::EXTERNAL,
            (None, []) => operation::INTERNAL,
            (None, _) => operation::CONFLUENT,
        };
        let write = |Message { port, value }: &Message| {
            let port = self.interface().inputs()[*port].name().into();
            Ok(pb::Message { port, value: Some(convert::value_to(value)?), port_number: 0 })
        };
        let inputs = inputs.iter().map(write).collect::<Result<_>>()?;
        let elapsed = elapsed.unwrap_or_default();
        self.advance(kind, pb::Call { time: Some(time), elapsed, inputs, ..pb::Call::default() })
    }

    /// The state, if the model can save one.
    pub fn save(&mut self) -> Result<Option<Value>> {
        Remote::save(&mut self.0)
    }

    /// Takes on a state that the model has had since the time `last`.
    pub fn restore(&mut self, state: &Value, last: f64) -> Result<Advance> {
        self.0.request_restore(state, last)?;
        self.0.await_restore().map(|()| (self.0.time_advance(), self.0.next_time()))
    }

    /// The result for a run that has reached `time`.
    pub fn result(&self, time: f64) -> Result<Option<Value>> {
        Ok(self.0.result(time)?)
    }

    fn advance(&self, kind: u32, call: pb::Call) -> Result<Advance> {
        match self.call(kind, call)? {
            Outcome::Advance(advance) => Ok((advance.time_advance, advance.next_time)),
            _ => Err(unfitting()),
        }
    }

    fn call(&self, kind: u32, call: pb::Call) -> Result<Outcome> {
        self.0.ask(kind, &pb::Call { instance: self.0.instance(), ..call })
    }
}
