//! A model whose clock counts in another unit than its coordinator's.

use std::cell::Cell;

use serde::{Deserialize, Serialize};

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
    last: Moment,
    next: Moment,
    /// The last internal or confluent transition.
    event: Moment,
    /// The coordinator's time for the coming event.
    announced: Cell<f64>,
}

impl Rescaled {
    pub fn new(model: Box<dyn Model>, scale: TimeScale) -> Self {
        let (last, next, event, announced) = Default::default();
        Self { model, scale, last, next, event, announced }
    }

    /// The model's time for that of its next event, which a resolution may have moved.
    fn at_event(&self, outer: f64) -> f64 {
        if outer == self.next.outer { self.next.own } else { self.at(outer) }
    }

    /// What is later than the last transition on one clock is so on the other.
    fn at(&self, outer: f64) -> f64 {
        match outer > self.last.outer {
            true => self.scale.inverse().apply(outer).max(self.last.own.next_up()),
            false => self.last.own,
        }
    }

    fn change(&mut self, transition: Transition<'_>, now: f64) -> Result<(), Fault> {
        self.transit(transition, now, 0.0, &mut false).map(drop)
    }

    /// A coupled model inside tells the time of its failure.
    #[cold]
    fn retime(&self, fault: Fault) -> Fault {
        Error::from(fault).without_time().into()
    }
}

impl Model for Rescaled {
    fn interface(&self) -> Interface {
        self.model.interface()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.change(Transition::Initialize, 0.0)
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
        self.model.output(outputs).map_err(|fault| self.retime(fault))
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
                Transition::External(own - self.last.own, &retimed)
            }
            Transition::Confluent(inputs) => {
                retimed = Inputs { time: own, ..*inputs };
                Transition::Confluent(&retimed)
            }
        };
        let slack = slack * self.scale.denominator / self.scale.numerator;
        let next = self.model.transit(transition, own, slack, ended);
        let next = next.map_err(|fault| self.retime(fault))?;
        self.last = Moment { own, outer };
        if is_event {
            self.event = self.last;
        }
        if is_event || next != self.next.own {
            let later = || self.scale.apply(next).max(outer.next_up());
            self.next = Moment { own: next, outer: if next == own { outer } else { later() } };
        }
        Ok(self.next.outer.max(outer))
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.model.result(self.at(time)).map_err(|fault| self.retime(fault))
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        let state = self.model.save().map_err(|fault| self.retime(fault))?;
        let own = |state| Value::encode(&(self.last, self.next, self.event, state));
        Ok(state.map(own).transpose()?)
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let inner: Value;
        (self.last, self.next, self.event, inner) = state.decode()?;
        self.model.restore(&inner)
    }

    fn remark(&self, path: &Text, time: f64, report: &mut Report) {
        let mut times = std::mem::take(&mut report.remarks.result_times);
        self.model.remark(path, self.at(time), report);
        let own = std::mem::take(&mut report.remarks.result_times);
        times.extend(own.into_iter().map(|(path, time)| (path, self.scale.apply(time))));
        report.remarks.result_times = times;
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
}
