//! The flags for checkpoints, and what a run says about them.

use std::fmt::Write;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use indicatif::HumanBytes;
use sambridge_core::suggest;

use super::args::{seconds, time};
use super::summary::count;
use crate::read::text::nearby;
use crate::{Calendar, Checkpoint, CheckpointSummary, Checkpoints, Result, Value};

#[derive(Args)]
#[command(next_help_heading = "Checkpoints")]
pub(super) struct CheckpointArgs {
    /// Save the run in DIR: at intervals, at its end, on SIGUSR1, and before it stops on SIGTERM or Ctrl-C
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,
    /// Save at each multiple of this logical time or duration
    #[arg(long, value_name = "T", value_parser = time, requires = "checkpoint")]
    checkpoint_every: Option<Value>,
    /// Save after so many seconds of wall time [default: 600, without --checkpoint-every]
    #[arg(long, value_name = "S", value_parser = seconds, requires = "checkpoint")]
    checkpoint_seconds: Option<Duration>,
    /// Go on from the newest checkpoint in DIR, or from one of its files
    #[arg(long, value_name = "DIR")]
    resume: Option<PathBuf>,
    /// Up to N times, start the hosts again from the last checkpoint when one is lost
    #[arg(long, value_name = "N", requires = "checkpoint")]
    recover: Option<u32>,
}

impl CheckpointArgs {
    /// The options but for the logical interval, which takes a calendar.
    pub fn checkpoints(&self) -> Option<Checkpoints> {
        let checkpoints =
            Checkpoints::new(self.checkpoint.as_ref()?).recover(self.recover.unwrap_or(0));
        Some(self.checkpoint_seconds.into_iter().fold(checkpoints, Checkpoints::seconds))
    }

    pub fn with_interval(
        &self,
        checkpoints: Checkpoints,
        calendar: &Calendar,
    ) -> Result<Checkpoints> {
        let every =
            self.checkpoint_every.clone().map(|every| calendar.duration(every)).transpose()?;
        Ok(every.into_iter().fold(checkpoints, Checkpoints::every))
    }

    pub fn resumed(&self) -> Result<Option<Checkpoint>> {
        let open = |path| Checkpoint::open_for(path, self.checkpoint.as_deref());
        self.resume.as_deref().map_or(Ok(None), open)
    }
}

pub(super) fn render(summary: &CheckpointSummary, text: &mut String) {
    let CheckpointSummary { resumed, saved, last, replayed, recorded_bytes, recovered } = summary;
    if let Some((time, took)) = resumed {
        let _ = writeln!(text, "resumed at t = {time} in {:.3} s", took.as_secs_f64());
    }
    for (host, time) in recovered {
        let _ = writeln!(text, "recovered from the loss of host {host} at t = {time}");
    }
    if let Some((time, path)) = last {
        let _ = writeln!(
            text,
            "saved {}, the last at t = {time} as {}",
            count(*saved, "checkpoint"),
            nearby(path).display()
        );
    }
    if !replayed.is_empty() {
        let _ = writeln!(
            text,
            "saved as their recorded inputs: {}; those take {}, and a resume repeats these models' work",
            suggest::list(replayed.iter().map(String::as_str)),
            HumanBytes(*recorded_bytes)
        );
    }
}
