use sambridge_core::{Promise, Timing};
use serde::{Deserialize, Serialize};

use super::arrivals::Arrivals;
use super::not_negative;
use crate::{Fault, Inputs, Interface, Model, ModelType, Outputs, Param, Params, Port, Record};
use crate::{Type, Value};

/// Counts the jobs on `arrived` and on `solved`, and measures the time between the two.
///
/// Its result, and what it puts out on `report` when its observation ends, is the record
/// `Statistics {arrived, solved, throughput, mean_turnaround}`. A job is known by its `id` field,
/// or else by its whole value. The last two figures are null while they are undefined.
#[derive(Clone, Debug)]
pub struct Transducer {
    observe: f64,
    phase: Phase,
    now: f64,
    arrived: i64,
    solved: i64,
    /// The solved jobs whose arrival is known, and the sum of their turnarounds.
    timed: (u64, f64),
    arrivals: Arrivals,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Observing,
    /// One cycle after the observation's end, so that jobs arriving right at it are counted.
    Reporting,
    Done,
}

impl Default for Transducer {
    /// A transducer that observes for ever.
    fn default() -> Self {
        Self::new(f64::INFINITY)
    }
}

impl Transducer {
    /// A transducer that observes until the time `observe`.
    pub fn new(observe: f64) -> Self {
        let (phase, arrivals) = (Phase::Observing, Arrivals::default());
        Self { observe, phase, now: 0.0, arrived: 0, solved: 0, timed: (0, 0.0), arrivals }
    }

    fn count(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.now = inputs.time();
        for job in inputs.values("arrived")? {
            self.arrived += 1;
            self.arrivals.add(job, self.now);
        }
        for job in inputs.values("solved")? {
            self.solved += 1;
            if let Some(arrival) = self.arrivals.take(job) {
                self.timed = (self.timed.0 + 1, self.timed.1 + (self.now - arrival));
            }
        }
        Ok(())
    }

    fn statistics(&self, time: f64) -> Value {
        let ratio = |sum: f64, by: f64| if by > 0.0 { Value::Float(sum / by) } else { Value::Null };
        Record::new("Statistics")
            .with("arrived", self.arrived)
            .with("solved", self.solved)
            .with("throughput", ratio(self.solved as f64, time.min(self.observe)))
            .with("mean_turnaround", ratio(self.timed.1, self.timed.0 as f64))
            .into()
    }
}

impl Model for Transducer {
    fn interface(&self) -> Interface {
        let counts = [("arrived", Type::Int), ("solved", Type::Int)];
        let ratios = [("throughput", Type::Any), ("mean_turnaround", Type::Any)];
        let report =
            Port::new("report", Type::record("Statistics", counts.into_iter().chain(ratios)));
        Interface::new().input("arrived").input("solved").output(report).pure_output(true)
    }

    fn time_advance(&self) -> f64 {
        match self.phase {
            Phase::Observing => crate::advance_between(self.now, self.observe),
            Phase::Reporting => 0.0,
            Phase::Done => f64::INFINITY,
        }
    }

    fn next_time(&self) -> Option<f64> {
        (self.phase == Phase::Observing).then_some(self.observe)
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        if self.phase == Phase::Reporting {
            outputs.send_value("report", self.statistics(self.observe))?;
        }
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.phase = if self.phase == Phase::Observing { Phase::Reporting } else { Phase::Done };
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        if self.phase == Phase::Observing { self.count(inputs) } else { Ok(()) }
    }

    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.external_transition(0.0, inputs)?;
        self.internal_transition()
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(self.statistics(time)))
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        let Self { phase, now, arrived, solved, timed, .. } = *self;
        Ok(Some(Value::encode(&(phase, now, arrived, solved, timed, self.arrivals.save()))?))
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let arrivals;
        (self.phase, self.now, self.arrived, self.solved, self.timed, arrivals) = state.decode()?;
        self.arrivals = Arrivals::restore(arrivals);
        Ok(())
    }

    fn recipe(&self) -> Option<Value> {
        Some(Record::new("Transducer").with("observe", self.observe).into())
    }

    fn promise(&self) -> Promise {
        Promise::with_timing(Timing::Once)
    }
}

pub(super) fn model_type() -> ModelType {
    let build = |params: &Params| Ok(Transducer::new(not_negative(params, "observe")?));
    ModelType::new("Transducer", build)
        .doc("Counts jobs, and measures their throughput and mean turnaround.")
        .params([Param::with_default("observe", Type::Float, f64::INFINITY)])
        .interface(Transducer::default().interface())
}
