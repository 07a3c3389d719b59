//! Code that advances in fixed steps, as a model: the paper's section 3.2.3 A.

use std::cell::RefCell;

use sambridge_core::{Fault, Grid, Inputs, Interface, Model, Outputs, Value};

use crate::Held;
use crate::blame::blame;
use crate::clock::Clock;

/// Code that advances in steps of one length. A [`SteppedAdapter`] makes it a model.
///
/// A step over [t, t + dt) runs at t + dt, and its outputs leave then. It sees, per port, the last
/// value that arrived before t + dt. What arrives at exactly t + dt belongs to the next step.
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

    /// Advances from `t` to `t + dt`. The outputs leave at [`outputs.time()`](Outputs::time),
    /// which that sum can miss by a rounding.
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

    /// What the model has to show for a run that has reached `time`, which may lie within a step
    /// that has not run.
    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        let _ = time;
        Ok(None)
    }
}

/// Runs [`Stepped`] code as a model, with one cycle for each step.
pub struct SteppedAdapter {
    // In a cell because the step runs in `output`. Run in the transition, its outputs would be a
    // cycle late for the other events at that time.
    code: RefCell<Box<dyn Stepped>>,
    interface: Interface,
    grid: Grid,
    /// The number of steps that have ended.
    steps: u64,
    held: Held,
    clock: Clock,
}

impl SteppedAdapter {
    /// Wraps code whose step `k` ends at point `k` of the grid.
    pub fn new(code: impl Stepped, grid: Grid) -> Self {
        // A step that was computed early would miss the inputs still to come.
        let interface = code.interface().pure_output(false);
        Self {
            code: RefCell::new(Box::new(code)),
            held: Held::new(interface.inputs()),
            interface,
            grid,
            steps: 0,
            clock: Clock::new(),
        }
    }

    fn schedule(&mut self) {
        let finished = self.code.get_mut().finished();
        self.clock.next = if finished { f64::INFINITY } else { self.grid.point(self.steps + 1) };
    }
}

impl Model for SteppedAdapter {
    fn interface(&self) -> Interface {
        self.interface.clone()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.code.get_mut().initialize()?;
        self.schedule();
        Ok(())
    }

    fn time_advance(&self) -> f64 {
        self.clock.time_advance()
    }

    // Absolute, because a sum of steps drifts off the grid.
    fn next_time(&self) -> Option<f64> {
        Some(self.clock.next_time())
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        self.clock.announce(outputs.time());
        let (t, dt) = (self.grid.point(self.steps), self.grid.step());
        let stepped = self.code.borrow_mut().step(t, dt, &self.held, outputs);
        Ok(stepped.map_err(|fault| blame("step", fault))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.clock.reach_event();
        self.steps += 1;
        self.held.settle();
        self.schedule();
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.clock.reach_input(inputs.time());
        // After the last step, nothing would ever clear them.
        if self.clock.next != f64::INFINITY {
            self.held.receive(inputs);
        }
        Ok(())
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.code.borrow().result(time)
    }
}
