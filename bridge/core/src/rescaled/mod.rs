//! A model whose clock counts in another unit than its coordinator's, or has started later.

mod delegates;

use std::cell::Cell;

use serde::{Deserialize, Serialize};

use crate::delay::Lag;
use crate::delegate::{Composite, Remote};
use crate::saved::SavedNetwork;
use crate::time::{EXACT, convergents};
use crate::{Error, Fault, Inputs, Interface, Model, Outputs, Promise, Report, Result};
use crate::{Text, Transition, Value, advance_between};

/// The length of one unit of time, in another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "both are whole numbers")]
pub struct TimeScale {
    pub numerator: f64,
    pub denominator: f64,
}

impl Default for TimeScale {
    fn default() -> Self {
        Self::ONE
    }
}

impl TimeScale {
    /// Between equal units.
    pub const ONE: Self = Self { numerator: 1.0, denominator: 1.0 };

    /// `time` in the other unit. It counts as the fraction that it stands for, and only the product
    /// is rounded, so that 0.3 h is exactly 1080 s and grids in different units meet.
    pub fn apply(self, time: f64) -> f64 {
        if self == Self::ONE {
            return time;
        }
        convergents(time)
            .map(|(p, q)| (p / q, p * self.numerator, q * self.denominator))
            .take_while(|&(_, p, q)| p.max(q) < EXACT)
            .find(|&(near, ..)| near == time)
            .map_or(time * self.numerator / self.denominator, |(_, p, q)| p / q)
    }

    fn inverse(self) -> Self {
        Self { numerator: self.denominator, denominator: self.numerator }
    }
}

/// One moment on both clocks.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Moment {
    own: f64,
    outer: f64,
}

/// The model keeps its own times, so that no conversion adds to another's rounding.
pub(crate) struct Rescaled {
    model: Box<dyn Model>,
    scale: TimeScale,
    /// The coordinator's time at the model's time 0, and the same as what is added to its times.
    origin: f64,
    shift: Option<Lag>,
    is_nested: bool,
    /// The transition under way, whether it is the model's own event, and how far it may be rounded.
    pending: (Moment, bool),
    slack: f64,
    last: Moment,
    next: Moment,
    /// The last internal or confluent transition.
    event: Moment,
    /// The coordinator's time for the coming event.
    announced: Cell<f64>,
}

impl Rescaled {
    pub fn new(mut model: Box<dyn Model>, scale: TimeScale, origin: f64) -> Self {
        let start = Moment { own: 0.0, outer: origin };
        Self {
            is_nested: model.as_composite().is_some_and(|composite| composite.is_nested()),
            model,
            scale,
            origin,
            shift: (origin > 0.0).then(|| Lag::new((origin, 0.0), None)),
            pending: (start, true),
            slack: 0.0,
            last: start,
            next: start,
            event: start,
            announced: Cell::new(origin),
        }
    }

    /// The coordinator's time for one of the model's.
    fn outer(&self, own: f64) -> f64 {
        let time = self.scale.apply(own);
        self.shift.as_ref().filter(|_| time.is_finite()).map_or(time, |shift| shift.after(time))
    }

    /// The model's time for that of its next event, which a resolution may have moved.
    fn at_event(&self, outer: f64) -> f64 {
        if outer == self.next.outer { self.next.own } else { self.at(outer) }
    }

    /// What is later than the last transition on one clock is so on the other.
    fn at(&self, outer: f64) -> f64 {
        match outer > self.last.outer {
            true => self.scale.inverse().apply(outer - self.origin).max(self.last.own.next_up()),
            false => self.last.own,
        }
    }

    fn change(&mut self, transition: Transition<'_>, now: f64) -> Result<(), Fault> {
        self.transit(transition, now, 0.0, &mut false).map(drop)
    }

