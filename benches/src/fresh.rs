//! Runs that have a root process to themselves, so that no earlier benchmark's freed memory hides
//! what they take.

use std::path::Path;
use std::process::{Command, Stdio};

use serde::{Deserialize, Serialize};

use crate::devstone::{Stone, on_sambridge};
use crate::efp::Suite;
use crate::models::gauge;
use crate::{Result, Sample};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Job {
    /// So many rounds, a multiple of ten, with each process's memory after a tenth and at the end.
    Length(Suite, u64),
    /// The peak memory of building the suite and running one round.
    PeakOfSuite(Suite),
    /// The peak memory of building and running a DEVStone model.
    PeakOfStone(Stone),
    /// So many models added and removed, with the memory after a tenth and at the end.
    Turnover(u64),
}

impl Job {
    pub fn spawn(self, worker: &Path) -> Result<Sample> {
        let mut command = Command::new(worker);
        command.arg("--fresh").arg(serde_json::to_string(&self)?).stderr(Stdio::inherit());
        let output = command.output()?;
        if !output.status.success() {
            return Err(format!("the run's process ended with {}", output.status).into());
        }
        Ok(serde_json::from_slice(&output.stdout)?)
    }
}

/// Does a job in this process, and prints its sample.
pub(crate) fn work(job: &str) -> Result<()> {
    let worker = std::env::current_exe()?;
    let sample = match serde_json::from_str(job)? {
        Job::Length(suite, rounds) => length(suite, rounds, &worker)?,
        Job::PeakOfSuite(suite) => suite.start(&worker)?.advance(1)?,
        Job::PeakOfStone(stone) => on_sambridge::run(stone)?,
        Job::Turnover(rounds) => crate::groups::changes::turnover(rounds)?,
    };
    println!("{}", serde_json::to_string(&sample.with("peak_bytes", gauge::peak()?))?);
    Ok(())
}

fn length(suite: Suite, rounds: u64, worker: &Path) -> Result<Sample> {
    let mut running = suite.start(worker)?;
    let early = running.advance(rounds / 10)?.with("root_bytes", gauge::resident()?);
    let mut late = running.advance(rounds - rounds / 10)?.with("root_bytes", gauge::resident()?);
    late.seconds += early.seconds;
    for (name, bytes) in early.readings.iter().filter(|(name, _)| name.ends_with("_bytes")) {
        late = late.with(&format!("early_{name}"), *bytes);
    }
    let events = late.readings["events"] * rounds as f64;
    Ok(late.with("events", events))
}
