//! What a host has answered about one instance, kept until its proxy asks.

use std::sync::Arc;

use sambridge_core::ahead::{Entry, Standing};
use sambridge_core::{Error, Event, Interface, Message, Result};
use sambridge_proto as pb;

use crate::wire::{self, Budget, Field, Reader, Singular, convert, malformed};
use crate::wire::{advance, ahead, outcome, output};

/// The kind of outcome that an operation has.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Expected {
    Advance,
    Output,
    /// It comes after any number that are only progress.
    Standing,
    Other,
    /// Nobody is left to care.
    Nothing,
}

#[derive(Default)]
pub(crate) struct Slot {
    pub interface: Arc<Interface>,
    /// Whether it stands for a host's whole share, so that no path is put before its errors.
    pub composite: bool,
    /// How many of its operations have not been answered.
    pub unanswered: u32,
    /// The output of the coming event, once `output` is set.
    pub outputs: Vec<Message>,
    pub output: Option<Result<()>>,
    /// The answer to a transition. It can arrive before the output has been taken, so what it says
    /// of the next output is kept apart.
    pub advance: Option<Result<pb::Advance>>,
    pub early: Early,
    pub early_outputs: Vec<Message>,
    pub events: Vec<Event>,
    /// The time of the last output or transition requested, or of the last cycle begun under a grant.
    pub time: f64,
    /// What has come of a grant.
    pub journal: Vec<Entry>,
    pub standing: Option<Box<Result<Standing>>>,
    pub other: Option<Box<Result<pb::outcome::Kind>>>,
}

#[derive(Debug, Default)]
pub(crate) enum Early {
    #[default]
    Absent,
    Unchanged,
    Fresh(Result<()>),
}

impl Slot {
    /// The failure that has come as an outcome of this kind, until the proxy takes it.
    #[inline]
    pub fn failure(&self, expected: Expected) -> Option<&Error> {
        match expected {
            Expected::Advance => self.advance.as_ref()?.as_ref().err(),
            Expected::Output => self.output.as_ref()?.as_ref().err(),
            Expected::Standing => self.standing.as_deref()?.as_ref().err(),
            Expected::Other => self.other.as_deref()?.as_ref().err(),
            Expected::Nothing => None,
        }
    }

    /// Takes in an `Outcome`. Only a frame that breaks the protocol is an error here.
    pub fn accept(
        &mut self,
        expected: Expected,
        outcome: Reader<'_>,
        budget: &mut Budget,
    ) -> Result<()> {
        self.unanswered -= 1;
        if expected == Expected::Other {
            let kind = outcome.generated::<pb::Outcome>()?.kind;
            self.other = Some(Box::new(match kind.ok_or_else(unfitting)? {
                pb::outcome::Kind::Failure(failure) => Err(convert::failure_from(failure)),
                other => Ok(other),
            }));
            return Ok(());
        }
        let (mut fields, [mut kind, mut early]) = (outcome, [Singular::default(); 2]);
        while let Some(field) = fields.field()? {
            let (number, Field::Nested(content)) = field else { continue };
            match number {
                outcome::ADVANCE..=outcome::FAILURE => kind.meet(number, content),
                outcome::EVENT => self.events.push(wire::read_event(content, self.time, budget)?),
                outcome::EARLY_OUTPUT => early.meet(number, content),
                _ => {}
            }
        }
        let joined = &mut Vec::new();
        if early.number != 0 {
            self.early = self.read_early(early.content(outcome, joined), budget)?;
        }
        let content = kind.content(outcome, joined);
        match (kind.number, expected) {
            (outcome::ADVANCE, Expected::Advance) => {
                self.advance = Some(Ok(read_advance(content)?))
            }
            (outcome::FAILURE, Expected::Advance) => self.advance = Some(Err(failure(content)?)),
            (outcome::OUTPUT, Expected::Output) => {
                self.output =
                    Some(read_outputs(content, &self.interface, budget, &mut self.outputs));
            }
            (outcome::FAILURE, Expected::Output) => self.output = Some(Err(failure(content)?)),
            _ => return Err(unfitting()),
        }
        Ok(())
    }

    /// The same for an outcome of a grant. Returns whether it is the last.
    #[inline]
    pub fn accept_progress(&mut self, outcome: Reader<'_>, budget: &mut Budget) -> Result<bool> {
        let (mut fields, mut kind, joined) = (outcome, Singular::default(), &mut Vec::new());
        while let Some(field) = fields.field()? {
            if let (
                number @ (outcome::ADVANCE..=outcome::FAILURE
                | outcome::STANDING
                | outcome::PROGRESS),
                Field::Nested(content),
            ) = field
            {
                kind.meet(number, content);
            }
        }
        let content = kind.content(outcome, joined);
        self.standing = Some(Box::new(match kind.number {
            // The slot has been given up.
            outcome::PROGRESS if !self.composite => return Ok(false),
            outcome::PROGRESS => {
                let Self { interface, time, journal, .. } = self;
                return ahead::read_progress(content, interface.outputs(), time, budget, journal)
                    .map(|()| false);
            }
            outcome::STANDING => Ok(ahead::standing_from(content.generated()?)?),
            outcome::FAILURE => Err(failure(content)?),
            _ => return Err(unfitting()),
        }));
        self.unanswered -= 1;
        Ok(true)
    }

    fn read_early(&mut self, content: Reader<'_>, budget: &mut Budget) -> Result<Early> {
        let (mut fields, mut unchanged, mut why) = (content, false, Singular::default());
        while let Some(field) = fields.field()? {
            match field {
                (output::UNCHANGED, Field::Uint(flag)) => unchanged = flag != 0,
                (number @ output::FAILURE, Field::Nested(part)) => why.meet(number, part),
                _ => {}
            }
        }
        Ok(match why.number {
            0 if unchanged => Early::Unchanged,
            0 => Early::Fresh(read_outputs(
                content,
                &self.interface,
                budget,
                &mut self.early_outputs,
            )),
            _ => Early::Fresh(Err(failure(why.content(content, &mut Vec::new()))?)),
        })
    }
}

pub(super) fn unfitting() -> Error {
    malformed("an outcome does not fit its operation")
}

fn failure(content: Reader<'_>) -> Result<Error> {
    content.generated().map(convert::failure_from)
}

fn read_advance(mut fields: Reader<'_>) -> Result<pb::Advance> {
    let mut read = pb::Advance::default();
    while let Some(field) = fields.field()? {
        match field {
            (advance::TIME_ADVANCE, Field::Double(time)) => read.time_advance = time,
            (advance::NEXT_TIME, Field::Double(time)) => read.next_time = Some(time),
            (advance::ENDS_RUN, Field::Uint(flag)) => read.ends_run = flag != 0,
            _ => {}
        }
    }
    Ok(read)
}

fn read_outputs(
    mut fields: Reader<'_>,
    interface: &Interface,
    budget: &mut Budget,
    outputs: &mut Vec<Message>,
) -> Result<()> {
    outputs.clear();
    let ports = interface.outputs();
    while let Some(field) = fields.field()? {
        if let (output::MESSAGE, Field::Nested(message)) = field {
            wire::read_message(message, ports, "output", budget, |it| outputs.push(it))?;
        }
    }
    Ok(())
}
