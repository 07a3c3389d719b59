//! One execution of a scenario.

mod saving;

use std::sync::atomic::Ordering::Relaxed;

use serde::Serialize;

use super::checkpointing::{CheckpointSummary, Checkpointer, Handed};
use super::hosts::{HostUse, Hosts};
use super::plan::Context;
use super::recovery::Recovery;
use super::replay::Tally;
use crate::builtin::Acceptor;
use crate::families::Families;
use crate::read::inputs::InputCheck;
use crate::run::runnable::sealed::Drive;
use crate::{Calendar, Cycle, Date, PortKey, Report, Result, Simulation, Text, Traffic, Value};

/// A scenario that is being run. The hosts that were started for it stop when it is dropped.
pub struct Run {
    simulation: Simulation,
    until: f64,
    input_check: InputCheck,
    context: Context,
    /// Each host's traffic before the first cycle.
    setup: Vec<Traffic>,
    hosts: Hosts,
    pub(super) checkpointer: Option<Box<Checkpointer>>,
    pub(super) recovery: Option<Box<Recovery>>,
    pub(super) checkpoints: CheckpointSummary,
}

/// What a run has come to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The time reached.
    pub time: f64,
    /// Its date, if the scenario has a `start`.
    pub date: Option<Date>,
    /// The number of cycles.
    pub cycles: u64,
    /// The models' results, and the counts of transitions and messages.
    pub report: Report,
    /// Each host's name, and its traffic since the models were initialized.
    pub hosts: Vec<(String, Traffic)>,
    /// The hosts that could not run ahead freely, each with the reason in words.
    pub held_back: Vec<(String, String)>,
    /// Why the run has ended early, if a model has [ended it](crate::Model::ends_run).
    pub ended_early: Option<String>,
    /// What it has saved, resumed and recovered from.
    pub checkpoints: CheckpointSummary,
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub(crate) families: Families,
}

impl Run {
    pub(super) fn new(
        simulation: Simulation,
        until: f64,
        input_check: InputCheck,
        context: Context,
        hosts: Hosts,
    ) -> Self {
        let (setup, (checkpointer, recovery, checkpoints)) = (hosts.traffic(), Default::default());
        Self {
            simulation,
            until,
            input_check,
            context,
            setup,
            hosts,
            checkpointer,
            recovery,
            checkpoints,
        }
    }

    /// The scenario's `until`, which is infinite if it has none.
    pub fn until(&self) -> f64 {
        self.until
    }

    /// What its times mean.
    pub fn calendar(&self) -> &Calendar {
        &self.context.calendar
    }

    /// The simulation, for its time and its ports.
    pub fn simulation(&self) -> &Simulation {
        &self.simulation
    }

    /// As [`Simulation::inject`].
    pub fn inject<T>(&mut self, time: f64, port: impl PortKey, message: &T) -> Result<()>
    where
        T: Serialize + ?Sized,
    {
        if self.checkpointer.is_none() {
            return self.simulation.inject(time, port, message);
        }
        let port = port.locate(self.simulation.interface().inputs(), "input")?;
        let value = Value::encode(message)?;
        self.simulation.inject(time, port, &value).map(|()| self.note_injection(time, port, value))
    }

    /// As [`Simulation::run_ahead_to`].
    pub fn run_ahead_to(&mut self, until: f64) {
        match &mut self.checkpointer {
            Some(checkpointer) => checkpointer.run_ahead_to(&mut self.simulation, until),
            None => self.simulation.run_ahead_to(until),
        }
    }

    #[cfg(feature = "report")]
    pub(crate) fn stop_running_ahead(&mut self) -> Option<f64> {
        self.checkpointer.iter_mut().for_each(|it| it.stay_level());
        self.simulation.stop_running_ahead()
    }

    #[cfg(feature = "report")]
    pub(crate) fn keep_near(&mut self) {
        self.simulation.keep_near(true);
    }

