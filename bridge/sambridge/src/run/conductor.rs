//! The one way to take a plan to its end: it keeps the pace, feeds the sinks, lets the caller
//! interrupt, and finishes in the right order. The command and the bindings are its callers.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::pace::{Pace, PaceOptions};
use crate::{Checkpoint, Checkpoints, Cycle, Error, Pacing, Plan, Result, Run, Scenario, Sender};
use crate::{Sinks, Summary};

/// How long an interruption may go unnoticed between cycles.
const POLL: Duration = Duration::from_millis(20);

/// How a run is to be conducted.
#[derive(Default)]
pub struct RunOptions {
    /// What decides when the cycles happen.
    pub pace: PaceOptions,
    /// What the run writes.
    pub sinks: Sinks,
    /// As for [`Plan::watch`].
    pub watch: Vec<String>,
    /// As for [`Plan::lockstep`]. A run in real time is in lockstep anyway.
    pub lockstep: bool,
    /// As for [`Plan::checkpoints`].
    pub checkpoints: Option<Checkpoints>,
    /// As for [`Plan::resume`].
    pub resume: Option<Checkpoint>,
    /// Called now and then, for a caller that has no thread to interrupt the monitor with. An error
    /// ends the call that is under way, and the run can go on afterwards.
    pub poll: Option<fn() -> Result<()>>,
}

/// A run that has been accepted, and whose files are open. No model has been initialized.
pub struct Prepared(Plan, Parts);

/// A run under way.
pub struct Conductor {
    run: Run,
    parts: Parts,
    /// The wall time of the cycles and of asking for the results.
    took: Duration,
    /// That of the last cycles, since a run can go on after an interruption.
    failure: Option<Error>,
    /// Whether the page has the results for the time reached.
    summarized: bool,
    /// A failure to write a file that no caller has been told of.
    unwritten: Option<Error>,
}

struct Parts {
    pace: Pace,
    sinks: Sinks,
    poll: Option<fn() -> Result<()>>,
}

/// How a run has ended.
pub struct Ending {
    /// What has gone wrong since the caller was last given an error.
    pub outcome: Result<()>,
    /// Whether the page, if there is one, has been written.
    pub page: Result<()>,
    /// In real time, how well the run kept to the clock.
    pub pacing: Option<Pacing>,
    /// Whether the reader of the trace has gone, as `head` does.
    pub reader_has_gone: bool,
}

impl Prepared {
    /// Refuses what can still be refused. Only then are files emptied, so that a run which is
    /// refused leaves earlier ones as they were. A plan has a `scenario` unless it was built in code.
    pub fn new(plan: Plan, scenario: Option<&Scenario>, options: RunOptions) -> Result<Self> {
        let RunOptions { pace: wanted, sinks, watch, lockstep, checkpoints, resume, poll } =
            options;
        let lockstep = lockstep || matches!(wanted, PaceOptions::RealTime { .. });
        let plan = plan.traced(sinks.is_traced()).profiled(sinks.is_profiled()).lockstep(lockstep);
        let plan = watch.iter().try_fold(plan, |plan, pattern| plan.watch(pattern))?;
        let plan = resume.iter().try_fold(plan, Plan::resume)?;
        let plan = checkpoints.into_iter().try_fold(plan, Plan::checkpoints)?;
        let left = resume.as_ref().map_or(0, |resume| resume.content.inputs_left);
        if left > 0 && matches!(wanted, PaceOptions::FullSpeed) {
            return Err(Error::invalid(format!(
                "the saved run had {left} more inputs to come from a file"
            ))
            .with_help("give it that file of inputs again, or another, which may be empty"));
        }
        let mut pace = Pace::new(&wanted, &plan, poll)?;
        let mut plan = match (sinks.page(), scenario) {
            (Some(page), Some(scenario)) => page.attach(scenario, plan)?,
            (Some(page), None) => page.attach_coupled("a coupled model", plan),
            (None, _) => plan,
        };
        if let Some((page, resume)) = sinks.page().zip(resume.as_ref()) {
            page.set_resumed(resume.time());
        }
        plan.open_folder()?;
        sinks.open(&plan, resume.as_ref(), || pace.record(&wanted))?;
        Ok(Self(plan, Parts { pace, sinks, poll }))
    }

    /// The number of inputs that a replay will bring.
    pub fn replayed_inputs(&self) -> Option<usize> {
        if let Pace::Replay(replay) = &self.1.pace { Some(replay.remaining()) } else { None }
    }

    /// Initializes every model. If that fails, the run ends as in [`Conductor::finish`].
    pub fn start(self, concluded: impl FnOnce()) -> Result<Conductor, Box<Ending>> {
        let (inputs_left, Self(plan, parts)) = (self.replayed_inputs().unwrap_or(0), self);
        let marker = parts.sinks.marker(&plan.settings().watch);
        match plan.start() {
            Ok(mut run) => {
                parts.poll.inspect(|_| run.keep_near());
                run.set_outputs(marker, inputs_left);
                let (took, failure, summarized, unwritten) = Default::default();
                Ok(Conductor { run, parts, took, failure, summarized, unwritten })
            }
            Err(error) => Err(parts.finish(None, Err(error), concluded).into()),
        }
    }
}

impl Conductor {
    /// The run, for its time and its ports.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// As [`Run::inject`].
    pub fn inject(&mut self, time: f64, port: &str, message: &crate::Value) -> Result<()> {
        self.run.inject(time, port, message)
    }

