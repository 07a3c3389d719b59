//! What decides when a run's cycles happen, and brings its inputs.

use std::path::PathBuf;
use std::time::Duration;

use crate::write::recording::Recorder;
use crate::{Cycle, ErrorKind, Plan, RealTime, Replay, Result, Run};

/// The pace that a caller asks for.
#[derive(Default)]
#[expect(missing_docs, reason = "the fields are the command's flags")]
pub enum PaceOptions {
    /// As fast as it goes.
    #[default]
    FullSpeed,
    /// The same, with inputs from a file. With `past_its_end`, a recording does not end the run.
    Replay { inputs: PathBuf, past_its_end: bool },
    /// By the wall clock.
    RealTime { factor: f64, tolerance: Option<Duration>, record: Option<PathBuf> },
}

pub(super) enum Pace {
    FullSpeed,
    Replay(Replay),
    RealTime(RealTime),
}

impl Pace {
    /// It writes nothing yet. `poll` is called during long waits.
    pub fn new(
        options: &PaceOptions,
        plan: &Plan,
        poll: Option<fn() -> Result<()>>,
    ) -> Result<Self> {
        Ok(match options {
            PaceOptions::FullSpeed => Self::FullSpeed,
            PaceOptions::Replay { inputs, past_its_end } => {
                let replay = Replay::read(inputs, &plan.input_check()).map_err(|error| {
                    if error.kind() != ErrorKind::Invalid || !plan.interface().inputs().is_empty() {
                        return error;
                    }
                    error.with_help(
                        "the scenario has no `inputs` at its top: declare and couple them",
                    )
                })?;
                Self::Replay(if *past_its_end { replay.without_end() } else { replay })
            }
            PaceOptions::RealTime { factor, tolerance, .. } => {
                let real_time =
                    tolerance.iter().copied().fold(RealTime::new(*factor)?, RealTime::tolerance);
                Self::RealTime(poll.into_iter().fold(real_time, RealTime::on_wait))
            }
        })
    }

    /// Creates the recording, if `options` ask for one.
    pub fn record(&mut self, options: &PaceOptions) -> Result<Option<Recorder>> {
        match (self, options) {
            (Self::RealTime(real_time), PaceOptions::RealTime { record: Some(path), .. }) => {
                real_time.start_recording(path).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The time at which a recording ends.
    pub fn until(&self) -> Option<f64> {
        if let Self::Replay(replay) = self { replay.until() } else { None }
    }

    pub fn real_time(&self) -> Option<&RealTime> {
        if let Self::RealTime(real_time) = self { Some(real_time) } else { None }
    }

    /// Lets the models run ahead as far as this pace allows. Returns the time to step to, after which
    /// it has to be called again unless that is `until`.
    pub fn run_ahead_to(&mut self, run: &mut Run, until: f64) -> Result<f64> {
        match self {
            Self::FullSpeed => run.run_ahead_to(until),
            Self::Replay(replay) => return replay.run_ahead_to(run, until),
            Self::RealTime(_) => {}
        }
        Ok(until)
    }

    #[inline]
    pub fn step_until<'a>(&mut self, run: &'a mut Run, until: f64) -> Result<Option<Cycle<'a>>> {
        match self {
            Self::FullSpeed => run.step_until(until),
            Self::Replay(replay) => replay.step_until(run, until),
            Self::RealTime(real_time) => real_time.step_until(run, until),
        }
    }

    /// Takes no more input, and ends the recording.
    pub fn finish(&mut self) -> Result<()> {
        if let Self::RealTime(real_time) = self { real_time.finish() } else { Ok(()) }
    }
}
