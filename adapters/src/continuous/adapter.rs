//! The integrator and the thresholds behind the six operations.

use sambridge_core::{Fault, Grid, Inputs, Interface, Model, Outputs, Result, Value};
use serde::{Deserialize, Serialize};

use super::equations::{Declaration, Equations, Native};
use super::integrator::{Integrator, SavedIntegrator};
use super::threshold::{SavedWatch, Watch};
use super::{Continuous, Method, Snapshot};
use crate::Held;
use crate::blame::blame;
use crate::blame::unchanged;
use crate::clock::Clock;
use crate::held::SavedHeld;

/// Runs [`Continuous`] equations as a model, whose events are the requantizations of its states
/// and the crossings of its thresholds.
pub struct ContinuousAdapter {
    code: Box<dyn Equations>,
    interface: Interface,
    integrator: Integrator,
    watches: Vec<Watch>,
    held: Held,
    clock: Clock,
    samples: Option<Grid>,
    /// The number of the next point of `samples`.
    sample: u64,
    /// The states at the next event, and those that it requantizes.
    values: Vec<f64>,
    requantized: Vec<usize>,
}

/// The adapter's fields of these names, in a checkpoint.
#[derive(Serialize, Deserialize)]
struct Saved {
    /// The code's own state, if it has one.
    code: Vec<Value>,
    integrator: SavedIntegrator,
    thresholds: Vec<(usize, f64)>,
    sample_step: Option<f64>,
    watches: Vec<SavedWatch>,
    held: SavedHeld,
    clock: Clock,
    sample: u64,
}

impl ContinuousAdapter {
    /// Wraps the equations. Fails if a state or a threshold makes no sense.
    pub fn new(code: impl Continuous, method: Method) -> Result<Self> {
        let (interface, states, thresholds) = (code.interface(), code.states(), code.thresholds());
        Self::declared(
            Declaration { interface, states, thresholds, method, sample: None },
            Native(code),
        )
    }

    #[doc(hidden)]
    pub fn declared(declaration: Declaration, code: impl Equations) -> Result<Self> {
        let Declaration { interface, states, thresholds, method, sample } = declaration;
        let interface = interface.pure_output(true);
        let integrator = Integrator::new(states, method)?;
        let watch = |threshold| Watch::new(threshold, integrator.states(), interface.outputs());
        Ok(Self {
            watches: thresholds.into_iter().map(watch).collect::<Result<_>>()?,
            code: Box::new(code),
            held: Held::new(interface.inputs()),
            interface,
            integrator,
            clock: Clock::new(),
            samples: sample,
            sample: 0,
            values: Vec::new(),
            requantized: Vec::new(),
        })
    }

    /// Also requantizes, and so puts out, every state at each point of the grid.
    ///
    /// That keeps receivers up to date under QSS2, where a state on a straight line has no events,
    /// and it catches pulses in a derivative that are at least one step of the grid long.
    pub fn sample(mut self, grid: Grid) -> Self {
        self.samples = Some(grid);
        self
    }

    fn next_sample(&self) -> f64 {
        self.samples.as_ref().map_or(f64::INFINITY, |grid| grid.point(self.sample))
    }

    fn advance(&mut self, now: f64) {
        self.integrator.advance(now);
        for watch in &mut self.watches {
            watch.advance(now, self.integrator.trajectory(watch.state).value);
        }
    }

    fn take_event(&mut self) -> Result<()> {
        let now = self.clock.reach_event();
        self.advance(now);
        if now == self.next_sample() {
            self.sample += 1;
        }
        self.requantized.iter().try_for_each(|&state| self.integrator.requantize(state))
    }

    fn take_inputs(&mut self, inputs: &Inputs<'_>) -> Result<()> {
        let now = self.clock.last;
        self.held.receive(inputs);
        self.load_values(now);
        self.code.jump(now, &mut self.values, &self.held).map_err(|fault| blame("jump", fault))?;
        self.held.settle();
        for watch in &mut self.watches {
            let before = self.integrator.trajectory(watch.state).value;
            watch.receive(now, before, self.values[watch.state]);
        }
        let mut jumped = false;
        for (state, &value) in self.values.iter().enumerate() {
            if value != self.integrator.trajectory(state).value {
                self.integrator.set(state, value).map_err(|error| blame("jump", error))?;
                jumped = true;
            }
        }
        // The event that puts a jump out comes at once, and does the planning.
        if jumped {
            self.schedule(now);
            return Ok(());
        }
        self.plan()
    }

