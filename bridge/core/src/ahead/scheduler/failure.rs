//! How a stretch ends once something has failed: the parts that are behind catch up with that.

use std::time::{Duration, Instant};

use super::{Host, Scheduler};
use crate::ahead::{Stamp, Standing};
use crate::coordinator::Coordinator;
use crate::{Error, ErrorKind, Result};

/// How long parts may take to catch up with a failure that no trace is kept of. With a trace, how long
/// they may stand still once a host is lost.
const GRACE: Duration = Duration::from_millis(500);

const VAGUE: &str = "that is the last time that it was heard from; with `--lockstep` it is exact";

impl Scheduler {
    /// Such a part may have waited for hosts of its own, or run a model that was interrupted.
    pub(super) fn conclude_own(
        &mut self,
        root: &mut Coordinator,
        part: usize,
        outcome: Result<Standing>,
    ) {
        let trouble = outcome.as_ref().err().filter(|error| error.is_from_outside()).cloned();
        self.conclude(part, outcome);
        trouble.into_iter().for_each(|error| self.abandon(root, error));
    }

    /// Ends the stretch before the cycle in which something has failed, unless it ends earlier.
    #[cold]
    pub(super) fn fail(&mut self, stamp: Stamp, error: Error) {
        if self.failure.is_some() && stamp >= self.limit {
            return;
        }
        let error = if stamp == Stamp::NEVER { error } else { error.at_time(stamp.time()) };
        if !self.is_traced {
            self.deadline.get_or_insert(Instant::now() + GRACE);
        } else if error.kind() != ErrorKind::Interrupted {
            self.hosts[0].line.announce(&error);
        }
        (self.failure, self.limit, self.is_idle) = (Some(error), self.limit.min(stamp), false);
    }

    /// Ends the run for a cause outside its models: a lost host, or an interruption.
    #[cold]
    pub fn abandon(&mut self, root: &mut Coordinator, error: Error) {
        let is_named =
            |host: &Host| error.kind() == ErrorKind::Host && error.host() == Some(&host.name);
        let lost = self.hosts.iter().position(|host| is_named(host) && !host.is_lost);
        let is_interruption = error.kind() == ErrorKind::Interrupted;
        let is_over = self.failure.is_some() && self.limit <= self.frontier;
        if is_over || self.deadline.is_some() && lost.is_none() && !is_interruption {
            return;
        }
        (0..self.hosts.len()).for_each(|host| _ = self.collect_from(root, host, true));
        self.frontier = self.horizons.update(&mut self.parts);
        let parts = lost.iter().flat_map(|&host| &self.hosts[host].parts);
        let states = Vec::from_iter(parts.map(|&part| &self.parts.states[part]));
        match states.iter().find(|state| state.is_busy).map(|state| state.due) {
            Some(under_way) => {
                let reached = states.iter().map(|state| state.due).fold(under_way, Stamp::min);
                let error = match lost.and_then(|host| self.hosts[host].line.whereabouts()) {
                    Some(time) => error.at_time(time.max(under_way.time())),
                    None if error.help().is_none() => error.with_help(VAGUE),
                    None => error,
                };
                self.fail(under_way, error);
                self.limit = self.limit.min(reached);
            }
            None if self.failure.is_none() => self.fail(self.frontier.min(self.limit), error),
            None => {}
        }
        lost.into_iter()
            .for_each(|host| (self.hosts[host].is_lost, self.hosts[host].busy) = (true, 0));
        self.is_idle = false;
        let deadline = Instant::now() + GRACE;
        self.deadline = Some(self.deadline.map_or(deadline, |earlier| earlier.min(deadline)));
        if is_interruption {
            self.limit = self.limit.min(self.frontier);
        }
    }

    /// Gives up catching up once its time is over.
    pub(super) fn check_deadline(&mut self, has_advanced: bool) {
        let Some(deadline) = &mut self.deadline else { return };
        if self.is_traced && has_advanced {
            *deadline = Instant::now() + GRACE;
        } else if Instant::now() >= *deadline {
            self.limit = self.limit.min(self.frontier);
        }
    }

    /// Says so if the parts have not caught up with the failure.
    #[cold]
    pub(super) fn with_shortfall(&self, error: Error) -> Error {
        let reached = self.limit.time();
        if error.kind() == ErrorKind::Interrupted || error.time().is_none_or(|time| time <= reached)
        {
            return error;
        }
        let before = error.help().map_or(String::new(), |help| format!("{help}\n"));
        error.with_help(format!(
            "{before}other models were stopped at t = {reached}, and may have failed sooner; \
             `--lockstep` keeps them together"
        ))
    }
}