    /// As [`Run::save`].
    pub fn save(&mut self) -> Result<Checkpoint> {
        self.run.save()
    }

    /// The time at which the run ends: that of a recording, or else the scenario's.
    pub fn until(&self) -> f64 {
        self.parts.pace.until().unwrap_or(self.run.until())
    }

    /// In real time, a way into the top model's inputs.
    pub fn sender(&self) -> Option<Sender> {
        Some(self.parts.pace.real_time()?.sender(&self.run))
    }

    /// In real time, how well the run has kept to the clock so far.
    pub fn pacing(&self) -> Option<&Pacing> {
        Some(self.parts.pace.real_time()?.pacing())
    }

    /// Runs the cycles at or before `until`, and shows each to `observe`. Models run ahead.
    pub fn run_until(&mut self, until: f64, mut observe: impl FnMut(&Cycle<'_>)) -> Result<()> {
        loop {
            let through = self.parts.pace.run_ahead_to(&mut self.run, until)?;
            self.step_until(through, |cycle| {
                observe(cycle);
                ControlFlow::Continue(())
            })?;
            if through.total_cmp(&until).is_eq() {
                // A recording may end the run before the scenario's `until`.
                return if until >= self.until() { self.run.save_at_end() } else { Ok(()) };
            }
        }
    }

    /// After an interrupted [`run_until`](Self::run_until), the time that some models have reached,
    /// and that the run has to be stepped to before it can take input or give results.
    pub fn unfinished(&mut self) -> Option<f64> {
        self.run.stop_running_ahead()
    }

    /// As [`run_until`](Self::run_until), but in single steps, after each of which `observe` may end
    /// the call.
    pub fn step_until(
        &mut self,
        until: f64,
        mut observe: impl FnMut(&Cycle<'_>) -> ControlFlow<()>,
    ) -> Result<()> {
        let Self { run, parts: Parts { pace, sinks, poll }, .. } = self;
        let (takes_events, live) = (sinks.takes_events(), pace.real_time().is_some());
        let start = Instant::now();
        let mut polled = start;
        let mut cycles = || {
            while let Some(cycle) = pace.step_until(run, until)? {
                let flow = observe(&cycle);
                if takes_events {
                    sinks.add_events(cycle.events)?;
                    // In real time, whoever reads the trace is in the loop too.
                    live.then(|| sinks.flush()).transpose()?;
                }
                if flow.is_break() {
                    break;
                }
                if let Some(poll) = poll.filter(|_| polled.elapsed() > POLL) {
                    poll()?;
                    polled = Instant::now();
                }
            }
            Ok(())
        };
        let outcome: Result<()> = cycles();
        self.took += start.elapsed();
        if std::mem::take(&mut self.summarized) {
            self.parts.sinks.outdate_results();
        }
        self.failure = outcome.clone().err();
        outcome
    }

    /// Asks every model for its result. Returns also the wall time that the run has taken.
    pub fn summary(&mut self) -> Result<(Summary, Duration)> {
        let start = Instant::now();
        let summary = self.run.summary();
        self.took += start.elapsed();
        self.summarized = summary.is_ok();
        let summary = summary.inspect_err(|error| _ = self.failure.get_or_insert(error.clone()))?;
        self.parts.sinks.page().inspect(|page| page.set_summary(summary.clone(), self.took));
        self.parts.sinks.add_summary(&summary)?;
        Ok((summary, self.took))
    }

    /// For a caller that may not have asked for the summary: gives that to the files that lack it,
    /// and returns its warnings. A run that has failed has none.
    pub fn last_warnings(&mut self) -> Vec<String> {
        let is_wanted = self.parts.sinks.wants_summary();
        match is_wanted && !self.summarized {
            true => {
                self.summary().map(|(summary, _)| summary.report.warnings()).inspect_err(|error| {
                    self.unwritten = self.summarized.then(|| error.clone());
                })
            }
            false => self.run.warnings(),
        }
        .unwrap_or_default()
    }

    /// Stops the hosts, and then ends the trace, the recording and the page, which so has the
    /// hosts' last lines. `concluded` is called once nothing can be stuck any more.
    pub fn finish(self, concluded: impl FnOnce()) -> Ending {
        let Self { run, parts, took, failure, summarized, unwritten } = self;
        parts.sinks.page().filter(|_| !summarized).inspect(|page| page.set_progress(&run, took));
        parts.finish(failure, run.finish().and(unwritten.map_or(Ok(()), Err)), concluded)
    }
}

impl Parts {
    fn finish(
        mut self,
        failure: Option<Error>,
        outcome: Result<()>,
        concluded: impl FnOnce(),
    ) -> Ending {
        // Under the lock, which tells whoever watches that we wait for the reader and are not stuck.
        let mut trace = self.sinks.trace();
        let flushed = trace.as_mut().map_or(Ok(()), crate::TraceWriter::flush);
        let flushed = flushed.and(self.sinks.finish_table());
        concluded();
        let reader_has_gone = trace.take().is_some_and(|trace| trace.reader_has_gone());
        drop(trace);
        let outcome = outcome.and(flushed).and(self.pace.finish());
        let pacing = self.pace.real_time().map(|real_time| real_time.pacing().clone());
        self.sinks.page().zip(pacing.as_ref()).inspect(|(page, pacing)| page.set_pacing(pacing));
        let page = self.sinks.close(failure.as_ref().or(outcome.as_ref().err()));
        Ending { outcome, page, pacing, reader_has_gone }
    }
}
