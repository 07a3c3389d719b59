//! The decoders as functions of bytes, for property tests and fuzzers.

use sambridge_core::{
    Catalogue, Fault, Inputs, Interface, Message, Model, ModelType, Outputs, Value,
};

use crate::client::{Expected, Slot};
use crate::host::{Session, Shared};
use crate::wire::{Budget, Field, Frame, Reader};

/// Passes on what it got last, one time unit later.
#[derive(Default)]
struct Echo(Vec<Value>);

impl Model for Echo {
    fn interface(&self) -> Interface {
        Interface::new().input("x").output("y").pure_output(true)
    }

    fn time_advance(&self) -> f64 {
        1.0
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(self.0.iter().try_for_each(|value| outputs.send("y", value))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.0 = inputs.all("x")?;
        Ok(())
    }
}

/// Has a host with the type `Echo` perform a frame. Returns its outcomes, unless the session ends.
pub fn operations(frame: &[u8]) -> Option<Vec<u8>> {
    let catalogue = Catalogue::new().with(ModelType::new("Echo", |_| Ok(Echo::default())));
    let mut outcomes = Vec::new();
    let keep = |reply: &Frame| {
        outcomes.extend(reply.to_raw().into_bytes());
        Ok(())
    };
    Session::new(Shared::new(catalogue, None))
        .perform(Reader::new(frame), keep)
        .ok()
        .map(|()| outcomes)
}

/// Has a proxy of an `Echo` take each outcome of a frame as every kind. Returns the outputs found.
pub fn outcomes(frame: &[u8]) -> Vec<Message> {
    let (mut frame, mut found) = (Reader::new(frame), Vec::new());
    while let Ok(Some((_, Field::Nested(outcome)))) = frame.field() {
        for expected in [Expected::Advance, Expected::Output, Expected::Other] {
            let interface = Echo::default().interface().into();
            let mut slot = Slot { interface, unanswered: 1, ..Slot::default() };
            let _ = slot.accept(expected, outcome, &mut Budget::default());
            found.extend(slot.outputs.into_iter().chain(slot.ahead_outputs));
        }
    }
    found
}

/// Lets a peer that has since died leave `bytes` in shared memory, under counters that it may have
/// forged: the first 16 bytes. Returns the sizes of the frames that are then received.
#[cfg(target_os = "linux")]
pub fn shared_memory(bytes: &[u8]) -> Vec<usize> {
    crate::shm::receive_forged(bytes)
}
