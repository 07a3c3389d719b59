//! An executive that puts out the changes that it has been given.

use sambridge::{Fault, Inputs, Interface, Model, ModelType, Outputs, Value};

/// Each step is a time advance and the changes that follow it.
pub struct Script {
    steps: Vec<(f64, Vec<Value>)>,
    done: usize,
}

/// The value that has this JSON.
pub fn from_json(json: &serde_json::Value) -> Value {
    Value::encode(json).expect("JSON is plain")
}

impl Script {
    /// From the JSON of its steps.
    pub fn new(steps: &str) -> Self {
        let steps: Vec<(f64, Vec<serde_json::Value>)> = serde_json::from_str(steps).expect("steps");
        let steps =
            steps.iter().map(|(advance, all)| (*advance, all.iter().map(from_json).collect()));
        Self { steps: steps.collect(), done: 0 }
    }
}

impl Model for Script {
    fn interface(&self) -> Interface {
        Interface::new().output("structure")
    }

    fn time_advance(&self) -> f64 {
        self.steps.get(self.done).map_or(f64::INFINITY, |step| step.0)
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(self.steps[self.done].1.iter().try_for_each(|it| outputs.send_value(0, it.clone()))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.done += 1;
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Ok(())
    }
}

pub(crate) fn model_type() -> ModelType {
    ModelType::new("Script", |params| Ok(Script::new(&params.get::<String>("steps")?)))
}
