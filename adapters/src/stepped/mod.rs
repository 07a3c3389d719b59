//! Code that advances in fixed steps, as a model: the paper's section 3.2.3 A.

mod adapter;
mod initial;

pub use adapter::SteppedAdapter;
use sambridge_core::{Fault, Interface, Outputs, Value};

use crate::Held;

/// Which step an input belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputTiming {
    /// A step sees the last value before its end, as if that had held throughout.
    #[default]
    End,
    /// A step sees the values held at its start, as under an FMI master.
    Start,
    /// An input within a step ends a shorter step at its own time. What that one puts out leaves
    /// at the end of the whole step, unless a later part puts out something on the same port.
    Split,
}

/// Code that advances in steps of one length. A [`SteppedAdapter`] makes it a model.
///
/// A step over [t, t + dt) runs at t + dt, and its outputs leave then. By default it sees, per port,
/// the last value that arrived before t + dt. What arrives at exactly t + dt belongs to the next step.
///
/// ```
/// # use sambridge_adapters::{Held, Stepped, SteppedAdapter};
/// # use sambridge_core::{Coupled, Fault, Grid, Interface, Outputs, Simulation, Value};
/// struct Tank(f64);
///
/// impl Stepped for Tank {
///     fn interface(&self) -> Interface {
///         Interface::new().input("inflow").output("level")
///     }
///
///     fn step(&mut self, _: f64, dt: f64, held: &Held, out: &mut Outputs) -> Result<(), Fault> {
///         self.0 += dt * held.number_or("inflow", 0.0)?;
///         Ok(out.send("level", &self.0)?)
///     }
/// }
///
/// let mut top = Coupled::new();
/// top.add("tank", SteppedAdapter::new(Tank(0.0), Grid::new(0.5)?))?;
/// top.add_input("in")?.couple("in", "tank.inflow")?;
/// top.add_output("out")?.couple("tank.level", "out")?;
///
/// let mut simulation = Simulation::new(top)?;
/// simulation.inject(0.7, "in", &4.0)?;
/// let levels: Vec<_> = simulation.run_until(1.5)?.into_iter().map(|event| event.value).collect();
/// assert_eq!(levels, [0.0, 2.0, 4.0].map(Value::Float));
/// # Ok::<(), sambridge_core::Error>(())
/// ```
pub trait Stepped: Send + 'static {
    /// The ports.
    fn interface(&self) -> Interface;

    /// Enters the initial state, at time 0.
    fn initialize(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    /// Which step an input belongs to. It is asked once, after initialization.
    fn input_timing(&self) -> InputTiming {
        InputTiming::End
    }

    /// Puts out the messages of time 0. It is asked after initialization, and again whenever input
    /// arrives at time 0. A port whose messages have changed puts them out again.
    fn initial_output(&mut self, inputs: &Held, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let _ = (inputs, outputs);
        Ok(())
    }

    /// Advances from `t` to `t + dt`, which is [`outputs.time()`](Outputs::time) but for a rounding.
    fn step(
        &mut self,
        t: f64,
        dt: f64,
        inputs: &Held,
        outputs: &mut Outputs<'_>,
    ) -> Result<(), Fault>;

    /// Whether there are no more steps, as at the end of a data series. It is asked after
    /// initialization and after each step. A finished model stays passive, and drops its inputs.
    fn finished(&self) -> bool {
        false
    }

    /// For code that can stop between two points of the grid: the time at which its last step
    /// ends, which is infinite while that is unknown. It is asked when `finished` is.
    #[doc(hidden)]
    fn stop_time(&self) -> Option<f64> {
        None
    }

    /// Whether an input can make it stop before the end of the step under way. It is asked before
    /// initialization.
    #[doc(hidden)]
    fn stops_on_input(&self) -> bool {
        false
    }

    /// What the model has to show for a run that has reached `time`, which may lie within a step
    /// that has not run.
    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        let _ = time;
        Ok(None)
    }

    /// As [`Model::save`](sambridge_core::Model::save), for the code's own state. The adapter adds the rest.
    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(None)
    }

    /// As [`Model::restore`](sambridge_core::Model::restore).
    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let _ = state;
        Err(sambridge_core::cannot_restore())
    }

    /// As [`Model::recipe`](sambridge_core::Model::recipe).
    #[doc(hidden)]
    fn recipe(&self) -> Option<Value> {
        None
    }
}
