//! The root coordinator: the clock, and the way in and out of the top model.

mod saving;

use serde::Serialize;

use crate::ahead::{self, Cut, Injected, Next, Scheduler};
use crate::bag::pass;
use crate::coordinator::Coordinator;
use crate::network::Network;
use crate::{Coupled, Error, ErrorKind, Event, Interface, Message, Model, PortKey, Report};
use crate::{Result, Settings, Text, Value};

/// A coupled model that is being run.
pub struct Simulation {
    coordinator: Coordinator,
    injected: Injected,
    /// There is none if all models are in lockstep.
    scheduler: Option<Box<Scheduler>>,
    /// Whether that has the models now. It may for the cycles after the first time of `allowed`, up
    /// to and including the second.
    is_ahead: bool,
    allowed: (f64, f64),
    holds: Vec<(Text, String)>,
    outputs: Vec<Event>,
    /// The recorded inputs that nobody has taken yet, if any are kept.
    recorded: Option<Vec<Value>>,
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
        let Cut { network, parts, holds } = ahead::cut(network, &settings)?;
        let (trace, recorded) = (settings.trace, settings.records.then(Vec::new));
        let mut coordinator = Coordinator::start(network, settings)?;
        Ok(Self {
            scheduler: parts.map(|parts| Scheduler::new(parts, &mut coordinator, trace).into()),
            coordinator,
            injected: Injected::new(),
            is_ahead: false,
            allowed: (f64::INFINITY, 0.0),
            holds,
            outputs: Vec::new(),
            recorded,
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

    /// The time of the next cycle, which is infinite if there is none. While models
    /// [run ahead](Self::run_ahead_to), it may be too early.
    #[inline]
    pub fn next_time(&self) -> f64 {
        if let Some(scheduler) = self.ahead() {
            return scheduler.next_time();
        }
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

    /// The time at which an input for `time` would arrive, which a resolution rounds.
    #[doc(hidden)]
    pub fn rounded(&self, time: f64) -> f64 {
        self.coordinator.round(time, 0.0)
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
        if self
            .ahead()
            .is_some_and(|ahead| self.coordinator.round(time, self.time) <= ahead.until())
        {
            self.check_level("input cannot arrive")?;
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
        let time = match self.next_cycle(until) {
            Ok(Some(time)) => time,
            Ok(None) => {
                if until.is_finite() && !self.has_ended() {
                    self.time = self.time.max(until);
                }
                return Ok(None);
            }
            Err(error) => return Err(self.failure.insert(error).clone()),
        };
        if let Err(error) = self.cycle(time) {
            return Err(self.failure.insert(error.at_time(time)).clone());
        }
        (self.time, self.cycles) = (time, self.cycles + 1);
        Ok(Some(self.last_cycle()))
    }

    /// What the last step has returned.
    #[doc(hidden)]
    #[inline]
    pub fn last_cycle(&mut self) -> Cycle<'_> {
        Cycle { time: self.time, outputs: &self.outputs, events: self.coordinator.events() }
    }

    /// Runs every cycle at or before `until`, and returns what left through the top model's
    /// outputs. With infinity, it runs until all models are passive. Hosts run ahead of each other
    /// where they can.
    pub fn run_until(&mut self, until: f64) -> Result<Vec<Event>> {
        self.run_ahead_to(until);
        let mut outputs = Vec::new();
        while let Some(cycle) = self.step_until(until)? {
            outputs.extend_from_slice(cycle.outputs);
        }
        Ok(outputs)
    }

    /// Lets the models run ahead of the steps that follow, through the time `until`. The steps return
    /// the same cycles, sooner.
    ///
    /// In return the caller steps on to `until` before it asks for a [report](Self::report), or
    /// [injects](Self::inject) anything up to that time. Both are refused while models are ahead.
    pub fn run_ahead_to(&mut self, until: f64) {
        // The next instant is taken in lockstep. It may have been begun so, and alone it gains nothing.
        self.allowed = (self.next_time(), until);
    }

    /// Says whether no model may get so far ahead that the others need long to
    /// [catch up](Self::stop_running_ahead).
    #[doc(hidden)]
    pub fn keep_near(&mut self, near: bool) {
        self.scheduler.iter_mut().for_each(|scheduler| scheduler.stays_near = near);
    }

    /// Takes back [`run_ahead_to`](Self::run_ahead_to). If models are ahead, returns the time to step
    /// on to instead.
    #[doc(hidden)]
    pub fn stop_running_ahead(&mut self) -> Option<f64> {
        self.allowed = (f64::INFINITY, 0.0);
        let is_ahead = self.is_ahead && self.failure.is_none();
        let scheduler = self.scheduler.as_mut().filter(|_| is_ahead)?;
        scheduler.shorten(&mut self.coordinator);
        Some(scheduler.until())
    }

    /// If models are ahead, has the steps end in `error` once they have returned what is finished.
    /// Otherwise returns it.
    #[doc(hidden)]
    pub fn abandon(&mut self, error: Error) -> Result<()> {
        let is_ahead = self.is_ahead && self.failure.is_none();
        let scheduler =
            self.scheduler.as_mut().filter(|_| is_ahead).ok_or_else(|| error.clone())?;
        scheduler.abandon(&mut self.coordinator, error);
        Ok(())
    }

    /// Hosts by name, and what keeps each from running further ahead.
    #[doc(hidden)]
    pub fn holds(&self) -> &[(Text, String)] {
        &self.holds
    }

    /// Asks every model for its result at the time reached.
    pub fn report(&mut self) -> Result<Report> {
        self.fill(Report::default())
    }

    /// As [`Report::warnings`], without asking any model for its result.
    #[doc(hidden)]
    pub fn warnings(&mut self) -> Result<Vec<String>> {
        Ok(self.counts()?.warnings())
    }

    /// A report with no results.
    fn counts(&mut self) -> Result<Report> {
        self.fill(Report { remarks_only: true, ..Report::default() })
    }

    fn fill(&mut self, mut report: Report) -> Result<Report> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        self.check_level("there are no results")?;
        self.coordinator.report(self.time, &mut report).map(|()| report)
    }

    #[inline]
    fn ahead(&self) -> Option<&Scheduler> {
        self.scheduler.as_deref().filter(|_| self.is_ahead)
    }

    fn hand_back(&mut self) {
        // An input may yet bring another cycle at the last one's time.
        (self.is_ahead, self.allowed.0) = (false, self.allowed.0.max(self.time));
    }

    /// Refuses what needs all models at the time reached.
    #[doc(hidden)]
    pub fn check_level(&mut self, refusal: &str) -> Result<()> {
        let is_ahead = self.is_ahead && self.failure.is_none();
        let Some(scheduler) = self.scheduler.as_mut().filter(|_| is_ahead) else { return Ok(()) };
        let next = scheduler.next(&mut self.coordinator, &mut self.injected, f64::INFINITY);
        let until = scheduler.until();
        if let Ok(Next::Level) = next {
            self.hand_back();
            return Ok(());
        }
        Err(Error::new(ErrorKind::Order, format!("{refusal} while models run ahead"))
            .with_help(format!("step on to t = {until} first")))
    }

    /// The time of the next cycle, if that is at or before `until`.
    #[inline]
    fn next_cycle(&mut self, until: f64) -> Result<Option<f64>> {
        loop {
            if let Some(scheduler) = self.scheduler.as_mut().filter(|_| self.is_ahead) {
                match scheduler.next(&mut self.coordinator, &mut self.injected, until)? {
                    Next::Cycle(stamp) => return Ok(Some(stamp.time())),
                    Next::Later => return Ok(None),
                    Next::Level => self.hand_back(),
                }
            }
            let (time, (after, through)) = (self.next_time(), self.allowed);
            if time > until || time == f64::INFINITY {
                return Ok(None);
            }
            let Some(scheduler) =
                self.scheduler.as_mut().filter(|_| after < time && time <= through)
            else {
                return Ok(Some(time));
            };
            scheduler.set_off(&self.coordinator, &self.injected, through);
            self.is_ahead = true;
        }
    }

    #[inline]
    fn cycle(&mut self, time: f64) -> Result<()> {
        let Self { coordinator, injected, outputs, scheduler, is_ahead, .. } = self;
        outputs.clear();
        coordinator.events().clear();
        if let Some(scheduler) = scheduler.as_mut().filter(|_| *is_ahead) {
            scheduler.take(coordinator)?;
            coordinator.reduce(true, time)?;
            take_outputs(coordinator, time, outputs);
            coordinator.clear_mail();
        } else {
            if let Some(due) = injected.first_entry().filter(|due| *due.key() == time.to_bits()) {
                for Message { port, value } in due.remove() {
                    coordinator.receive(time, port, value)?;
                }
            }
            if coordinator.next_time() == time {
                coordinator.compute_output(true)?;
                take_outputs(coordinator, time, outputs);
            }
            coordinator.transition(time)?;
        }
        if let Some(recorded) = &mut self.recorded {
            let logs = coordinator.events().extract_if(.., |event| event.port.is_empty());
            recorded.extend(logs.map(|event| event.value));
        }
        coordinator.events().sort_by(|a, b| (&a.model, &a.port).cmp(&(&b.model, &b.port)));
        Ok(())
    }
}

#[inline]
fn take_outputs(coordinator: &mut Coordinator, time: f64, outputs: &mut Vec<Event>) {
    if !coordinator.interface().outputs().is_empty() {
        let interface = coordinator.interface().clone();
        outputs.extend(coordinator.outputs().map(|Message { port, value }| {
            Event::new(time, Text::default(), interface.outputs()[port].name.clone(), value)
        }));
        outputs.sort_by(|a, b| a.port.cmp(&b.port));
    }
}
