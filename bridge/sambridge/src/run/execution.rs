//! One execution of a scenario.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sambridge_core::network::Network;
use sambridge_core::suggest;
use serde::Serialize;

use crate::build::Placement;
use crate::builtin::Acceptor;
use crate::read::inputs::InputCheck;
use crate::run::runnable::sealed::Drive;
use crate::{
    Connection, Coupled, CoupledAdapter, Cycle, Error, ErrorKind, Interface, Model, Monitor,
};
use crate::{PortKey, Report, Result, Settings, Simulation, Traffic, Value};

/// A scenario whose hosts are up, whose models exist and whose couplings hold. No model has been
/// initialized. The hosts that were started for it stop when it is dropped.
pub struct Plan {
    network: Network<Box<dyn Model>>,
    settings: Settings,
    until: f64,
    pub(crate) placement: Placement,
    hosts: Hosts,
}

pub(crate) struct HostUse {
    pub connection: Connection,
    /// The paths of its models, listed for a message.
    pub models: String,
}

impl HostUse {
    pub fn name_models(error: Error, models: &str) -> Error {
        let (first, rest) = error.message().split_once('\n').unwrap_or((error.message(), ""));
        let message = format!("{first}\nits models: {models}\n{rest}");
        error.with_message(message)
    }
}

struct Hosts {
    uses: Vec<HostUse>,
    monitor: Monitor,
    /// Whether the caller has been given an error.
    failed: AtomicBool,
}

impl Hosts {
    /// Ends the run for all hosts, and says which models a lost one had.
    #[cold]
    fn fail(&self, error: Error) -> Error {
        self.failed.store(true, Relaxed);
        let error = crate::launch::name_the_limit(error);
        self.monitor.raise(error.clone());
        let lost = error.host().filter(|_| error.kind() == ErrorKind::Host);
        match self.uses.iter().find(|host| Some(host.connection.name()) == lost) {
            Some(host) => HostUse::name_models(error, &host.models),
            None => error,
        }
    }
}

impl Plan {
    pub(crate) fn new(
        network: Network<Box<dyn Model>>,
        settings: Settings,
        until: f64,
        uses: Vec<HostUse>,
        monitor: Monitor,
    ) -> Self {
        Self {
            network,
            settings,
            until,
            placement: Placement::default(),
            hosts: Hosts { uses, monitor, failed: AtomicBool::new(false) },
        }
    }

    /// The plan of a coupled model that was built in code, which has no `until`.
    pub fn from_coupled(model: Coupled, settings: Settings) -> Result<Self> {
        Ok(Self::new(model.flatten()?, settings, f64::INFINITY, Vec::new(), Monitor::new()))
    }

    /// The top-level `inputs` and `outputs`.
    pub fn interface(&self) -> &Interface {
        &self.network.interface
    }

    /// The dotted path and the ports of each model that has a type.
    pub fn models(&self) -> impl ExactSizeIterator<Item = (&str, &Interface)> {
        self.network.members.iter().map(|member| (member.path.as_str(), &*member.interface))
    }

    /// The hosts that have models.
    pub fn hosts(&self) -> impl ExactSizeIterator<Item = &Connection> {
        self.hosts.uses.iter().map(|host| &host.connection)
    }

    /// The dotted path of each model that has a host, and that host's name. With
    /// [`jobs`](crate::Launcher::jobs), the copies of a host `a` are `a#2`, `a#3` and so on.
    pub fn placement(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.placement.hosts.iter().map(|(path, host)| (path.as_str(), host.as_str()))
    }

    /// As [`Settings::lockstep`].
    pub fn lockstep(mut self, lockstep: bool) -> Self {
        self.settings.lockstep = lockstep;
        self
    }

    /// Says whether each cycle is to keep its events. By default it does not.
    pub fn traced(mut self, trace: bool) -> Self {
        self.settings.trace = trace;
        self
    }

    /// Limits the trace to the ports that match this pattern or another given so, as in
    /// [`Settings::watch`]. A pattern that matches none is refused.
    pub fn watch(mut self, pattern: &str) -> Result<Self> {
        let matches = Settings::matcher(pattern);
        let ports = || {
            self.models()
                .flat_map(|(path, own)| own.outputs().iter().map(move |p| (path, p.name())))
        };
        if !ports().any(|(path, port)| matches(path, port)) {
            let all: Vec<_> = ports().map(|(path, port)| format!("{path}.{port}")).collect();
            let names = ports().map(|(path, _)| path).chain(all.iter().map(String::as_str));
            let near =
                suggest::nearest(pattern, names).map(|near| format!("did you mean `{near}`? "));
            let (near, all) =
                (near.unwrap_or_default(), suggest::list(all.iter().map(String::as_str)));
            return Err(Error::invalid(format!("no output of a model matches `{pattern}`"))
                .with_help(format!(
                    "{near}a pattern may hold `*` and `?`; the outputs are {all}"
                )));
        }
        self.settings.watch.push(pattern.into());
        Ok(self)
    }

    /// Says whether to measure each model's work and the waits for each host. By default it is not.
    pub fn profiled(mut self, profile: bool) -> Self {
        self.settings.profile = profile;
        self
    }