    /// Runs the next cycle, if there is one at or before the scenario's `until`.
    #[inline]
    pub fn step(&mut self) -> Result<Option<Cycle<'_>>> {
        self.step_until(self.until)
    }

    /// As [`Simulation::step_until`]. It also fails once a host is lost or the run is interrupted.
    #[inline]
    pub fn step_until(&mut self, until: f64) -> Result<Option<Cycle<'_>>> {
        if self.checkpointer.is_some() {
            return self.step_and_save(until);
        }
        self.check_hosts()?;
        self.step_plainly(until)
    }

    #[inline]
    fn check_hosts(&mut self) -> Result<()> {
        let Self { simulation, hosts, .. } = self;
        let checked = hosts.monitor.check().or_else(|error| simulation.abandon(error));
        checked.map_err(|error| hosts.fail(error.at_time(simulation.time())))
    }

    #[inline]
    fn step_plainly(&mut self, until: f64) -> Result<Option<Cycle<'_>>> {
        let Self { simulation, hosts, .. } = self;
        // A time that is no number is refused, and leaves the run as it was.
        simulation
            .step_until(until)
            .map_err(|error| if until.is_nan() { error } else { hosts.fail(error) })
    }

    /// Asks every model for its result at the time reached.
    pub fn summary(&mut self) -> Result<Summary> {
        // To be refused leaves the run as it was.
        self.simulation.check_level("there are no results")?;
        let ((hosts, held_back), mut report) = self.recovering(|run| {
            let traffic = (run.traffic(), run.held_back());
            Ok((traffic, run.simulation.report().map_err(|error| run.hosts.fail(error))?))
        })?;
        report.remarks.notes.clone_from(&self.context.warnings);
        let ended_early = self.simulation.has_ended().then(|| {
            let mut results = report.results.iter();
            let reason = results.find_map(|(path, result)| Acceptor::reason(path, result));
            reason.map_or("a model asked for that".into(), |reason| format!("acceptor {reason}"))
        });
        let (time, cycles) = (self.simulation.time(), self.simulation.cycles());
        let (date, families) = (self.calendar().date_of(time), self.context.families.clone());
        let checkpoints = self.checkpoints.clone();
        Ok(Summary {
            time,
            date,
            cycles,
            report,
            hosts,
            held_back,
            ended_early,
            checkpoints,
            families,
        })
    }

    /// As [`Report::warnings`], without asking any model for its result.
    #[cfg(feature = "report")]
    pub(crate) fn warnings(&mut self) -> Result<Vec<String>> {
        // A host that has been lost is left for `finish` to tell of.
        Ok([self.context.warnings.clone(), self.simulation.warnings()?].concat())
    }

    /// Releases the models and stops the hosts, as dropping it does, and tells if a host was lost
    /// or ended badly, or the run was interrupted meanwhile. Both wait for as long as a host takes
    /// to exit, up to its `deadline`. An earlier failure is not told again.
    ///
    /// A run that keeps checkpoints saves its last one first.
    pub fn finish(mut self) -> Result<()> {
        let (monitor, time) = (self.hosts.monitor.clone(), self.simulation.time());
        let failed = self.hosts.failed.load(Relaxed);
        let saved = if failed { Ok(()) } else { self.save_at_end().and(self.written()) };
        monitor.set_recoverable(Vec::new());
        let outcome = saved.and(monitor.conclude(self));
        if failed { Ok(()) } else { outcome.map_err(|error| error.at_time(time)) }
    }

    pub(crate) fn held_back(&self) -> Vec<(String, String)> {
        self.simulation.holds().iter().map(|(host, why)| (host.to_string(), why.clone())).collect()
    }

    /// As [`Summary::hosts`]. It asks no model, so it also serves after a failure.
    pub(crate) fn traffic(&self) -> Vec<(String, Traffic)> {
        let traffic = |(host, setup): (&HostUse, &Traffic)| {
            let mut traffic = host.connection.traffic();
            traffic.round_trips -= setup.round_trips;
            traffic.bytes_sent -= setup.bytes_sent;
            traffic.waited -= setup.waited;
            traffic.bytes_received -= setup.bytes_received;
            (host.connection.name().to_owned(), traffic)
        };
        self.hosts.uses.iter().zip(&self.setup).map(traffic).collect()
    }
}

impl Drive for Run {
    fn simulation(&self) -> &Simulation {
        &self.simulation
    }

    fn input_check(&self) -> InputCheck {
        self.input_check.clone()
    }

    fn attend(&mut self) -> Result<()> {
        self.recovering(|run| run.save_if_due(run.simulation.time()))
    }

    fn note_replayed(&mut self, time: f64, port: Text, value: Value, tally: Tally, left: usize) {
        if let Some(checkpointer) = &mut self.checkpointer {
            let now = self.simulation.time();
            let arrival = self.simulation.rounded(time).max(now);
            checkpointer.note_replayed(Handed { arrival, port, value, tally }, now, left);
        }
    }

    fn inject_value(&mut self, time: f64, port: &str, value: &Value) -> Result<()> {
        self.inject(time, port, value)
    }

    fn advance(&mut self, until: f64) -> Result<Option<Cycle<'_>>> {
        self.step_until(until)
    }
}