    fn plan(&mut self) -> Result<()> {
        let limit = self.next_sample();
        let derivatives = |t, state: &[f64], rates: &mut [f64]| {
            Ok(self.code.derivatives(t, state, &self.held, rates)?)
        };
        let planned = self.integrator.plan(&derivatives, limit);
        let mut next = planned.map_err(|error| blame("derivatives", error))?;
        for watch in &mut self.watches {
            watch.plan(self.clock.last, self.integrator.trajectory(watch.state));
            next = next.min(watch.due);
        }
        self.schedule(next);
        Ok(())
    }

    /// Works out the event at `next` now, so that `output` changes nothing.
    fn schedule(&mut self, next: f64) {
        self.clock.next = next;
        self.load_values(next);
        self.requantized.clear();
        if next == self.next_sample() {
            self.requantized.extend(0..self.values.len());
        } else {
            self.requantized.extend(self.integrator.due_by(next));
        }
    }

    fn load_values(&mut self, time: f64) {
        self.values.clear();
        self.values.extend(self.integrator.values_at(time));
    }

    fn snapshot<'a>(&'a self, time: f64, values: &'a [f64], due: &'a [usize]) -> Snapshot<'a> {
        let states = self.integrator.states();
        Snapshot { time, states, values, requantized: due, inputs: &self.held }
    }
}

impl Model for ContinuousAdapter {
    fn interface(&self) -> Interface {
        self.interface.clone()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.schedule(0.0);
        Ok(())
    }

    fn time_advance(&self) -> f64 {
        self.clock.time_advance()
    }

    // Absolute, so that samples coincide with the steps of other models.
    fn next_time(&self) -> Option<f64> {
        Some(self.clock.next_time())
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        // Harmless in an output that is thrown away: the input that overtakes it sets this anew.
        self.clock.announce(outputs.time());
        let time = self.clock.next;
        if !self.requantized.is_empty() {
            self.code.output(&self.snapshot(time, &self.values, &self.requantized), outputs)?;
        }
        let mut crossed = self.watches.iter().filter(|watch| watch.due <= time);
        Ok(crossed.try_for_each(|watch| watch.output(outputs))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.take_event()?;
        Ok(self.plan()?)
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        let now = self.clock.reach_input(inputs.time());
        self.advance(now);
        Ok(self.take_inputs(inputs)?)
    }

    // Not the default, which would make a plan for inputs that no longer hold.
    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.take_event()?;
        Ok(self.take_inputs(inputs)?)
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        let values: Vec<_> = self.integrator.values_at(time).collect();
        self.code.result(&self.snapshot(time, &values, &[]))
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        // Only `jump` may change the code, and with no inputs there is none.
        let code = Vec::from_iter(self.code.save()?);
        if code.is_empty() && !self.interface.inputs().is_empty() {
            return Ok(None);
        }
        Ok(Some(Value::encode(&Saved {
            code,
            integrator: self.integrator.save(),
            thresholds: self.watches.iter().map(Watch::place).collect(),
            sample_step: self.samples.as_ref().map(Grid::step),
            watches: self.watches.iter().map(Watch::save).collect(),
            held: self.held.save(),
            clock: self.clock.clone(),
            sample: self.sample,
        })?))
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let Saved { code, integrator, thresholds, sample_step, watches, held, clock, sample } =
            state.decode()?;
        unchanged(
            "list of thresholds",
            thresholds,
            self.watches.iter().map(Watch::place).collect(),
        )?;
        unchanged("`sample`", sample_step, self.samples.as_ref().map(Grid::step))?;
        self.integrator.restore(integrator)?;
        self.watches.iter_mut().zip(watches).for_each(|(watch, saved)| watch.restore(saved));
        self.held.restore(held);
        (self.clock, self.sample) = (clock, sample);
        self.schedule(self.clock.next);
        code.iter().try_for_each(|state| self.code.restore(state))
    }

    fn recipe(&self) -> Option<Value> {
        self.code.recipe()
    }
}
