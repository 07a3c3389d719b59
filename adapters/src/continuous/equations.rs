//! Continuous code as the adapter takes it: what it declares once, and the calls that it gets.
//!
//! A binding's code can fail in any call, so it reads the declaration first and hands that over.

use sambridge_core::{Fault, Grid, Interface, Outputs, Value};

use super::{Continuous, Method, Snapshot, State, Threshold};
use crate::Held;

/// What is fixed when a continuous model is made.
#[expect(missing_docs, reason = "each is the method of `Continuous` or of its adapter")]
pub struct Declaration {
    pub interface: Interface,
    pub states: Vec<State>,
    pub thresholds: Vec<Threshold>,
    pub method: Method,
    pub sample: Option<Grid>,
}

/// The methods of [`Continuous`] that are called during a run.
#[expect(missing_docs)]
pub trait Equations: Send + 'static {
    fn derivatives(&self, t: f64, x: &[f64], held: &Held, dx: &mut [f64]) -> Result<(), Fault>;
    fn jump(&mut self, t: f64, x: &mut [f64], held: &Held) -> Result<(), Fault>;
    fn output(&self, now: &Snapshot<'_>, outputs: &mut Outputs<'_>) -> Result<(), Fault>;
    fn result(&self, now: &Snapshot<'_>) -> Result<Option<Value>, Fault>;
    fn save(&self) -> Result<Option<Value>, Fault>;
    fn restore(&mut self, state: &Value) -> Result<(), Fault>;
    fn recipe(&self) -> Option<Value> {
        None
    }
}

pub(super) struct Native<C>(pub C);

impl<C: Continuous> Equations for Native<C> {
    fn derivatives(&self, t: f64, x: &[f64], held: &Held, dx: &mut [f64]) -> Result<(), Fault> {
        self.0.derivatives(t, x, held, dx)
    }

    fn jump(&mut self, t: f64, x: &mut [f64], held: &Held) -> Result<(), Fault> {
        self.0.jump(t, x, held)
    }

    fn output(&self, now: &Snapshot<'_>, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        self.0.output(now, outputs)
    }

    fn result(&self, now: &Snapshot<'_>) -> Result<Option<Value>, Fault> {
        self.0.result(now)
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.0.save()
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.0.restore(state)
    }
}
