use sambridge_core::{Promise, Timing};

use super::distribution::{self, Distribution};
use super::not_negative;
use crate::streams::SplitMix;
use crate::{
    Fault, Inputs, Interface, Model, ModelType, Outputs, Param, Params, Port, Record, Text, Type,
    Value,
};

/// Puts out the record `Job {id, time}` on `out` once a period, until anything arrives on `stop`.
#[derive(Clone, Debug)]
pub struct Generator {
    period: f64,
    left: f64,
    id: i64,
    distribution: Distribution,
}

const JOB: Text = Text::from_static("Job");
const ID: Text = Text::from_static("id");
const TIME: Text = Text::from_static("time");

impl Generator {
    /// A generator whose first job, number 1, leaves at time 0.
    pub fn new(period: f64) -> Self {
        Self { period, left: 0.0, id: 1, distribution: Distribution::Fixed }
    }

    /// Has the first job leave at `start`.
    pub fn with_start(self, start: f64) -> Self {
        Self { left: start, ..self }
    }

    /// Draws the times between jobs from an exponential distribution, with the period as its mean.
    pub fn exponential(self, seed: u64) -> Self {
        Self { distribution: Distribution::Exponential(SplitMix(seed)), ..self }
    }
}

impl Model for Generator {
    fn interface(&self) -> Interface {
        let job = Type::record("Job", [("id", Type::Int), ("time", Type::Float)]);
        Interface::new().input("stop").output(Port::new("out", job)).pure_output(true)
    }

    fn time_advance(&self) -> f64 {
        self.left
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let job = Record::new(JOB).with(ID, self.id).with(TIME, outputs.time());
        Ok(outputs.send_value("out", job.into())?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        (self.left, self.id) = (self.distribution.draw(self.period), self.id + 1);
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        self.left = f64::INFINITY;
        Ok(())
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(Some(Value::encode(&(self.left, self.id, self.distribution.save()))?))
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let random;
        (self.left, self.id, random) = state.decode()?;
        self.distribution.restore(random);
        Ok(())
    }

    fn recipe(&self) -> Option<Value> {
        let recipe = Record::new("Generator").with("period", self.period).with("start", self.left);
        Some(self.distribution.add_to(recipe))
    }

    fn promise(&self) -> Promise {
        Promise::with_timing(Timing::Fixed)
    }
}

pub(super) fn model_type() -> ModelType {
    let build = |params: &Params| match params.get("period")? {
        period if period > 0.0 => {
            let generator = Generator::new(period).with_start(not_negative(params, "start")?);
            Ok(Generator { distribution: Distribution::from_params(params)?, ..generator })
        }
        period => {
            Err(Params::refuse("period", &format!("it must be above zero, not {period}")).into())
        }
    };
    ModelType::new("Generator", build)
        .doc("Puts out a numbered job once a period, until it is stopped.")
        .params([
            Param::required("period", Type::Float),
            Param::with_default("start", Type::Float, 0.0),
            distribution::param(),
        ])
        .interface(Generator::new(1.0).interface())
}
