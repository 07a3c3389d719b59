//! Differential equations as a model: the paper's section 3.2.3 B.

mod adapter;
mod equations;
mod integrator;
mod parabola;
mod threshold;

pub use adapter::ContinuousAdapter;
pub use equations::{Declaration, Equations};
use sambridge_core::{Fault, Interface, Outputs, Result, Text, Value};
pub use threshold::{Direction, Threshold};

use crate::Held;

/// Ordinary differential equations. A [`ContinuousAdapter`] makes them a model.
///
/// ```
/// # use sambridge_adapters::{Continuous, ContinuousAdapter, Held, Method, State};
/// # use sambridge_core::{Coupled, Fault, Interface, Simulation};
/// struct Soil;
///
/// impl Continuous for Soil {
///     fn interface(&self) -> Interface {
///         Interface::new().input("litter").output("carbon")
///     }
///
///     fn states(&self) -> Vec<State> {
///         vec![State::new("carbon", 10.0, 1e-4)]
///     }
///
///     fn derivatives(&self, _: f64, x: &[f64], held: &Held, dx: &mut [f64]) -> Result<(), Fault> {
///         dx[0] = held.number_or("litter", 0.0)? - 0.5 * x[0];
///         Ok(())
///     }
/// }
///
/// let mut top = Coupled::new();
/// top.add("soil", ContinuousAdapter::new(Soil, Method::Qss2)?)?;
///
/// let mut simulation = Simulation::new(top)?;
/// simulation.run_until(2.0)?;
/// let carbon: f64 = simulation.report()?.results["soil"].get("carbon").unwrap().decode()?;
/// assert!((carbon - 10.0 * f64::exp(-1.0)).abs() < 1e-4);
/// # Ok::<(), sambridge_core::Error>(())
/// ```
pub trait Continuous: Send + 'static {
    /// The ports.
    fn interface(&self) -> Interface;

    /// The states, in the order of every slice that the other functions get.
    fn states(&self) -> Vec<State>;

    /// Writes each state's derivative to `rates`, which start as zeros.
    ///
    /// It must have no side effects, because it is also asked about times and states that lie
    /// in the future and may never be reached. A failure there counts only once the run gets there, unless
    /// it is an [interruption](sambridge_core::ErrorKind::Interrupted).
    fn derivatives(
        &self,
        t: f64,
        state: &[f64],
        inputs: &Held,
        rates: &mut [f64],
    ) -> Result<(), Fault>;

    /// The levels whose crossings are put out.
    fn thresholds(&self) -> Vec<Threshold> {
        Vec::new()
    }

    /// Input has arrived, which [`inputs.all`](Held::all) lists. A state that is changed here is
    /// requantized at the same logical time.
    fn jump(&mut self, t: f64, state: &mut [f64], inputs: &Held) -> Result<(), Fault> {
        let _ = (t, state, inputs);
        Ok(())
    }

    /// Puts out messages at time 0 and whenever a state is requantized. It must have no side
    /// effects, because it may be computed early and thrown away.
    fn output(&self, now: &Snapshot<'_>, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(now.send_requantized(outputs)?)
    }

    /// What the model has to show at the time that a run has reached. By default, its states.
    fn result(&self, now: &Snapshot<'_>) -> Result<Option<Value>, Fault> {
        Ok(Some(now.to_map()))
    }

    /// As [`Model::save`](sambridge_core::Model::save), for what [`jump`](Self::jump) changes beside
    /// the states. If that is nothing, `Some(Value::Null)` spares the run from keeping its inputs.
    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(None)
    }

    /// As [`Model::restore`](sambridge_core::Model::restore).
    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let _ = state;
        Err(sambridge_core::cannot_restore())
    }
}

/// One state of a [`Continuous`] model.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    name: Text,
    initial: f64,
    quantum: f64,
}

impl State {
    /// A state that starts at `initial`. It is requantized whenever it is `quantum` away from the
    /// value that the derivatives see.
    pub fn new(name: impl Into<Text>, initial: f64, quantum: f64) -> Self {
        Self { name: name.into(), initial, quantum }
    }
}

/// A quantized state system: how the derivatives see a state between its events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// As a constant. The number of events grows as 1 / quantum.
    Qss1,
    /// As a straight line. The number of events grows as 1 / √quantum.
    Qss2,
}

/// A [`Continuous`] model at one instant.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot<'a> {
    time: f64,
    states: &'a [State],
    values: &'a [f64],
    requantized: &'a [usize],
    inputs: &'a Held,
}

impl<'a> Snapshot<'a> {
    /// The logical time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The value of every state.
    pub fn state(&self) -> &'a [f64] {
        self.values
    }

    /// The positions of the states that are being requantized. For a result there are none.
    pub fn requantized(&self) -> &'a [usize] {
        self.requantized
    }

    /// The values on the input ports.
    pub fn inputs(&self) -> &'a Held {
        self.inputs
    }

    /// Puts out each requantized state on the port of its name, where there is one.
    pub fn send_requantized(&self, outputs: &mut Outputs<'_>) -> Result<()> {
        for &state in self.requantized {
            if let Some(port) = outputs.ports().position(&self.states[state].name) {
                outputs.send_value(port, self.values[state].into())?;
            }
        }
        Ok(())
    }

    /// The value of every state, by name.
    pub fn to_map(&self) -> Value {
        Value::map(self.states.iter().zip(self.values).map(|(state, &x)| (state.name.clone(), x)))
    }
}
