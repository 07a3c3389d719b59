//! The hosts of one run.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::{Connection, Error, ErrorKind, Monitor, Traffic};

pub(crate) struct HostUse {
    pub connection: Connection,
    /// The paths of its models, listed for a message.
    pub models: String,
    /// Whether the run has started it.
    pub is_started: bool,
}

impl HostUse {
    pub fn name_models(error: Error, models: &str) -> Error {
        let (first, rest) = error.message().split_once('\n').unwrap_or((error.message(), ""));
        let message = format!("{first}\nits models: {models}\n{rest}");
        error.with_message(message)
    }
}

pub(super) struct Hosts {
    pub uses: Vec<HostUse>,
    pub monitor: Monitor,
    /// Whether the caller has been given an error.
    pub failed: AtomicBool,
}

impl Hosts {
    pub fn traffic(&self) -> Vec<Traffic> {
        self.uses.iter().map(|host| host.connection.traffic()).collect()
    }

    pub fn started(&self) -> Vec<String> {
        self.uses.iter().filter(|it| it.is_started).map(|it| it.connection.name().into()).collect()
    }

    /// Ends the run for all hosts, and says which models a lost one had.
    #[cold]
    pub fn fail(&self, error: Error) -> Error {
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
