//! Drives one model on behalf of a caller that cannot be trusted with the contract.

use std::sync::Arc;

use crate::ahead::{Entry, Grant, Post, Standing};
use crate::bag::{Delivery, pass};
use crate::delegate::EarlyOutput;
use crate::error::guard;
use crate::model::{checked_advance, outlook};
use crate::{Error, ErrorKind, Inputs, Interface, Message, Model, Outputs, Result};
use crate::{Transition, Value, envelope};

/// Keeps one model's clock, checks its inputs, and refuses calls that break the contract.
///
/// Hosts put one around each instance, and so do the proxies for other engines. It also serves to
/// test a model by hand.
pub struct Simulator {
    model: Box<dyn Model>,
    interface: Arc<Interface>,
    phase: Phase,
    last: f64,
    next: f64,
    advance: f64,
    /// The most by which a caller has put an event after the model's own time for it.
    slack: f64,
    messages: Vec<Message>,
    deliveries: Vec<Delivery>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Created,
    Waiting,
    /// The next output is known, but input may still come before it.
    Early,
    /// Output has been called, so an internal or confluent transition must follow.
    Committed,
    Failed,
}

impl Simulator {
    /// Takes a model that has not been initialized.
    pub fn new(model: Box<dyn Model>) -> Result<Self> {
        Ok(Self {
            interface: guard(|| Ok(model.interface()))?.share()?,
            model,
            phase: Phase::Created,
            last: 0.0,
            next: f64::INFINITY,
            advance: f64::INFINITY,
            slack: 0.0,
            messages: Vec::new(),
            deliveries: Vec::new(),
        })
    }

    /// The model's ports.
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    #[doc(hidden)]
    pub fn shared_interface(&self) -> Arc<Interface> {
        self.interface.clone()
    }

    /// The time of the last transition.
    pub fn last_time(&self) -> f64 {
        self.last
    }

    /// The time of the next event.
    pub fn next_time(&self) -> f64 {
        self.next
    }

    /// Initializes the model, and returns its time advance.
    pub fn initialize(&mut self) -> Result<f64> {
        if self.phase != Phase::Created {
            return Err(self.refuse("initialize", "the model has already been initialized"));
        }
        self.advance(0.0, |_| Transition::Initialize)
    }

    /// The time from the last transition to the next event.
    pub fn time_advance(&self) -> Result<f64> {
        self.check_running("time_advance")?;
        guard(|| checked_advance(&*self.model)).map_err(|error| error.in_operation("time_advance"))
    }

    /// Moves the next event to `time`, for a caller whose clock rounds otherwise than ours.
    #[doc(hidden)]
    pub fn align(&mut self, time: f64) {
        if self.phase == Phase::Waiting && time >= self.last && time.max(self.next).is_finite() {
            self.slack = self.slack.max(2.0 * (time - self.next));
            self.next = time;
        }
    }

    /// Adds the output of the next event to `messages`. That event then has to happen.
    pub fn output(&mut self, messages: &mut Vec<Message>) -> Result<()> {
        self.check_running("output")?;
        if self.phase == Phase::Committed {
            let why = "it has already been called, and an internal or confluent transition is due";
            return Err(self.refuse("output", why));
        }
        if self.next == f64::INFINITY {
            return Err(self.refuse("output", "the model is passive, so it has no next event"));
        }
        self.phase = Phase::Failed;
        self.compute_output(messages)?;
        self.phase = Phase::Committed;
        Ok(())
    }

    /// As [`output`](Self::output) for a model whose output is pure, but it commits to nothing.
    #[doc(hidden)]
    pub fn early_output(&self, messages: &mut Vec<Message>) -> Result<()> {
        self.check_running("output")?;
        if !self.interface.has_pure_output() || self.next == f64::INFINITY {
            return Err(self.refuse("output", "only a pure one of a coming event may be early"));
        }
        self.compute_output(messages)
    }

