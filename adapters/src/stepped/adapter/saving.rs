//! The adapter's state in a checkpoint, whose format includes these names.

use sambridge_core::{Error, ErrorKind, Message, Result, Value};
use serde::{Deserialize, Serialize};

use super::{Event, SteppedAdapter};
use crate::blame::unchanged;
use crate::clock::Clock;
use crate::held::SavedHeld;
use crate::stepped::InputTiming;
use crate::stepped::initial::Sent;

/// The adapter's fields of these names.
#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    code: Value,
    dt: f64,
    input_timing: String,
    steps: u64,
    reached: f64,
    began: f64,
    held: SavedHeld,
    waiting: Vec<(usize, Value)>,
    outbox: Vec<(usize, Value)>,
    failure: Option<String>,
    initial: Vec<(usize, Sent)>,
    due: Event,
    margin: f64,
    announced: f64,
    clock: Clock,
}

impl SteppedAdapter {
    fn timing_name(&self) -> &'static str {
        match self.timing {
            InputTiming::End => "end",
            InputTiming::Start => "start",
            InputTiming::Split => "split",
        }
    }

    pub(super) fn saved(&self, code: Value) -> Saved {
        let Self { steps, reached, began, due, margin, .. } = *self;
        Saved {
            code,
            dt: self.grid.step(),
            input_timing: self.timing_name().into(),
            steps,
            reached,
            began,
            held: self.held.save(),
            waiting: self.waiting.clone(),
            outbox: self.outbox.borrow().iter().map(|it| (it.port, it.value.clone())).collect(),
            failure: self.failure.as_ref().map(|error| error.message().into()),
            initial: self.initial.save(),
            due,
            margin,
            announced: self.announced.get(),
            clock: self.clock.clone(),
        }
    }

    /// Returns the code's own state.
    pub(super) fn take_on(&mut self, saved: Saved) -> Result<Value> {
        unchanged("`dt`", saved.dt, self.grid.step())?;
        unchanged("`input_timing`", &*saved.input_timing, self.timing_name())?;
        let Saved { code, held, waiting, outbox, failure, initial, announced, clock, .. } = saved;
        (self.steps, self.reached, self.began) = (saved.steps, saved.reached, saved.began);
        (self.due, self.margin, self.waiting, self.clock) =
            (saved.due, saved.margin, waiting, clock);
        self.held.restore(held);
        self.initial.restore(initial);
        self.announced.set(announced);
        self.outbox
            .replace(outbox.into_iter().map(|(port, value)| Message { port, value }).collect());
        self.failure = failure.map(|text| Error::new(ErrorKind::Model, text).in_operation("step"));
        Ok(code)
    }
}