    /// Passes a transition at `outer` on to `make`, with the model's own time and slack.
    fn pass_on<T>(
        &mut self,
        transition: Transition<'_>,
        outer: f64,
        make: impl FnOnce(&mut dyn Model, Transition<'_>, f64, f64) -> T,
    ) -> T {
        let is_event = !matches!(transition, Transition::External(..));
        let own = match is_event {
            true => self.at_event(outer),
            false => self.at(outer).min(self.next.own.next_down()).max(self.last.own),
        };
        let retimed;
        let transition = match transition {
            Transition::Initialize => transition,
            Transition::Internal(_) => Transition::Internal(own),
            Transition::External(_, inputs) => {
                retimed = Inputs { time: own, ..*inputs };
                let is_shifted = self.scale == TimeScale::ONE;
                let elapsed =
                    if is_shifted { outer - self.last.outer } else { own - self.last.own };
                Transition::External(elapsed, &retimed)
            }
            Transition::Confluent(inputs) => {
                retimed = Inputs { time: own, ..*inputs };
                Transition::Confluent(&retimed)
            }
        };
        self.pending = (Moment { own, outer }, is_event);
        let slack = self.own_slack();
        make(&mut *self.model, transition, own, slack)
    }

    fn own_slack(&self) -> f64 {
        self.slack * self.scale.denominator / self.scale.numerator
    }

    /// Closes the transition under way, after which the model has its `next` event.
    fn settle(&mut self, next: f64) -> f64 {
        let (now @ Moment { own, outer }, is_event) = self.pending;
        self.last = now;
        if is_event {
            self.event = now;
        }
        if self.scale == TimeScale::ONE && self.model.next_time().is_none() {
            // As for a model that has been there from the start.
            self.next = Moment { own: next, outer: outer + self.model.time_advance() };
        } else if is_event || next != self.next.own {
            let later = || self.outer(next).max(outer.next_up());
            self.next = Moment { own: next, outer: if next == own { outer } else { later() } };
        }
        self.next.outer.max(outer)
    }

    /// Adds the clock to the model's state. A nested network's stays one, since it is restored in parts.
    fn with_clock(&self, state: Value) -> Result<Value> {
        if !self.is_nested {
            return Value::encode(&(self.last, self.next, self.event, state));
        }
        let clock = Value::encode(&(self.last, self.next, self.event))?;
        SavedNetwork { clock, ..SavedNetwork::from_value(&state)? }.to_value()
    }

    /// The way back.
    fn take_clock(&mut self, state: &Value) -> Result<Value> {
        let mut inner = state.clone();
        if !self.is_nested {
            (self.last, self.next, self.event, inner) = state.decode()?;
        } else if let Some(clock) = SavedNetwork::from_value(state)?.clock.decode()? {
            (self.last, self.next, self.event) = clock;
        }
        Ok(inner)
    }

    /// Has `add` report at the model's own time, and converts the times that it tells.
    fn reporting<T>(&self, report: &mut Report, add: impl FnOnce(&mut Report) -> T) -> T {
        let mut times = std::mem::take(&mut report.remarks.result_times);
        let outcome = add(report);
        let own = std::mem::take(&mut report.remarks.result_times);
        times.extend(own.into_iter().map(|(path, time)| (path, self.outer(time))));
        report.remarks.result_times = times;
        outcome
    }
}

/// A coupled model inside tells the time of its failure.
#[cold]
fn retime(fault: Fault) -> Fault {
    Error::from(fault).without_time().into()
}

impl Model for Rescaled {
    fn interface(&self) -> Interface {
        self.model.interface()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.change(Transition::Initialize, self.origin)
    }

    fn time_advance(&self) -> f64 {
        advance_between(self.last.outer, self.next.outer)
    }

    fn next_time(&self) -> Option<f64> {
        Some(self.next.outer)
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        self.announced.set(outputs.time);
        let outputs =
            &mut Outputs::new(self.at_event(outputs.time), outputs.interface, outputs.messages);
        self.model.output(outputs).map_err(retime)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.change(Transition::Internal(self.announced.get()), self.announced.get())
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.change(Transition::External(elapsed, inputs), inputs.time)
    }

    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.change(Transition::Confluent(inputs), inputs.time)
    }

    fn transit(
        &mut self,
        transition: Transition<'_>,
        outer: f64,
        slack: f64,
        ended: &mut bool,
    ) -> Result<f64, Fault> {
        self.slack = slack;
        let next = self.pass_on(transition, outer, |model, transition, own, slack| {
            model.transit(transition, own, slack, ended)
        });
        let next = next.map_err(retime)?;
        Ok(self.settle(next))
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.model.result(self.at(time)).map_err(retime)
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        let state = self.model.save().map_err(retime)?;
        Ok(state.map(|state| self.with_clock(state)).transpose()?)
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let inner = self.take_clock(state)?;
        self.model.restore(&inner)
    }

    fn remark(&self, path: &Text, time: f64, report: &mut Report) {
        self.reporting(report, |report| self.model.remark(path, self.at(time), report));
    }

    fn ends_run(&self) -> bool {
        self.model.ends_run()
    }

    fn promise(&self) -> Promise {
        let promise = self.model.promise();
        Promise { step: promise.step.map(|step| self.scale.apply(step)), ..promise }
    }

    fn following_time(&self) -> f64 {
        self.scale.apply(self.model.following_time())
    }

    fn inputs_needed(&self) -> Option<f64> {
        self.model.inputs_needed().map(|own| match own <= self.event.own {
            true => self.event.outer,
            false => self.scale.apply(own).max(self.last.outer),
        })
    }

    fn work_ahead(&mut self) -> Result<(), Fault> {
        self.model.work_ahead()
    }

    fn as_remote(&mut self) -> Option<&mut dyn Remote> {
        if self.model.as_remote().is_some() { Some(self) } else { None }
    }

    fn as_composite(&mut self) -> Option<&mut dyn Composite> {
        if self.is_nested { Some(self) } else { None }
    }
}
