//! The processes that a benchmark's models live in.

use std::path::Path;

use sambridge::{
    Catalogue, Component, Connection, HostSpec, Launcher, Params, Transport, TransportKind,
};
use sambridge::{Coupled, Settings, Simulation};
use serde::{Deserialize, Serialize};

use crate::case::check;
use crate::{Result, models};

/// A simulation whose hosts run ahead, or else take each cycle together.
pub(crate) fn simulate(top: Coupled, lockstep: bool) -> Result<Simulation> {
    let mut settings = Settings::default();
    settings.lockstep = lockstep;
    Ok(Simulation::with_settings(top, settings)?)
}

/// How frames travel.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Link {
    Shm,
    Grpc,
}

impl Link {
    pub const BOTH: [Self; 2] = [Self::Shm, Self::Grpc];

    pub fn name(self) -> &'static str {
        match self {
            Self::Shm => "shm",
            Self::Grpc => "grpc",
        }
    }

    /// Starts a host, and refuses a silent fallback to another transport.
    pub fn connect(self, name: &str, host: &HostSpec) -> Result<Connection> {
        let (transport, expected) = match self {
            Self::Shm => (Transport::Auto, TransportKind::SharedMemory),
            Self::Grpc => (Transport::Grpc, TransportKind::GrpcStream),
        };
        let connection = Launcher::new().transport(transport).connect(name, host)?;
        check("the transport", connection.traffic().transport, expected)?;
        Ok(connection)
    }
}

/// The root's own process, and any hosts.
pub(crate) struct Hosts {
    own: Catalogue,
    connections: Vec<Connection>,
}

impl Hosts {
    pub fn none() -> Self {
        Self { own: models::catalogue(), connections: Vec::new() }
    }

    pub fn start(worker: &Path, count: usize, link: Link) -> Result<Self> {
        let spec = HostSpec::command([worker.as_os_str(), "--serve".as_ref()]);
        let connections = (0..count).map(|index| link.connect(&format!("host{index}"), &spec));
        Ok(Self { connections: connections.collect::<Result<_>>()?, ..Self::none() })
    }

    pub fn count(&self) -> usize {
        self.connections.len()
    }

    /// The host whose turn the model of that number is, if there are any.
    pub fn take_turns(&self, number: u32) -> Option<usize> {
        (number as usize).checked_rem(self.count())
    }

    /// A model on the host of that number, or else in the root's process.
    pub fn create(&self, host: Option<usize>, name: &str, params: Params) -> Result<Component> {
        Ok(match host {
            Some(host) => self.connections[host].create(name, params)?.into(),
            None => self.own.create(name, params)?.into(),
        })
    }

    /// The frames sent so far, to all hosts together.
    pub fn round_trips(&self) -> u64 {
        self.connections.iter().map(|connection| connection.traffic().round_trips).sum()
    }
}
