use std::hint::black_box;

use super::distribution::{self, Distribution};
use super::not_negative;
use crate::streams::SplitMix;
use crate::{
    Fault, Inputs, Interface, Model, ModelType, Outputs, Param, Params, Record, Type, Value,
};

/// Passes a job from `in` to `out` after a fixed time, and drops those that arrive meanwhile.
#[derive(Clone, Debug)]
pub struct Processor {
    time: f64,
    flops: u64,
    job: Option<Value>,
    left: f64,
    distribution: Distribution,
}

impl Processor {
    /// An idle processor that takes `time` for each job.
    pub fn new(time: f64) -> Self {
        Self { time, flops: 0, job: None, left: f64::INFINITY, distribution: Distribution::Fixed }
    }

    /// Has each transition spend this many floating-point operations, each waiting for the last.
    pub fn with_flops(self, flops: u64) -> Self {
        Self { flops, ..self }
    }

    /// Draws each job's time from an exponential distribution, with the processor's as its mean.
    pub fn exponential(self, seed: u64) -> Self {
        Self { distribution: Distribution::Exponential(SplitMix(seed)), ..self }
    }

    fn work(&self) {
        let (factor, offset) = black_box((0.999_999, 0.5));
        black_box((0..self.flops.div_ceil(2)).fold(self.time, |x, _| x * factor + offset));
    }

    fn accept(&mut self, inputs: &Inputs<'_>) {
        self.job = inputs.iter().next().map(|(_, job)| job.clone());
        self.left =
            if self.job.is_some() { self.distribution.draw(self.time) } else { f64::INFINITY };
    }
}

impl Model for Processor {
    fn interface(&self) -> Interface {
        Interface::new().input("in").output("out").pure_output(true)
    }

    fn time_advance(&self) -> f64 {
        self.left
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(self.job.iter().try_for_each(|job| outputs.send_value("out", job.clone()))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.work();
        (self.job, self.left) = (None, f64::INFINITY);
        Ok(())
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.work();
        match self.job {
            Some(_) => self.left = (self.left - elapsed).max(0.0),
            None => self.accept(inputs),
        }
        Ok(())
    }

    // As the default, but it is one transition, and so does the work once.
    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.work();
        self.accept(inputs);
        Ok(())
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(Some(Value::encode(&(self.left, self.job.as_slice(), self.distribution.save()))?))
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let (left, mut job, random): (_, Vec<_>, _) = state.decode()?;
        (self.left, self.job) = (left, job.pop());
        self.distribution.restore(random);
        Ok(())
    }

    fn recipe(&self) -> Option<Value> {
        Some(self.distribution.add_to(Record::new("Processor").with("time", self.time)))
    }
}

pub(super) fn model_type() -> ModelType {
    let build = |params: &Params| {
        // A float, so that it can be written as 1e4.
        let flops = not_negative(params, "flops")?;
        if flops.fract() != 0.0 {
            return Err(Params::refuse("flops", "it must be a whole number").into());
        }
        let processor = Processor::new(not_negative(params, "time")?).with_flops(flops as u64);
        Ok(Processor { distribution: Distribution::from_params(params)?, ..processor })
    };
    ModelType::new("Processor", build)
        .doc("Passes a job on after a fixed time, and drops jobs while it is busy.")
        .params([
            Param::required("time", Type::Float),
            Param::with_default("flops", Type::Float, 0.0),
            distribution::param(),
        ])
        .interface(Processor::new(1.0).interface())
}
