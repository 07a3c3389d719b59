//! When the steps of stepped code run, what they see, and when their outputs leave.

mod saving;

use std::cell::{Cell, RefCell};

use sambridge_core::{Error, ErrorKind, Fault, Grid, Inputs, Interface, Message, Model, Outputs};
use sambridge_core::{Promise, Report, Text, Timing, Value};
use serde::{Deserialize, Serialize};

use super::initial::Initial;
use super::{InputTiming, Stepped};
use crate::Held;
use crate::blame::blame;
use crate::clock::Clock;

/// Runs [`Stepped`] code as a model, with one cycle for each step.
pub struct SteppedAdapter {
    // In a cell because the step runs in `output`. Run in the transition, its outputs would be a
    // cycle late for the other events at that time.
    code: RefCell<Box<dyn Stepped>>,
    interface: Interface,
    grid: Grid,
    timing: InputTiming,
    /// The number of steps that have ended.
    steps: u64,
    /// The time up to which the code has run.
    reached: f64,
    /// The parent's time for the start of the step, or of its latest part.
    began: f64,
    held: Held,
    /// Under [`InputTiming::Start`], the inputs for the next step.
    waiting: Vec<(usize, Value)>,
    /// What the code has put out before its time.
    outbox: RefCell<Vec<Message>>,
    /// That of a step which has run before its end. It counts only if the run gets there.
    failure: Option<Error>,
    initial: Initial,
    due: Event,
    /// How long after a step's start its [`Event::Run`] is.
    margin: f64,
    /// The parent's time for the coming event.
    announced: Cell<f64>,
    clock: Clock,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Event {
    /// Initial outputs leave.
    Initial,
    /// The step runs as soon as its inputs are certain, since the code may stop before its end.
    Run,
    /// The step runs, and its outputs leave.
    Step,
    /// The outputs of a step that has run leave.
    Leave,
}

impl SteppedAdapter {
    /// Wraps code whose step `k` ends at point `k` of the grid.
    pub fn new(code: impl Stepped, grid: Grid) -> Self {
        // A step that was computed early would miss the inputs still to come.
        let interface = code.interface().pure_output(false);
        Self {
            code: RefCell::new(Box::new(code)),
            held: Held::new(interface.inputs()),
            margin: grid.step() / (1u64 << 40) as f64,
            interface,
            grid,
            timing: InputTiming::End,
            steps: 0,
            reached: 0.0,
            began: 0.0,
            waiting: Vec::new(),
            outbox: RefCell::default(),
            failure: None,
            initial: Initial::default(),
            due: Event::Step,
            announced: Cell::new(0.0),
            clock: Clock::new(),
        }
    }

    /// The end of the step under way.
    fn end(&self) -> f64 {
        let point = self.grid.point(self.steps + 1);
        self.code.borrow().stop_time().map_or(point, |stop| stop.min(point))
    }

    /// Plans a step that has yet to run to its end.
    fn schedule(&mut self) {
        let code = self.code.get_mut();
        let (finished, stop) = (code.finished(), code.stop_time());
        if finished || stop.is_some_and(|stop| stop <= self.reached) {
            return (self.due, self.clock.next) = (Event::Step, f64::INFINITY);
        }
        (self.due, self.clock.next) = (Event::Step, self.end());
        if self.timing == InputTiming::Start && stop.is_some() {
            let soon = (self.began + self.margin).max(self.began.next_up()).max(self.clock.last);
            if soon < self.clock.next {
                (self.due, self.clock.next) = (Event::Run, soon);
            }
        }
    }

    /// Plans the end of a step that has run.
    fn schedule_leaving(&mut self) {
        (self.due, self.clock.next) = (Event::Leave, self.end().max(self.clock.last));
    }

    fn ask_initial_output(&mut self) -> Result<(), Fault> {
        let mut messages = Vec::new();
        let outputs = &mut Outputs::new(0.0, &self.interface, &mut messages);
        let asked = self.code.get_mut().initial_output(&self.held, outputs);
        asked.map_err(|fault| blame("initial_output", fault))?;
        let changes = self.initial.changes(messages, self.interface.outputs());
        *self.outbox.get_mut() = changes.map_err(|error| blame("initial_output", error))?;
        if self.outbox.get_mut().is_empty() {
            self.schedule();
        } else {
            (self.due, self.clock.next) = (Event::Initial, 0.0);
        }
        Ok(())
    }

    fn run(&self, until: f64, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let points = (self.grid.point(self.steps), self.grid.point(self.steps + 1));
        let whole = (self.reached, until) == points;
        let dt = if whole { self.grid.step() } else { until - self.reached };
        let stepped = self.code.borrow_mut().step(self.reached, dt, &self.held, outputs);
        Ok(stepped.map_err(|fault| blame("step", fault))?)
    }