    fn compute_output(&self, messages: &mut Vec<Message>) -> Result<()> {
        let start = messages.len();
        let mut outputs = Outputs { time: self.next, interface: &self.interface, messages };
        guard(|| self.model.output(&mut outputs))
            .map_err(|error| error.in_operation("output").at_time(self.next))?;
        // The caller may be anyone. A model's ports are all exact or none is.
        if self.interface.outputs().first().is_some_and(|port| port.exact) {
            for Message { value, .. } in &mut messages[start..] {
                envelope::open(value).into_iter().for_each(|plain| *value = plain);
            }
        }
        Ok(())
    }

    /// Makes the internal transition, and returns the time advance.
    pub fn internal_transition(&mut self) -> Result<f64> {
        self.check_due("internal_transition")?;
        let time = self.next;
        self.advance(time, |_| Transition::Internal(time))
    }

    /// Makes the confluent transition, and returns the time advance.
    pub fn confluent_transition(
        &mut self,
        inputs: impl IntoIterator<Item = Message>,
    ) -> Result<f64> {
        self.check_due("confluent_transition")?;
        self.take_inputs(inputs)?;
        self.advance(self.next, |inputs| Transition::Confluent(inputs))
    }

    /// Makes an external transition, and returns the time advance. A caller that knows the
    /// absolute `time` passes it, because the last time plus `elapsed` can round to another.
    pub fn external_transition(
        &mut self,
        elapsed: f64,
        time: Option<f64>,
        inputs: impl IntoIterator<Item = Message>,
    ) -> Result<f64> {
        const NAME: &str = "external_transition";
        self.check_running(NAME)?;
        let time = time.unwrap_or(self.last + elapsed);
        let why = if self.phase == Phase::Committed {
            "output has been called, so an internal or confluent transition is due".into()
        } else if !(elapsed >= 0.0 && elapsed.is_finite() && time.is_finite()) {
            format!(
                "the elapsed time {elapsed} and the time {time} must be finite and not negative"
            )
        } else if self.next == self.last || (time >= self.next && elapsed > self.advance) {
            let advance = self.advance;
            format!("after {elapsed}, the time advance of {advance} has run out: call output first")
        } else {
            self.take_inputs(inputs)?;
            // The caller holds that the event is still ahead, even if its sum rounds up to it.
            let time = time.clamp(self.last, self.next.next_down());
            return self.advance(time, |inputs| Transition::External(elapsed, inputs));
        };
        Err(self.refuse(NAME, &why))
    }

    /// The model's result for a run that has reached `time`.
    pub fn result(&self, time: f64) -> Result<Option<Value>> {
        self.check_running("result")?;
        let result = guard(|| self.model.result(time));
        let result = result.map_err(|error| error.in_operation("result").at_time(time))?;
        result.iter().try_for_each(Value::check_limits).map(|()| result)
    }

    /// The model's [state](Model::save), if it can save one.
    pub fn save(&self) -> Result<Option<Value>> {
        self.check_running("save")?;
        guard(|| self.model.save()).map_err(|error| error.in_operation("save"))
    }

    /// Has a model that has just been initialized take on a state, which it had after a transition
    /// at `last`. Returns the time advance.
    pub fn restore(&mut self, state: &Value, last: f64) -> Result<f64> {
        self.check_running("restore")?;
        if !(0.0..f64::INFINITY).contains(&last) {
            return Err(self.refuse("restore", "the time must be finite and not negative"));
        }
        self.phase = Phase::Failed;
        let model = &mut *self.model;
        (self.next, self.advance) = guard(|| {
            model.restore(state)?;
            Ok((outlook(model, last, f64::INFINITY, &mut false)?, checked_advance(model)?))
        })
        .map_err(|error| error.in_operation("restore"))?;
        (self.last, self.phase) = (last, Phase::Waiting);
        Ok(self.advance)
    }

