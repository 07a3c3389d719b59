//! A coupled model or a scenario under way, with what paces it and what reports on it.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use sambridge::{Cycle, Error, RealTime, Replay, Report, ReportPage, Result, Run, Runnable};
use sambridge::{Simulation, Value};

use super::attendance::attend;

pub enum Engine {
    Coupled(Simulation),
    Scenario(Run),
}

enum Pace {
    FullSpeed,
    RealTime(RealTime),
    Replay(Replay),
}

/// A report that is written when the simulation is closed.
pub struct Page {
    page: ReportPage,
    path: PathBuf,
    took: Duration,
    /// That of the last step, since a run can go on after an interruption.
    failure: Option<Error>,
}

impl Page {
    pub fn new(page: ReportPage, path: PathBuf) -> Self {
        Self { page, path, took: Duration::ZERO, failure: None }
    }

    pub fn write(&self, failure: Option<&Error>) -> Result<()> {
        failure.inspect(|error| self.page.set_error(error));
        self.page.write(&self.path)
    }
}

pub struct Running {
    engine: Engine,
    pace: Pace,
    page: Option<Page>,
}

impl Engine {
    fn runnable(&mut self) -> &mut dyn Runnable {
        match self {
            Self::Coupled(simulation) => simulation,
            Self::Scenario(run) => run,
        }
    }
}

impl Running {
    pub fn new(engine: Engine, page: Option<Page>) -> Self {
        Self { engine, pace: Pace::FullSpeed, page }
    }

    pub fn follow(&mut self, real_time: RealTime) {
        self.pace = Pace::RealTime(real_time.on_wait(attend));
    }

    pub fn replay(&mut self, path: PathBuf) -> Result<()> {
        Replay::load(path, self.engine.runnable()).map(|replay| self.pace = Pace::Replay(replay))
    }

    pub fn real_time(&mut self) -> Result<(&RealTime, &dyn Runnable)> {
        match &self.pace {
            Pace::RealTime(real_time) => Ok((real_time, self.engine.runnable())),
            _ => Err(Error::invalid("this simulation does not run in real time")
                .with_help("create it with `realtime=1`")),
        }
    }

    pub fn simulation(&self) -> &Simulation {
        match &self.engine {
            Engine::Coupled(simulation) => simulation,
            Engine::Scenario(run) => run.simulation(),
        }
    }

    /// With no `until`, that of a recording applies, or else that of a scenario.
    pub fn step_until(&mut self, until: Option<f64>) -> Result<Option<Cycle<'_>>> {
        let Self { engine, pace, page } = self;
        let recorded = if let Pace::Replay(replay) = pace { replay.until() } else { None };
        let own = if let Engine::Scenario(run) = engine { run.until() } else { f64::INFINITY };
        let until = until.or(recorded).unwrap_or(own);
        let timed = page.as_mut().map(|page| (page, Instant::now()));
        let outcome = match (pace, engine) {
            (Pace::FullSpeed, Engine::Coupled(simulation)) => simulation.step_until(until),
            (Pace::FullSpeed, Engine::Scenario(run)) => run.step_until(until),
            (Pace::RealTime(real_time), engine) => real_time.step_until(engine.runnable(), until),
            (Pace::Replay(replay), engine) => replay.step_until(engine.runnable(), until),
        };
        if let Some((page, start)) = timed {
            outcome.iter().flatten().for_each(|cycle| page.page.add_events(cycle.events));
            page.failure = outcome.as_ref().err().cloned();
            page.took += start.elapsed();
        }
        outcome
    }

    pub fn inject(&mut self, time: f64, port: &str, message: &Value) -> Result<()> {
        match &mut self.engine {
            Engine::Coupled(simulation) => simulation.inject(time, port, message),
            Engine::Scenario(run) => run.inject(time, port, message),
        }
    }

    pub fn report(&mut self) -> Result<Report> {
        match &mut self.engine {
            Engine::Coupled(simulation) => simulation.report(),
            Engine::Scenario(run) => run.summary().map(|summary| summary.report),
        }
    }

    /// Ends the recording, stops the hosts and writes the page.
    pub fn finish(self) -> Result<()> {
        let Self { engine, mut pace, page } = self;
        let mut recorded = Ok(());
        if let Pace::RealTime(real_time) = &mut pace {
            recorded = real_time.finish();
            page.iter().for_each(|page| page.page.set_pacing(real_time.pacing()));
        }
        let Engine::Scenario(mut run) = engine else { return recorded };
        let Some(page) = page else { return recorded.and(run.finish()) };
        let asked = run.summary().map(|summary| page.page.set_summary(summary, page.took));
        let failure = asked.inspect_err(|_| page.page.set_progress(&run, page.took)).err();
        // First, so that the page has the hosts' last lines.
        let released = run.finish();
        recorded.and(released).and(page.write(page.failure.as_ref().or(failure.as_ref())))
    }
}