    /// Runs the code, and keeps its outputs in place of earlier ones on the same ports.
    fn run_into_outbox(&self, until: f64) -> Result<(), Fault> {
        let mut new = Vec::new();
        self.run(until, &mut Outputs::new(until, &self.interface, &mut new))?;
        let mut outbox = self.outbox.borrow_mut();
        if !outbox.is_empty() {
            let mut renewed = vec![false; self.interface.outputs().len()];
            new.iter().for_each(|message| renewed[message.port] = true);
            outbox.retain(|message| !renewed[message.port]);
        }
        outbox.append(&mut new);
        Ok(())
    }

    /// Runs the step under way before its end.
    fn run_early(&mut self) -> Result<(), Fault> {
        match self.run_into_outbox(self.end()).map_err(Error::from) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error.into()),
            outcome => self.failure = outcome.err(),
        }
        self.schedule_leaving();
        self.reached = self.clock.next;
        Ok(())
    }

    /// Whether the coming event is the end of a step, which lies on the grid whatever the code does.
    fn is_on_grid(&self) -> bool {
        matches!(self.due, Event::Step | Event::Leave) && self.code.borrow().stop_time().is_none()
    }

    fn begin_next_step(&mut self) {
        (self.reached, self.began) = (self.clock.last, self.announced.get());
        if self.steps == 0 {
            self.initial = Initial::default();
        }
        self.steps += 1;
        self.held.settle();
        self.waiting.drain(..).for_each(|(port, value)| self.held.push(port, value));
        self.schedule();
    }
}

impl Model for SteppedAdapter {
    fn interface(&self) -> Interface {
        self.interface.clone()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.code.get_mut().initialize()?;
        self.timing = self.code.get_mut().input_timing();
        self.ask_initial_output()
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
        self.announced.set(outputs.time());
        // A step that may run early sees its own time, not the one that a resolution makes of it.
        let is_moved = self.timing == InputTiming::Start && outputs.time() != self.clock.next;
        match self.due {
            Event::Step if self.outbox.borrow().is_empty() && !is_moved => {
                return self.run(self.clock.next, outputs);
            }
            Event::Step => self.run_into_outbox(self.clock.next)?,
            Event::Leave => self.failure.clone().map_or(Ok(()), Err)?,
            Event::Initial => {}
            Event::Run => return Ok(()),
        }
        self.outbox.borrow_mut().drain(..).for_each(|message| outputs.forward(message));
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.clock.reach_event();
        match self.due {
            Event::Initial => self.schedule(),
            // A resolution has rounded the event back to the start, where more input may come.
            Event::Run if self.announced.get() <= self.began => {
                self.margin *= 2.0;
                self.schedule();
            }
            Event::Run => {
                self.run_early()?;
            }
            Event::Step | Event::Leave => self.begin_next_step(),
        }
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        let now = self.clock.reach_input(inputs.time());
        if self.steps == 0 && inputs.time() == 0.0 {
            self.held.receive(inputs);
            return self.ask_initial_output();
        }
        // After the last step, nothing would ever clear them.
        if self.clock.next == f64::INFINITY {
            return Ok(());
        }
        let within = inputs.time() > self.began;
        match self.timing {
            InputTiming::Start if within => {
                self.waiting.extend(inputs.iter().map(|(port, value)| (port, value.clone())));
                return Ok(());
            }
            InputTiming::Split if within && now > self.reached && self.due == Event::Step => {
                self.run_into_outbox(now)?;
                (self.reached, self.began) = (now, inputs.time());
                self.held.settle();
                if self.code.get_mut().finished() {
                    self.schedule_leaving();
                }
            }
            _ => {}
        }
        self.held.receive(inputs);
        Ok(())
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.code.borrow().result(time)
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        let code = self.code.borrow().save()?;
        Ok(code.map(|code| Value::encode(&self.saved(code))).transpose()?)
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let code = self.take_on(state.decode()?)?;
        self.code.get_mut().restore(&code)
    }

    fn recipe(&self) -> Option<Value> {
        self.code.borrow().recipe()
    }

    fn promise(&self) -> Promise {
        let timing =
            if self.code.borrow().stops_on_input() { Timing::Reactive } else { Timing::Fixed };
        Promise { step: Some(self.grid.step()), ..Promise::with_timing(timing) }
    }

    fn following_time(&self) -> f64 {
        if self.is_on_grid() { self.grid.point(self.steps + 2) } else { 0.0 }
    }

    fn inputs_needed(&self) -> Option<f64> {
        let waits = self.timing == InputTiming::Start && self.due == Event::Step;
        (waits && self.clock.next != f64::INFINITY && self.is_on_grid()).then_some(self.began)
    }

    fn work_ahead(&mut self) -> Result<(), Fault> {
        self.run_early()
    }

    fn remark(&self, path: &Text, time: f64, report: &mut Report) {
        let within_a_step = time > self.began && self.clock.next != f64::INFINITY;
        if within_a_step && report.results.contains_key(path) {
            report.remarks.result_times.insert(path.clone(), self.reached);
        }
    }
}
