//! The least model that has events.

use sambridge::{Fault, Inputs, Interface, Model, ModelType, Outputs};

/// Puts out 1.0 at time 1, 2.0 at time 2, and so on. Input that arrives then changes nothing.
struct Ticker {
    pure: bool,
    count: f64,
}

impl Model for Ticker {
    fn interface(&self) -> Interface {
        Interface::new().input("in").output("out").pure_output(self.pure)
    }

    fn time_advance(&self) -> f64 {
        1.0
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(outputs.send_value("out", self.count.into())?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.count += 1.0;
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Ok(())
    }
}

pub(super) fn model_type() -> ModelType {
    ModelType::new("Ticker", |params| Ok(Ticker { pure: params.get("pure")?, count: 1.0 }))
}
