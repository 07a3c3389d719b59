//! The built-in types of the paper's suite without their `save`, so that a run has to keep their inputs.

use sambridge::{Fault, Inputs, Interface, Model, ModelType, Outputs, Params, Value, builtin};

pub(crate) const PREFIX: &str = "Unsaved";

struct Unsaved(Box<dyn Model>);

impl Model for Unsaved {
    fn interface(&self) -> Interface {
        self.0.interface()
    }

    fn time_advance(&self) -> f64 {
        self.0.time_advance()
    }

    fn next_time(&self) -> Option<f64> {
        self.0.next_time()
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        self.0.output(outputs)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.0.internal_transition()
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.0.external_transition(elapsed, inputs)
    }

    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.0.confluent_transition(inputs)
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.0.result(time)
    }
}

pub(crate) fn model_types() -> [ModelType; 3] {
    ["Generator", "Processor", "Transducer"].map(|name| {
        let types = builtin::catalogue();
        ModelType::new(&format!("{PREFIX}{name}"), move |params| {
            let params: Params = params.iter().map(|(name, value)| (name, value.clone())).collect();
            Ok(Unsaved(types.create(name, params)?))
        })
    })
}
