//! The exchange of initial outputs at time 0, until nothing changes.

use std::collections::BTreeMap;

use sambridge_core::{Error, ErrorKind, Message, Ports, Result, Value};
use serde::{Deserialize, Serialize};

/// So many changes on one port come from a loop, or from a very long chain.
const LOOPING: u32 = 8;
/// After so many, a loop is taken never to settle.
const MOST_CHANGES: u32 = 10_000;
/// How far apart two values may be between which rounding keeps a settled loop going back and
/// forth. It allows for floats of 32 bits.
const ROUNDING: f64 = 1e-6;

/// What has left at time 0, by port.
#[derive(Default)]
pub(super) struct Initial(BTreeMap<usize, Sent>);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Sent {
    last: Vec<Value>,
    before: Vec<Value>,
    changes: u32,
}

impl Initial {
    pub fn save(&self) -> Vec<(usize, Sent)> {
        self.0.clone().into_iter().collect()
    }

    pub fn restore(&mut self, saved: Vec<(usize, Sent)>) {
        self.0 = saved.into_iter().collect();
    }

    /// Of the latest answer, the messages on the ports for which it differs from what has left.
    pub fn changes(&mut self, mut messages: Vec<Message>, ports: &Ports) -> Result<Vec<Message>> {
        let mut bags: BTreeMap<usize, Vec<Value>> = BTreeMap::new();
        for Message { port, value } in &messages {
            bags.entry(*port).or_default().push(value.clone());
        }
        bags.retain(|port, bag| !self.0.get(port).is_some_and(|sent| sent.has_settled_on(bag)));
        messages.retain(|message| bags.contains_key(&message.port));
        for (port, bag) in bags {
            let sent = self.0.entry(port).or_default();
            let diverges = bag.iter().any(|value| value.as_f64().is_some_and(|x| !x.is_finite()));
            if sent.changes >= if diverges { LOOPING } else { MOST_CHANGES } {
                return Err(unsettled(ports[port].name(), sent.changes, &bag[0]));
            }
            sent.before = std::mem::replace(&mut sent.last, bag);
            sent.changes += 1;
        }
        Ok(messages)
    }
}

impl Sent {
    fn has_settled_on(&self, bag: &[Value]) -> bool {
        let swings = self.changes > LOOPING && all_alike(bag, &self.before, 0.0);
        all_alike(bag, &self.last, if swings { ROUNDING } else { 0.0 })
    }
}

fn all_alike(a: &[Value], b: &[Value], tolerance: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| alike(a, b, tolerance))
}

/// Unlike `==`, it takes a NaN for itself.
fn alike(a: &Value, b: &Value, tolerance: f64) -> bool {
    match (a, b) {
        (Value::Float(a), Value::Float(b)) => {
            a == b || (a.is_nan() && b.is_nan()) || ((a - b) / a).abs() <= tolerance
        }
        (Value::List(a), Value::List(b)) => all_alike(a, b, tolerance),
        (Value::Map(a), Value::Map(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| alike(a, b, tolerance))
        }
        (Value::Record(a), Value::Record(b)) => {
            (a.name(), a.fields().len()) == (b.name(), b.fields().len())
                && a.fields()
                    .zip(b.fields())
                    .all(|(a, b)| a.0 == b.0 && alike(&a.1, &b.1, tolerance))
        }
        (Value::Array(a), Value::Array(b)) => {
            (a.element(), a.shape(), a.bytes()) == (b.element(), b.shape(), b.bytes())
        }
        _ => a == b,
    }
}

#[cold]
fn unsettled(port: &str, changes: u32, value: &Value) -> Error {
    let message = format!(
        "its initial output `{port}` does not settle: after {changes} changes it is {value}"
    );
    Error::new(ErrorKind::Limit, message).with_help(
        "it is in a loop of outputs that follow their inputs at once; give one model in the loop no \
         initial output, or an FMU there `input_timing = \"end\"`",
    )
}
