//! Continuous models from closures.

use sambridge_adapters::{
    Continuous, ContinuousAdapter, Direction, Held, Method, State, Threshold,
};
use sambridge_core::{Fault, Interface, Simulation};

use crate::rig::alone;

pub const METHODS: [Method; 2] = [Method::Qss1, Method::Qss2];

/// The derivatives, from the time, the state and the value on the input `u`.
type Rates = fn(f64, &[f64], f64, &mut [f64]);

/// Has the states `x`, `y` and `z`, or the first of them. What arrives on `add` is added to `x`.
#[derive(Clone)]
pub struct Equations {
    pub states: Vec<State>,
    pub thresholds: Vec<Threshold>,
    rates: Rates,
}

impl Equations {
    pub fn new(initial: &[f64], quantum: f64, rates: Rates) -> Self {
        let states = ["x", "y", "z"].into_iter().zip(initial);
        let states = states.map(|(name, &value)| State::new(name, value, quantum)).collect();
        Self { states, thresholds: Vec::new(), rates }
    }

    /// x = exp(-t).
    pub fn decay(quantum: f64) -> Self {
        Self::new(&[1.0], quantum, |_, x, u, dx| dx[0] = u - x[0])
    }

    /// Puts out the crossings of `level` by `x`, on the ports `up`, `down` and `either`.
    pub fn watching(mut self, level: f64) -> Self {
        use Direction::{Either, Falling, Rising};
        for (direction, port) in [(Rising, "up"), (Falling, "down"), (Either, "either")] {
            self.thresholds.push(Threshold::new("x", level, direction, port));
        }
        self
    }

    pub fn adapter(self, method: Method) -> ContinuousAdapter {
        ContinuousAdapter::new(self, method).unwrap()
    }

    pub fn start(self, method: Method) -> Simulation {
        alone(self.adapter(method))
    }
}

impl Continuous for Equations {
    fn interface(&self) -> Interface {
        let inputs = Interface::new().input("u").input("add");
        ["x", "y", "up", "down", "either"].into_iter().fold(inputs, Interface::output)
    }

    fn states(&self) -> Vec<State> {
        self.states.clone()
    }

    fn thresholds(&self) -> Vec<Threshold> {
        self.thresholds.clone()
    }

    fn derivatives(&self, t: f64, x: &[f64], inputs: &Held, dx: &mut [f64]) -> Result<(), Fault> {
        (self.rates)(t, x, inputs.number_or("u", 0.0)?, dx);
        Ok(())
    }

    fn jump(&mut self, _: f64, x: &mut [f64], inputs: &Held) -> Result<(), Fault> {
        for amount in inputs.values("add")? {
            x[0] += amount.decode::<f64>()?;
        }
        Ok(())
    }
}

/// Runs on to `time`, and reads a state from the result.
pub fn state_at(simulation: &mut Simulation, time: f64, name: &str) -> f64 {
    simulation.run_until(time).unwrap();
    simulation.report().unwrap().results["m"].get(name).unwrap().as_f64().unwrap()
}
