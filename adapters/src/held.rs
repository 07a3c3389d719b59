//! Inputs as signals: a value stays on its port until the next one arrives.

use sambridge_core::{Error, Inputs, PortKey, Ports, Result, Value};
use serde::{Deserialize, Serialize};

/// The inputs as the code behind an adapter sees them. A port is given by name or by position.
#[derive(Clone, Debug)]
pub struct Held {
    ports: Ports,
    slots: Vec<Slot>,
}

#[derive(Clone, Debug, Default)]
struct Slot {
    /// The last value before those in `recent`.
    earlier: Option<Value>,
    recent: Vec<Value>,
}

/// By port, the earlier value as a list, since it may be null, and the recent ones.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedHeld(Vec<(Vec<Value>, Vec<Value>)>);

impl Held {
    pub(crate) fn new(ports: &Ports) -> Self {
        Self { ports: ports.clone(), slots: vec![Slot::default(); ports.len()] }
    }

    /// The model's input ports.
    pub fn ports(&self) -> &Ports {
        &self.ports
    }

    /// The last value that has arrived on a port, however long ago.
    pub fn value(&self, port: impl PortKey) -> Result<Option<&Value>> {
        let slot = &self.slots[port.locate(&self.ports, "input")?];
        Ok(slot.recent.last().or(slot.earlier.as_ref()))
    }

    /// As [`value`](Self::value), converted through serde.
    pub fn get<'a, T: Deserialize<'a>>(&'a self, port: impl PortKey) -> Result<Option<T>> {
        self.value(port)?.map(Value::decode).transpose()
    }

    /// The last value as a number, or `default` if there has been none.
    pub fn number_or(&self, port: impl PortKey, default: f64) -> Result<f64> {
        let port = port.locate(&self.ports, "input")?;
        let Some(value) = self.value(port)? else { return Ok(default) };
        value.decode().map_err(|error| {
            let name = self.ports[port].name();
            Error::invalid(format!("input `{name}` does not hold a number: {}", error.message()))
        })
    }

    /// The new values on a port, in their order: those that arrived within the
    /// [step](crate::Stepped::step), or in the bag that caused the [call](crate::Function::call)
    /// or the [jump](crate::Continuous::jump). Elsewhere there are none.
    pub fn values(&self, port: impl PortKey) -> Result<&[Value]> {
        Ok(&self.slots[port.locate(&self.ports, "input")?].recent)
    }

    /// As [`values`](Self::values), converted through serde.
    pub fn all<'a, T: Deserialize<'a>>(&'a self, port: impl PortKey) -> Result<Vec<T>> {
        self.values(port)?.iter().map(Value::decode).collect()
    }

    pub(crate) fn save(&self) -> SavedHeld {
        SavedHeld(
            self.slots
                .iter()
                .map(|it| (it.earlier.iter().cloned().collect(), it.recent.clone()))
                .collect(),
        )
    }

    pub(crate) fn restore(&mut self, SavedHeld(slots): SavedHeld) {
        for (slot, (mut earlier, recent)) in self.slots.iter_mut().zip(slots) {
            *slot = Slot { earlier: earlier.pop(), recent };
        }
    }

    pub(crate) fn receive(&mut self, inputs: &Inputs<'_>) {
        inputs.iter().for_each(|(port, value)| self.push(port, value.clone()));
    }

    pub(crate) fn push(&mut self, port: usize, value: Value) {
        self.slots[port].recent.push(value);
    }

    /// Forgets all but the last value of each port. The storage is kept for the next ones.
    pub(crate) fn settle(&mut self) {
        for slot in &mut self.slots {
            if let Some(last) = slot.recent.pop() {
                slot.earlier = Some(last);
                slot.recent.clear();
            }
        }
    }
}