    #[cfg(feature = "report")]
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    #[cfg(feature = "report")]
    pub(crate) fn network(&self) -> &Network<Box<dyn Model>> {
        &self.network
    }

    pub(crate) fn input_check(&self) -> InputCheck {
        InputCheck::of(&self.network)
    }

    /// As [`Run::finish`].
    #[cfg(feature = "cli")]
    pub(crate) fn finish(self) -> Result<()> {
        self.hosts.monitor.clone().conclude(self)
    }

    /// Initializes every model.
    pub fn start(self) -> Result<Run> {
        let input_check = self.input_check();
        let Self { network, settings, until, hosts, .. } = self;
        let simulation = Simulation::from_network(network, settings);
        let simulation = simulation.map_err(|error| hosts.fail(error.at_time(0.0)))?;
        let setup = hosts.uses.iter().map(|host| host.connection.traffic()).collect();
        Ok(Run { simulation, until, input_check, setup, hosts })
    }

    /// The scenario as one atomic model, to be part of another. Its `until` no longer applies.
    pub fn into_model(self) -> CoupledAdapter {
        CoupledAdapter::from_network(self.network, self.settings).opaque()
    }
}

/// A scenario that is being run. The hosts that were started for it stop when it is dropped.
pub struct Run {
    simulation: Simulation,
    until: f64,
    input_check: InputCheck,
    /// Each host's traffic before the first cycle.
    setup: Vec<Traffic>,
    hosts: Hosts,
}

/// What a run has come to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The time reached.
    pub time: f64,
    /// The number of cycles.
    pub cycles: u64,
    /// The models' results, and the counts of transitions and messages.
    pub report: Report,
    /// Each host's name, and its traffic since the models were initialized.
    pub hosts: Vec<(String, Traffic)>,
    /// The hosts that could not run ahead freely, each with the reason in words.
    pub held_back: Vec<(String, String)>,
    /// Why the run has ended early, if a model has [ended it](Model::ends_run).
    pub ended_early: Option<String>,
}

impl Run {
    /// The scenario's `until`, which is infinite if it has none.
    pub fn until(&self) -> f64 {
        self.until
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
        self.simulation.inject(time, port, message)
    }

    /// As [`Simulation::run_ahead_to`].
    pub fn run_ahead_to(&mut self, until: f64) {
        self.simulation.run_ahead_to(until);
    }

    #[cfg(feature = "report")]
    pub(crate) fn simulation_mut(&mut self) -> &mut Simulation {
        &mut self.simulation
    }

    /// Runs the next cycle, if there is one at or before the scenario's `until`.
    #[inline]
    pub fn step(&mut self) -> Result<Option<Cycle<'_>>> {
        self.step_until(self.until)
    }

    /// As [`Simulation::step_until`]. It also fails once a host is lost or the run is interrupted.
    #[inline]
    pub fn step_until(&mut self, until: f64) -> Result<Option<Cycle<'_>>> {
        let Self { simulation, hosts, .. } = self;
        let checked = hosts.monitor.check().or_else(|error| simulation.abandon(error));
        checked.map_err(|error| hosts.fail(error.at_time(simulation.time())))?;
        // A time that is no number is refused, and leaves the run as it was.
        simulation
            .step_until(until)
            .map_err(|error| if until.is_nan() { error } else { hosts.fail(error) })
    }

    /// Asks every model for its result at the time reached.
    pub fn summary(&mut self) -> Result<Summary> {
        // To be refused leaves the run as it was.
        self.simulation.check_level("there are no results")?;
        let (hosts, held_back) = (self.traffic(), self.held_back());
        let report = self.simulation.report().map_err(|error| self.hosts.fail(error))?;
        let ended_early = self.simulation.has_ended().then(|| {
            let mut results = report.results.iter();
            let reason = results.find_map(|(path, result)| Acceptor::reason(path, result));
            reason.map_or("a model asked for that".into(), |reason| format!("acceptor {reason}"))
        });
        let (time, cycles) = (self.simulation.time(), self.simulation.cycles());
        Ok(Summary { time, cycles, report, hosts, held_back, ended_early })
    }

    /// As [`Report::warnings`], without asking any model for its result.
    #[cfg(feature = "report")]
    pub(crate) fn warnings(&mut self) -> Result<Vec<String>> {
        // A host that has been lost is left for `finish` to tell of.
        self.simulation.warnings()
    }

    /// Releases the models and stops the hosts, as dropping it does, and tells if a host was lost
    /// or ended badly, or the run was interrupted meanwhile. Both wait for as long as a host takes
    /// to exit, up to its `deadline`. An earlier failure is not told again.
    pub fn finish(self) -> Result<()> {
        let (monitor, time) = (self.hosts.monitor.clone(), self.simulation.time());
        let failed = self.hosts.failed.load(Relaxed);
        let outcome = monitor.conclude(self);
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

    fn check(&self) -> Result<()> {
        let fail = |error: Error| self.hosts.fail(error.at_time(self.simulation.time()));
        self.hosts.monitor.check().map_err(fail)
    }

    fn inject_value(&mut self, time: f64, port: &str, value: &Value) -> Result<()> {
        self.inject(time, port, value)
    }

    fn advance(&mut self, until: f64) -> Result<Option<Cycle<'_>>> {
        self.step_until(until)
    }
}
