//! How a run survives a lost host: all hosts start again from the last checkpoint, and the cycles since
//! then are run once more, unseen. So neither the caller nor the outputs have anything to take back.

use sambridge_core::saved::write_value;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::checkpointing::Checkpointer;
use crate::{Checkpoint, Cycle, Error, ErrorKind, Event, Launcher, Monitor, Result, Scenario};
use crate::{Settings, Simulation, Text, Value};

pub(super) struct Recovery {
    pub launcher: Launcher,
    pub scenario: Scenario,
    pub settings: Settings,
    /// The checkpoint to go back to, or none for the start.
    pub base: Option<Checkpoint>,
    /// What has been injected since, and a digest of what the caller has seen.
    injections: Vec<Injection>,
    seen: Digest,
}

pub(super) struct Injection {
    /// The time and the number of cycles that had been reached.
    pub after: (f64, u64),
    pub time: f64,
    pub port: Text,
    pub value: Value,
}

#[derive(Default)]
struct Digest(u64, Vec<u8>);

impl Digest {
    fn add(&mut self, cycle: &Cycle<'_>) {
        let Self(digest, bytes) = self;
        bytes.clear();
        bytes.extend(cycle.time.to_le_bytes());
        for Event { model, port, value, .. } in cycle.outputs.iter().chain(cycle.events) {
            bytes.extend(model.bytes().chain(port.bytes()));
            // No message nests too deep for it.
            let _ = write_value(bytes, value);
        }
        *digest = xxh3_64_with_seed(bytes, *digest);
    }
}

impl Recovery {
    pub fn new(
        launcher: Launcher,
        scenario: Scenario,
        settings: Settings,
        base: Option<Checkpoint>,
    ) -> Self {
        Self { launcher, scenario, settings, base, injections: Vec::new(), seen: Digest::default() }
    }

    pub fn note_cycle(&mut self, cycle: &Cycle<'_>) {
        self.seen.add(cycle);
    }

    pub fn note_injection(&mut self, injection: Injection) {
        self.injections.push(injection);
    }

    pub fn move_base(&mut self, checkpoint: &Checkpoint, checkpointer: &Checkpointer) {
        let after = (checkpoint.time(), checkpoint.content.simulation.cycles);
        let waiting = checkpointer.handed.iter().map(|input| Injection {
            after,
            time: input.arrival,
            port: input.port.clone(),
            value: input.value.clone(),
        });
        (self.base, self.injections, self.seen.0) =
            (Some(checkpoint.clone()), waiting.collect(), 0);
    }

    /// Takes a simulation from the base to the time and the number of cycles that have been `reached`.
    pub fn catch_up(
        &self,
        simulation: &mut Simulation,
        reached: (f64, u64),
        checkpointer: &mut Checkpointer,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut seen = Digest::default();
        let mut run_to = |simulation: &mut Simulation, (time, cycles): (f64, u64)| {
            simulation.run_ahead_to(time.next_down());
            while simulation.cycles() < cycles {
                monitor.check()?;
                seen.add(&simulation.step_until(time)?.ok_or_else(went_otherwise)?);
                checkpointer.record(simulation)?;
            }
            match simulation.time() < time && simulation.step_until(time)?.is_some() {
                true => Err(went_otherwise()),
                false => Ok(()),
            }
        };
        for Injection { after, time, port, value } in &self.injections {
            run_to(simulation, *after)?;
            simulation.inject(*time, port.as_str(), value)?;
        }
        run_to(simulation, reached)?;
        if seen.0 == self.seen.0 { Ok(()) } else { Err(went_otherwise()) }
    }
}

fn went_otherwise() -> Error {
    Error::new(ErrorKind::Model, "the run has gone another way since its checkpoint, after a host was lost")
        .with_help("a model is not deterministic, or saves only a part of its state: `sambridge verify` finds it")
}
