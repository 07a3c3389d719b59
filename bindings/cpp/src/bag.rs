//! What C++ code is lent for the length of one call: its inputs, and a place for its outputs.

use crate::error::Result;
use crate::ffi::bridge::{Arrival, PortKey};
use crate::value::{Value, offer};

/// Evaluates `$call` with the key as a name or as a position, which are different Rust types.
macro_rules! by_key {
    ($key:ident => $call:expr) => {
        if $key.named {
            let $key = $key.name;
            $call
        } else {
            let $key = $key.position;
            $call
        }
    };
}

pub struct Inputs<'a>(pub sambridge::Inputs<'a>);

impl Inputs<'_> {
    pub fn time(&self) -> f64 {
        self.0.time()
    }

    pub fn arrivals(&self, as_sent: bool) -> Vec<Arrival> {
        let arrival =
            |(port, value): (_, &sambridge::Value)| Arrival { port, value: Value(value.clone()) };
        if as_sent {
            self.0.as_sent().map(arrival).collect()
        } else {
            self.0.iter().map(arrival).collect()
        }
    }

    pub fn values(&self, port: PortKey<'_>) -> Result<Vec<Value>> {
        Ok(by_key!(port => self.0.values(port)?.cloned().map(Value).collect()))
    }
}

pub struct Outputs<'a, 'b>(pub &'a mut sambridge::Outputs<'b>);

impl Outputs<'_, '_> {
    pub fn time(&self) -> f64 {
        self.0.time()
    }

    pub fn send(&mut self, port: PortKey<'_>, value: &Value) -> Result<()> {
        Ok(by_key!(port => self.0.send_value(port, value.0.clone()))?)
    }
}

pub struct Answers<'a>(pub &'a mut sambridge::Answers);

impl Answers<'_> {
    pub fn send(&mut self, port: PortKey<'_>, value: &Value) -> Result<()> {
        Ok(by_key!(port => self.0.send_value(port, value.0.clone()))?)
    }
}

pub struct Held<'a>(pub &'a sambridge::Held);

impl Held<'_> {
    pub fn find(&self, port: PortKey<'_>, place: &mut Value) -> Result<bool> {
        Ok(offer(by_key!(port => self.0.value(port))?, place))
    }

    pub fn values(&self, port: PortKey<'_>) -> Result<Vec<Value>> {
        Ok(by_key!(port => self.0.values(port))?.iter().cloned().map(Value).collect())
    }
}