    /// Computes the next output early, if that has no side effects. The next event's
    /// transition may then come without a call of [`output`](Self::output).
    #[doc(hidden)]
    pub fn try_early_output(&mut self, messages: &mut Vec<Message>) -> EarlyOutput {
        if self.phase != Phase::Waiting {
            return EarlyOutput::Unavailable;
        }
        let early = if let Some(composite) = self.model.as_composite() {
            composite.try_early_output(messages)
        } else if self.interface.has_pure_output() && self.next != f64::INFINITY {
            self.compute_output(messages).map_or(EarlyOutput::Unavailable, |()| EarlyOutput::Fresh)
        } else {
            EarlyOutput::Unavailable
        };
        if early != EarlyOutput::Unavailable {
            self.phase = Phase::Early;
        }
        early
    }

    /// Has a coupled model run ahead, as [`Composite::advance`](crate::delegate::Composite::advance).
    #[doc(hidden)]
    pub fn run_ahead(
        &mut self,
        grant: &mut Grant,
        journal: &mut Vec<Entry>,
        post: Post<'_>,
    ) -> Result<Standing> {
        const NAME: &str = "running ahead";
        self.check_running(NAME)?;
        let composite = self.model.as_composite().filter(|_| self.phase != Phase::Committed);
        let Some(composite) = composite else {
            return Err(self.refuse(NAME, "it takes a coupled model that is between cycles"));
        };
        self.phase = Phase::Failed;
        let standing = composite.advance(grant, journal, post)?;
        self.next = self.model.next_time().unwrap_or(self.next);
        self.advance = self.model.time_advance();
        (self.last, self.phase) = (standing.last, Phase::Waiting);
        Ok(standing)
    }

    #[doc(hidden)]
    pub fn model(&mut self) -> &mut dyn Model {
        &mut *self.model
    }

    /// Whether the model has yet to be initialized.
    #[doc(hidden)]
    pub fn is_fresh(&self) -> bool {
        self.phase == Phase::Created
    }

    #[doc(hidden)]
    pub fn into_model(self) -> Box<dyn Model> {
        self.model
    }

    /// Refuses `operation` unless the model is initialized and has not failed.
    #[doc(hidden)]
    pub fn check_running(&self, operation: &str) -> Result<()> {
        match self.phase {
            Phase::Created => Err(self.refuse(operation, "the model has not been initialized")),
            Phase::Failed => Err(self.refuse(operation, "the model has failed")),
            _ => Ok(()),
        }
    }

    fn check_due(&self, operation: &str) -> Result<()> {
        self.check_running(operation)?;
        if self.phase == Phase::Waiting {
            return Err(self.refuse(operation, "output must be called first"));
        }
        Ok(())
    }

    fn refuse(&self, operation: &str, why: &str) -> Error {
        Error::new(ErrorKind::Order, format!("{operation} is not allowed now: {why}"))
    }

    fn take_inputs(&mut self, inputs: impl IntoIterator<Item = Message>) -> Result<()> {
        self.messages.clear();
        self.deliveries.clear();
        for (position, Message { port, value }) in inputs.into_iter().enumerate() {
            self.messages.push(pass(self.interface.inputs(), "input", port, value)?);
            self.deliveries.push(Delivery::new(port as u32, 0, position, position));
        }
        self.deliveries.sort_unstable();
        Ok(())
    }

    fn advance(
        &mut self,
        time: f64,
        pick: impl for<'a> FnOnce(&'a Inputs<'a>) -> Transition<'a>,
    ) -> Result<f64> {
        self.phase = Phase::Failed;
        let slack = self.slack;
        let Self { model, interface, deliveries, messages, .. } = self;
        let inputs = Inputs { time, interface, deliveries, messages, senders: &[] };
        let transition = pick(&inputs);
        (self.next, self.advance) = guard(|| {
            Ok((model.transit(transition, time, slack, &mut false)?, checked_advance(&**model)?))
        })
        .map_err(|error| error.in_operation(transition.name()).at_time(time))?;
        self.messages.clear();
        self.deliveries.clear();
        (self.last, self.phase) = (time, Phase::Waiting);
        Ok(self.advance)
    }
}
