//! A model that breaks the contract in ways that a run would not notice.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use sambridge::{Fault, Inputs, Interface, Model, ModelType, Outputs, Port, Type};

static SHARED_TOTAL: AtomicI64 = AtomicI64::new(0);

/// Puts out the count of its inputs once per time unit, crookedly as `flaw` says.
struct Crooked {
    flaw: String,
    total: i64,
    calls: Cell<i64>,
}

impl Crooked {
    fn call(&self, flaw: &str) -> i64 {
        if self.flaw == flaw { self.calls.replace(self.calls.get() + 1) } else { 0 }
    }
}

impl Model for Crooked {
    fn interface(&self) -> Interface {
        Interface::new().input(Port::new("in", Type::Int)).output("out").pure_output(true)
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        if self.flaw == "reset" {
            SHARED_TOTAL.store(0, Relaxed);
        }
        Ok(())
    }

    fn time_advance(&self) -> f64 {
        match self.flaw.as_str() {
            "negative" if self.total >= 3 => -1.0,
            _ => 1.0 + self.call("drifting") as f64,
        }
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let total = match self.flaw.as_str() {
            "random" => RandomState::new().hash_one(0) as i64,
            "shared" | "reset" => SHARED_TOTAL.load(Relaxed),
            _ => self.total + self.call("impure"),
        };
        Ok(outputs.send("out", &total)?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        if self.flaw == "picky" {
            return Err("it takes nothing".into());
        }
        self.total += inputs.iter().len() as i64;
        SHARED_TOTAL.fetch_add(inputs.iter().len() as i64, Relaxed);
        Ok(())
    }
}

pub(crate) fn model_type() -> ModelType {
    ModelType::new("Crooked", |params| {
        Ok(Crooked { flaw: params.get_or("flaw", String::new())?, total: 0, calls: Cell::new(0) })
    })
}
