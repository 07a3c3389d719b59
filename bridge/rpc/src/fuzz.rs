//! The decoders as functions of bytes, for property tests and fuzzers.

use prost::Message as _;
use sambridge_core::{Array, Record};
use sambridge_core::{
    Catalogue, Fault, Inputs, Interface, Message, Model, ModelType, Outputs, Value,
};
use sambridge_proto as pb;

use crate::client::{Expected, Slot};
use crate::host::{Session, Shared};
use crate::wire::{Budget, Field, Frame, Reader, convert};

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

/// A frame in which every kind of operation succeeds.
pub fn sound_frame() -> Vec<u8> {
    use pb::operation::Kind::*;
    let job = Record::new("R").with("a", Value::list([Array::from(vec![1u8])])).into();
    let inputs =
        vec![pb::Message { port: "x".into(), value: convert::value_to(&job).ok(), port_number: 0 }];
    let call = pb::Call { instance: 1, time: Some(0.5), elapsed: 0.5, inputs, early: false };
    let link = |from_member, to_member| pb::Link { from_member, to_member, ..pb::Link::default() };
    let couple = pb::CoupleRequest {
        record: true,
        members: vec![pb::Member { instance: 1, path: "e".into(), time_scale: None }],
        inputs: vec!["x".into()],
        outputs: vec!["y".into()],
        links: vec![link(0, 1), link(1, 0)],
        trace: true,
        watch: vec!["e*".into()],
        profile: true,
        resolution: Some(0.5),
        max_cycles_per_instant: 9,
    };
    let kinds = [
        Create(pb::CreateRequest { r#type: "Echo".into(), ..Default::default() }),
        Couple(couple),
        Initialize(call.clone()),
        ExternalTransition(call.clone()),
        ConfluentTransition(call.clone()),
        TimeAdvance(call.clone()),
        Output(call.clone()),
        InternalTransition(call),
        Report(pb::ReportRequest { instance: 1, time: 9.0, ..Default::default() }),
        Release(pb::ReleaseRequest { instance: 1 }),
    ];
    let operations = kinds.map(|kind| pb::Operation { kind: Some(kind), look_ahead: true });
    pb::Operations { operations: operations.into() }.encode_to_vec()
}

/// Has a host with the type `Echo` perform a frame. Returns its outcomes, unless the session ends.
pub fn operations(frame: &[u8]) -> Option<Vec<u8>> {
    let catalogue = Catalogue::new().with(ModelType::new("Echo", |_| Ok(Echo::default())));
    let mut outcomes = Vec::new();
    let keep = &mut |reply: &Frame| {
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
            found.extend(slot.outputs.into_iter().chain(slot.early_outputs));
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
