//! What a run needs of its simulation to save it and to bring it back.

use std::collections::HashSet;

use super::Simulation;
use crate::coordinator::Coordinator;
use crate::network::Network;
use crate::saved::{ByPath, SavedNetwork, SavedSimulation};
use crate::{Error, ErrorKind, Message, Report, Result, Settings, Value};

#[doc(hidden)]
impl Simulation {
    /// Whether a step until `time` would run a cycle. It may wait for hosts to find that out.
    #[inline]
    pub fn has_cycle_by(&mut self, time: f64) -> Result<bool> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let next = self.next_cycle(time).map_err(|error| self.failure.insert(error).clone())?;
        Ok(next.is_some())
    }

    /// Whether no model is ahead or has a cycle left at the time reached, so that it can be saved.
    pub fn is_between_instants(&mut self) -> bool {
        self.check_level("").is_ok() && self.coordinator.next_time() > self.time
    }

    /// The batches of recorded inputs that have come since the last call.
    #[inline]
    pub fn take_recorded(&mut self) -> impl Iterator<Item = Value> {
        self.recorded.iter_mut().flat_map(|recorded| recorded.drain(..))
    }

    /// Its state. What was left of the input logs has then been [recorded](Self::take_recorded).
    pub fn save(&mut self) -> Result<SavedSimulation> {
        const REFUSAL: &str = "there can be no checkpoint";
        self.failure.clone().map_or(Ok(()), Err)?;
        self.check_level(REFUSAL)?;
        let Self { time, cycles, .. } = *self;
        if !self.is_between_instants() {
            return Err(Error::new(
                ErrorKind::Order,
                format!("{REFUSAL} before all cycles at t = {time} are done"),
            )
            .with_help(format!("run until t = {time} first")));
        }
        // A failure has lost some of the logs.
        let network =
            self.save_network().map_err(|it| self.failure.insert(it.at_time(time)).clone())?;
        let Report { transitions, messages, .. } = self.counts()?;
        let ports = self.interface().inputs();
        let injected = self.injected.iter().flat_map(|(&bits, messages)| {
            messages.iter().map(move |Message { port, value }| {
                (f64::from_bits(bits), ports[*port].name().into(), value.clone())
            })
        });
        let injected = injected.collect();
        Ok(SavedSimulation { time, cycles, transitions, messages, injected, network })
    }

    fn save_network(&mut self) -> Result<SavedNetwork> {
        let mut network = self.coordinator.save()?;
        let inputs = std::mem::take(&mut network.inputs);
        if let Some(recorded) = self.recorded.as_mut().filter(|_| !inputs.is_empty()) {
            recorded.push(SavedNetwork { inputs, ..SavedNetwork::default() }.to_value()?);
        }
        Ok(network)
    }

    /// Releases the models, and keeps only the time reached and why it has failed.
    pub fn give_up(&mut self, failure: Error) -> Result<()> {
        let interface = self.coordinator.interface().clone();
        let empty = Network { interface, members: Vec::new(), links: Vec::new() };
        (self.scheduler, self.failure) = (None, Some(failure));
        self.coordinator = Coordinator::start(empty, Settings::default())?;
        Ok(())
    }

    /// Brings a new simulation to a saved state. `recorded` is all that was recorded up to there.
    pub fn restore(
        &mut self,
        saved: &SavedSimulation,
        recorded: impl Iterator<Item = Result<Value>>,
    ) -> Result<()> {
        let mut network = saved.network.clone();
        if !network.nested.is_empty() {
            self.coordinator.restore(network.take_structures(), saved.time)?;
        }
        self.replay(saved, recorded)?;
        self.coordinator.restore(network, saved.time)?;
        // A coupled model that has been given its inputs again has counted along.
        let Report { transitions, messages, .. } = self.counts()?;
        self.coordinator.add_counts(
            saved.transitions.saturating_sub(transitions),
            saved.messages.saturating_sub(messages),
        );
        (self.time, self.cycles) = (saved.time, saved.cycles);
        saved
            .injected
            .iter()
            .try_for_each(|(time, port, value)| self.inject(*time, port.as_str(), value))
    }

    /// Joins batches, which come from one host each, so that all hosts have work at once.
    fn replay(
        &mut self,
        saved: &SavedSimulation,
        recorded: impl Iterator<Item = Result<Value>>,
    ) -> Result<()> {
        const AT_ONCE: usize = 16 << 20;
        let replayed: HashSet<_> = saved.replayed().collect();
        let mut recorded = recorded.filter(|_| !replayed.is_empty()).peekable();
        while recorded.peek().is_some() {
            let (mut inputs, mut size) = (ByPath::default(), 0);
            while let Some(batch) = recorded.next_if(|_| size < AT_ONCE) {
                let batch = SavedNetwork::from_value(&batch?)?.inputs;
                for (path, log) in batch.iter().filter(|(path, _)| replayed.contains(path)) {
                    size += log.len();
                    inputs.add(path, log);
                }
            }
            self.coordinator
                .restore(SavedNetwork { inputs, ..SavedNetwork::default() }, saved.time)?;
        }
        Ok(())
    }
}
