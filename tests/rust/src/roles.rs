//! The chaotic model in each of the roles that decide how far others may run ahead of it.

use sambridge::{Fault, Grid, Held, InputTiming, Inputs, Interface, Model, ModelType, Outputs};
use sambridge::{Params, Stepped, SteppedAdapter, Value};
use serde::{Deserialize, Serialize};

use crate::chaos::{Chaos, INPUTS};

/// What it is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Role {
    /// An atomic model.
    Atomic,
    /// Stepped code with steps of so many units, which see their inputs at their start or their end.
    Stepped(u32, bool),
    /// It ends the run in a state of this rarity, and declares that no more than in release 0.1.
    Acceptor(u32),
    /// It fails in such a state.
    Failing(u32),
}

struct Steps(Chaos, InputTiming);

impl Stepped for Steps {
    fn interface(&self) -> Interface {
        self.0.interface()
    }

    fn input_timing(&self) -> InputTiming {
        self.1
    }

    fn step(&mut self, _: f64, _: f64, held: &Held, out: &mut Outputs<'_>) -> Result<(), Fault> {
        let bag = |port| held.values(port).unwrap().iter().map(move |value| (port, value));
        self.0.absorb(None, (0..INPUTS.len()).flat_map(bag));
        self.0.output(out)
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.0.result(time)
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.0.save()
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.0.restore(state)
    }
}

macro_rules! chaotic {
    ($name:ident, $check:expr, $($more:item)*) => {
        struct $name(Chaos, u32);

        impl Model for $name {
            fn interface(&self) -> Interface {
                self.0.interface()
            }

            fn time_advance(&self) -> f64 {
                self.0.time_advance()
            }

            fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
                self.0.output(outputs)
            }

            fn internal_transition(&mut self) -> Result<(), Fault> {
                self.0.internal_transition().and_then(|()| $check(self))
            }

            fn external_transition(&mut self, e: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
                self.0.external_transition(e, inputs).and_then(|()| $check(self))
            }

            fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
                self.0.confluent_transition(inputs).and_then(|()| $check(self))
            }

            fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
                self.0.result(time)
            }

            fn save(&self) -> Result<Option<Value>, Fault> {
                self.0.save()
            }

            fn restore(&mut self, state: &Value) -> Result<(), Fault> {
                self.0.restore(state)
            }

            $($more)*
        }
    };
}

chaotic!(
    Acceptor,
    |_| Ok(()),
    fn ends_run(&self) -> bool {
        // As any wrapper might, it asks a model that leaves this to the default.
        self.0.ends_run() || self.0.is_rare(self.1)
    }
);
chaotic!(Failing, |it: &Failing| if it.0.is_rare(it.1) { Err("bad luck".into()) } else { Ok(()) },);

/// Takes `seed` and `pure`, and optionally a `unit` and a `role` in JSON.
pub fn create(params: &Params) -> Result<Box<dyn Model>, Fault> {
    let chaos = Chaos::new(params.get("seed")?, params.get_or("pure", false)?);
    let Some(unit) = params.get_or("unit", None)? else { return Ok(Box::new(chaos)) };
    let chaos = chaos.in_units(unit);
    Ok(match serde_json::from_str(&params.get::<String>("role")?)? {
        Role::Atomic => Box::new(chaos),
        Role::Stepped(units, at_start) => {
            let timing = if at_start { InputTiming::Start } else { InputTiming::End };
            let grid = Grid::fraction(units.into(), unit.recip().round() as u64)?;
            Box::new(SteppedAdapter::new(Steps(chaos, timing), grid))
        }
        Role::Acceptor(rarity) => Box::new(Acceptor(chaos, rarity)),
        Role::Failing(rarity) => Box::new(Failing(chaos, rarity)),
    })
}

pub(crate) fn model_type() -> ModelType {
    ModelType::boxed("Chaos", create)
}
