//! A coupled model or a scenario that Python is running.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sambridge::{Cycle, Error, Event, RealTime, ReportPage, Settings, TraceWriter};

use super::attendance::{attend, drive};
use super::running::{Engine, Page, Running};
use super::{Coupled, Scenario, Sender, Slot};
use crate::failure::Outcome;
use crate::model::Offer;
use crate::value;

/// How long Ctrl-C may go unnoticed between cycles.
const ATTENTION: Duration = Duration::from_millis(20);

/// An event's time, model, port and value.
type Row<'py> = (f64, String, String, Bound<'py, PyAny>);

fn rows<'py>(py: Python<'py>, events: &[Event]) -> PyResult<Vec<Row<'py>>> {
    let row = |event: &Event| {
        let value = value::decode(py, &event.value)?;
        Ok((event.time, event.model.to_string(), event.port.to_string(), value))
    };
    events.iter().map(row).collect()
}

#[pyclass(frozen, module = "sambridge._native")]
pub struct Simulation {
    running: Slot<Running>,
    /// Apart from the models, so that it outlasts a failure and the closing.
    trace: Mutex<Vec<Event>>,
    /// Cycles may have events for the sake of a report alone.
    traced: bool,
}

impl Simulation {
    fn new(running: Running, traced: bool) -> Self {
        let running = Slot::new(running, "the simulation has been closed");
        Self { running, trace: Mutex::default(), traced }
    }

    fn events(&self) -> MutexGuard<'_, Vec<Event>> {
        self.trace.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn keep(&self, cycle: &Cycle<'_>) {
        if self.traced && !cycle.events.is_empty() {
            self.events().extend_from_slice(cycle.events);
        }
    }
}

#[pymethods]
impl Simulation {
    #[staticmethod]
    fn of_coupled(
        py: Python<'_>,
        model: &Coupled,
        trace: bool,
        resolution: Option<f64>,
        max_cycles_per_instant: Option<u64>,
    ) -> Outcome<Self> {
        let mut settings = Settings::default();
        (settings.trace, settings.resolution) = (trace, resolution);
        if let Some(limit) = max_cycles_per_instant {
            settings.max_cycles_per_instant = limit;
        }
        let start = || sambridge::Simulation::with_settings(model.0.take()?, settings);
        Ok(Self::new(Running::new(Engine::Coupled(drive(py, start)?), None), trace))
    }

    #[staticmethod]
    fn of_scenario(
        py: Python<'_>,
        scenario: &Scenario,
        types: Vec<Offer>,
        trace: bool,
        watch: Vec<String>,
        report: Option<PathBuf>,
    ) -> Outcome<Self> {
        let page = report.is_some().then(ReportPage::new);
        let plan = scenario.prepare(py, types, &watch, page.as_ref())?;
        let page = page.zip(report).map(|(page, path)| Page::new(page, path));
        let run = drive(py, || {
            plan.traced(trace || page.is_some()).start().inspect_err(|error| {
                // The model's failure matters more than one to write about it.
                let _ = page.as_ref().map(|page| page.write(Some(error)));
            })
        })?;
        Ok(Self::new(Running::new(Engine::Scenario(run), page), trace))
    }

    fn follow_clock(
        &self,
        factor: f64,
        tolerance: Option<f64>,
        record: Option<PathBuf>,
    ) -> Outcome<()> {
        let tolerance = tolerance.map(Duration::try_from_secs_f64).transpose();
        let tolerance =
            tolerance.map_err(|_| Error::invalid("a tolerance is zero or more seconds"))?;
        let real_time = tolerance.into_iter().fold(RealTime::new(factor)?, RealTime::tolerance);
        let real_time = record.into_iter().try_fold(real_time, RealTime::record)?;
        Ok(self.running.with(|running| {
            running.follow(real_time);
            Ok(())
        })?)
    }

    fn replay(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        drive(py, || self.running.with(|running| running.replay(path)))
    }

    fn sender(&self) -> Outcome<Sender> {
        let make = |running: &mut Running| running.real_time().map(|(pace, run)| pace.sender(run));
        Ok(Sender(Some(self.running.with(make)?)))
    }

    /// The cycles, the late ones, the worst and the last lateness, and the inputs.
    fn pacing(&self) -> Outcome<(u64, u64, f64, f64, u64)> {
        let so_far = self.running.with(|running| Ok(running.real_time()?.0.pacing().clone()))?;
        let [worst, last] = [so_far.worst, so_far.last].map(|lateness| lateness.as_secs_f64());
        Ok((so_far.cycles, so_far.late, worst, last, so_far.inputs))
    }

    fn time(&self) -> Outcome<f64> {
        Ok(self.running.with(|running| Ok(running.simulation().time()))?)
    }

    fn next_time(&self) -> Outcome<f64> {
        Ok(self.running.with(|running| Ok(running.simulation().next_time()))?)
    }

    fn inject(&self, time: f64, port: &str, message: &Bound<'_, PyAny>) -> Outcome<()> {
        let message = value::encode_for("input", port, message)?;
        Ok(self.running.with(|running| running.inject(time, port, &message))?)
    }

    /// The next cycle's time, top-level outputs and events.
    #[expect(clippy::type_complexity)]
    fn step<'py>(&self, py: Python<'py>) -> Outcome<Option<(f64, Vec<Row<'py>>, Vec<Row<'py>>)>> {
        let step = |running: &mut Running| {
            let cycle = running.step_until(None)?.inspect(|cycle| self.keep(cycle));
            Ok(cycle.map(|cycle| (cycle.time, cycle.outputs.to_vec(), cycle.events.to_vec())))
        };
        let Some((time, outputs, events)) = drive(py, || self.running.with(step))? else {
            return Ok(None);
        };
        Ok(Some((time, rows(py, &outputs)?, rows(py, &events)?)))
    }

    fn run_until<'py>(&self, py: Python<'py>, until: Option<f64>) -> Outcome<Vec<Row<'py>>> {
        let run = |running: &mut Running| {
            let (mut outputs, mut attended) = (Vec::new(), Instant::now());
            while let Some(cycle) = running.step_until(until)? {
                self.keep(&cycle);
                outputs.extend_from_slice(cycle.outputs);
                if attended.elapsed() > ATTENTION {
                    attend()?;
                    attended = Instant::now();
                }
            }
            Ok(outputs)
        };
        Ok(rows(py, &drive(py, || self.running.with(run))?)?)
    }

    /// The results, and the counts of transitions and messages.
    fn report<'py>(&self, py: Python<'py>) -> Outcome<(Bound<'py, PyDict>, u64, u64)> {
        let report = drive(py, || self.running.with(Running::report))?;
        let results = report.results.iter().map(|(path, result)| (path.as_str(), result));
        Ok((value::dict(py, results)?, report.transitions, report.messages))
    }

    fn trace<'py>(&self, py: Python<'py>) -> PyResult<Vec<Row<'py>>> {
        // Copied first, since Python must not be called with the lock held.
        let events = self.events().clone();
        rows(py, &events)
    }

    fn write_trace(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        drive(py, || {
            let mut writer = TraceWriter::create(path)?;
            self.events().chunks(1024).try_for_each(|events| writer.write(events))?;
            writer.flush()
        })
    }

    fn close(&self, py: Python<'_>) -> Outcome<()> {
        drive(py, || self.running.release()?.map_or(Ok(()), Running::finish))
    }
}
