//! One execution of a scenario.

use sambridge_core::network::Network;
use serde::Serialize;

use crate::{Connection, CoupledAdapter, Cycle, Error, ErrorKind, Interface, Model, Monitor};
use crate::{PortKey, Report, Result, Settings, Simulation, Traffic};

/// A scenario whose hosts are up, whose models exist and whose couplings hold. No model has been
/// initialized. The hosts that were started for it stop when it is dropped.
pub struct Plan {
    network: Network<Box<dyn Model>>,
    settings: Settings,
    until: f64,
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
}

impl Hosts {
    /// Ends the run for all hosts, and says which models a lost one had.
    #[cold]
    fn fail(&self, error: Error) -> Error {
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
        Self { network, settings, until, hosts: Hosts { uses, monitor } }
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

    /// Says whether each cycle is to keep its events. By default it does not.
    pub fn traced(mut self, trace: bool) -> Self {
        self.settings.trace = trace;
        self
    }

    /// Initializes every model.
    pub fn start(self) -> Result<Run> {
        let Self { network, settings, until, hosts } = self;
        let simulation = Simulation::from_network(network, settings);
        let simulation = simulation.map_err(|error| hosts.fail(error.at_time(0.0)))?;
        let setup = hosts.uses.iter().map(|host| host.connection.traffic()).collect();
        Ok(Run { simulation, until, setup, hosts })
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

    /// Runs the next cycle, if there is one at or before the scenario's `until`.
    #[inline]
    pub fn step(&mut self) -> Result<Option<Cycle<'_>>> {
        self.step_until(self.until)
    }

    /// As [`Simulation::step_until`]. It also fails once a host is lost or the run is interrupted.
    #[inline]
    pub fn step_until(&mut self, until: f64) -> Result<Option<Cycle<'_>>> {
        let Self { simulation, hosts, .. } = self;
        hosts.monitor.check().map_err(|error| hosts.fail(error.at_time(simulation.time())))?;
        simulation.step_until(until).map_err(|error| hosts.fail(error))
    }

    /// Asks every model for its result at the time reached.
    pub fn summary(&mut self) -> Result<Summary> {
        let traffic = |(host, setup): (&HostUse, &Traffic)| {
            let mut traffic = host.connection.traffic();
            traffic.round_trips -= setup.round_trips;
            traffic.bytes_sent -= setup.bytes_sent;
            traffic.waited -= setup.waited;
            traffic.bytes_received -= setup.bytes_received;
            (host.connection.name().to_owned(), traffic)
        };
        let hosts = self.hosts.uses.iter().zip(&self.setup).map(traffic).collect();
        let report = self.simulation.report().map_err(|error| self.hosts.fail(error))?;
        Ok(Summary {
            time: self.simulation.time(),
            cycles: self.simulation.cycles(),
            report,
            hosts,
        })
    }
}
