//! The root coordinator: the clock, and the way in and out of the top model.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::bag::pass;
use crate::coordinator::Coordinator;
use crate::network::Network;
use crate::{Coupled, Error, ErrorKind, Event, Interface, Message, Model, PortKey, Report};
use crate::{Result, Settings, Text, Value};

/// A coupled model that is being run.
pub struct Simulation {
    coordinator: Coordinator,
    /// Inputs yet to arrive, by the bits of their time, which order as the times do.
    injected: BTreeMap<u64, Vec<Message>>,
    outputs: Vec<Event>,
    time: f64,
    cycles: u64,
    failure: Option<Error>,
}

/// What happened in one cycle.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cycle<'a> {
    /// The logical time.
    pub time: f64,
    /// What left through the top model's outputs, by port name.
    pub outputs: &'a [Event],
    /// What the atomic models put out, by model path, port name and order of emission. It is empty
    /// unless the simulation is [traced](Settings::trace).
    pub events: &'a [Event],
}

impl Simulation {
    /// Initializes every model at time 0, with the default settings.
    pub fn new(model: Coupled) -> Result<Self> {
        Self::with_settings(model, Settings::default())
    }

    /// Initializes every model at time 0.
    pub fn with_settings(model: Coupled, settings: Settings) -> Result<Self> {
        Self::from_network(model.flatten()?, settings)
    }

    #[doc(hidden)]
    pub fn from_network(network: Network<Box<dyn Model>>, settings: Settings) -> Result<Self> {
        Ok(Self {
            coordinator: Coordinator::start(network, settings)?,
            injected: BTreeMap::new(),
            outputs: Vec::new(),
            time: 0.0,
            cycles: 0,
            failure: None,
        })
    }

    /// The top model's ports.
    pub fn interface(&self) -> &Interface {
        self.coordinator.interface()
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The time of the next cycle, which is infinite if there is none.
    #[inline]
    pub fn next_time(&self) -> f64 {
        let input = self.injected.first_key_value().map(|(&bits, _)| f64::from_bits(bits));
        let next = self.coordinator.next_time().min(input.unwrap_or(f64::INFINITY));
        // The instant is finished first, because hosts take an event at the current time as certain.
        if self.coordinator.has_ended() && next > self.time { f64::INFINITY } else { next }
    }

    /// Whether a model has [ended the run](Model::ends_run), so that there are no more cycles.
    #[inline]
    pub fn has_ended(&self) -> bool {
        self.coordinator.has_ended() && self.next_time() == f64::INFINITY
    }

    /// The number of cycles so far.
    pub fn cycles(&self) -> u64 {
        self.cycles
    }

    /// Has a message arrive at an input of the top model, in the first cycle to come at `time`.
    pub fn inject<T>(&mut self, time: f64, port: impl PortKey, message: &T) -> Result<()>
    where
        T: Serialize + ?Sized,
    {
        if !(time >= self.time && time.is_finite()) {
            let now = self.time;
            return Err(Error::invalid(format!("input cannot arrive at t = {time}"))
                .with_help(format!("the simulation has reached t = {now}")));
        }
        let message = pass(self.interface().inputs(), "input", port, Value::encode(message)?)?;
        let time = self.coordinator.round(time, self.time);
        self.injected.entry(time.abs().to_bits()).or_default().push(message);
        Ok(())
    }

    /// Runs the next cycle, if there is one.
    pub fn step(&mut self) -> Result<Option<Cycle<'_>>> {
        self.step_until(f64::INFINITY)
    }

    /// Runs the next cycle, if there is one at or before `until`. If there is none, a finite
    /// `until` becomes the time reached. After a failure, every step returns that failure.
    pub fn step_until(&mut self, until: f64) -> Result<Option<Cycle<'_>>> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        if until.is_nan() {
            return Err(Error::new(ErrorKind::Invalid, "a run cannot last until NaN"));
        }
        let time = self.next_time();
        if time > until || time == f64::INFINITY {
            if until.is_finite() && !self.has_ended() {
                self.time = self.time.max(until);
            }
            return Ok(None);
        }
        if let Err(error) = self.cycle(time) {
            return Err(self.failure.insert(error.at_time(time)).clone());
        }
        (self.time, self.cycles) = (time, self.cycles + 1);
        Ok(Some(Cycle { time, outputs: &self.outputs, events: self.coordinator.events() }))
    }

    /// Runs every cycle at or before `until`, and returns what left through the top model's
    /// outputs. With infinity, it runs until all models are passive.
    pub fn run_until(&mut self, until: f64) -> Result<Vec<Event>> {
        let mut outputs = Vec::new();
        while let Some(cycle) = self.step_until(until)? {
            outputs.extend_from_slice(cycle.outputs);
        }
        Ok(outputs)
    }

    /// Asks every model for its result at the time reached.
    pub fn report(&mut self) -> Result<Report> {
        self.fill(Report::default())
    }

    /// As [`Report::warnings`], without asking any model for its result.
    #[doc(hidden)]
    pub fn warnings(&mut self) -> Result<Vec<String>> {
        Ok(self.fill(Report { remarks_only: true, ..Report::default() })?.warnings())
    }

    fn fill(&mut self, mut report: Report) -> Result<Report> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        self.coordinator.report(self.time, &mut report).map(|()| report)
    }

    fn cycle(&mut self, time: f64) -> Result<()> {
        let Self { coordinator, injected, outputs, .. } = self;
        outputs.clear();
        coordinator.events().clear();
        if let Some(due) = injected.first_entry().filter(|due| *due.key() == time.to_bits()) {
            for Message { port, value } in due.remove() {
                coordinator.receive(port, value)?;
            }
        }
        if coordinator.next_time() == time {
            coordinator.compute_output(true)?;
            if !coordinator.interface().outputs().is_empty() {
                let interface = coordinator.interface().clone();
                outputs.extend(coordinator.outputs().map(|Message { port, value }| {
                    Event::new(time, Text::default(), interface.outputs()[port].name.clone(), value)
                }));
                outputs.sort_by(|a, b| a.port.cmp(&b.port));
            }
        }
        coordinator.transition(time)?;
        coordinator.events().sort_by(|a, b| (&a.model, &a.port).cmp(&(&b.model, &b.port)));
        Ok(())
    }
}
