//! A coupled model or a scenario that Python is running.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use sambridge::{Calendar, Checkpoints, Date, Targets};
use sambridge::{Conductor, Cycle, Error, Event, PaceOptions, Plan, Prepared, RunOptions};
use sambridge::{Files, Settings, Sinks, Summary, TraceTarget, TraceWriter, Value};

use super::checkpoint::Saving;
use super::coupled::calendar_of;
use super::signals::{attend, drive, launcher};
use super::{Checkpoint, Coupled, Scenario, Sender, Slot};
use crate::failure::Outcome;
use crate::model::{Offer, restore_generators, save_generators};
use crate::value;

/// An event's time, model, port and value.
type Row<'py> = (f64, String, String, Bound<'py, PyAny>);

fn rows<'py>(py: Python<'py>, events: &[Event]) -> PyResult<Vec<Row<'py>>> {
    let row = |event: &Event| {
        let value = value::decode(py, &event.value)?;
        Ok((event.time, event.model.to_string(), event.port.to_string(), value))
    };
    events.iter().map(row).collect()
}

/// For a coupled model: its `resolution`, `max_cycles_per_instant`, `start` and `timezone`.
type TopKeys<'py> =
    (Option<Bound<'py, PyAny>>, Option<u64>, Option<Bound<'py, PyAny>>, Option<String>);

/// The package's `Options`.
#[derive(FromPyObject)]
pub struct Options {
    trace: bool,
    realtime: Option<f64>,
    tolerance: Option<f64>,
    record: Option<PathBuf>,
    inputs: Option<PathBuf>,
    watch: Vec<String>,
    page: Option<PathBuf>,
    profile: Option<PathBuf>,
    balance: Option<PathBuf>,
    table: Option<PathBuf>,
    results: Option<PathBuf>,
    jobs: usize,
    lockstep: bool,
}

impl Options {
    fn files(&self, scenario: Option<&sambridge::Scenario>) -> sambridge::Result<Files> {
        let mut files = Files::read_by(scenario, self.inputs.as_deref());
        let profile = if self.profile.is_some() { &self.profile } else { &self.balance };
        for (what, path) in [
            ("the profile", profile),
            ("the report", &self.page),
            ("the recording", &self.record),
            ("the table", &self.table),
            ("the results", &self.results),
        ] {
            path.iter().try_for_each(|path| files.add(what, path))?;
        }
        Ok(files)
    }

    fn for_the_run(self) -> sambridge::Result<RunOptions> {
        let Self {
            trace,
            realtime,
            tolerance,
            record,
            inputs,
            watch,
            page,
            profile,
            lockstep,
            table,
            results,
            ..
        } = self;
        let tolerance = tolerance.map(Duration::try_from_secs_f64).transpose();
        let tolerance =
            tolerance.map_err(|_| Error::invalid("a tolerance is zero or more seconds"))?;
        let pace = match (inputs, realtime) {
            (Some(inputs), _) => PaceOptions::Replay { inputs, past_its_end: false },
            (None, Some(factor)) => PaceOptions::RealTime { factor, tolerance, record },
            (None, None) => PaceOptions::FullSpeed,
        };
        let target = if trace { TraceTarget::Caller } else { TraceTarget::Nowhere };
        // A notebook starts the next run before it lets go of the last, so the page is not held.
        let sinks =
            Sinks::new(Targets { trace: target, table, results, page, profile, holds_page: false });
        Ok(RunOptions { pace, sinks, watch, lockstep, poll: Some(attend), ..RunOptions::default() })
    }
}

#[pyclass(frozen, module = "sambridge._native")]
pub struct Simulation {
    conductor: Slot<Conductor>,
    /// Apart from the models, so that it outlasts a failure and the closing.
    trace: Mutex<Vec<Event>>,
    /// Cycles may have events for the sake of the page alone.
    traced: bool,
    files: Files,
    calendar: Calendar,
    placement: Vec<(String, String)>,
    checkpoints: Option<Checkpoints>,
}

impl Simulation {
    fn start(
        plan: Plan,
        scenario: Option<&sambridge::Scenario>,
        mut options: RunOptions,
        saving: &Saving,
        traced: bool,
        files: Files,
    ) -> sambridge::Result<Self> {
        let placement = plan.placement().map(|(path, host)| (path.into(), host.into())).collect();
        let calendar = plan.calendar().clone();
        let checkpoints = saving.checkpoints(&calendar)?;
        (options.checkpoints, options.resume) = (checkpoints.clone(), saving.resumed()?);
        let started = Prepared::new(plan, scenario, options)?.start(|| {});
        // The model's failure matters more than one to write about it.
        let conductor =
            started.map_err(|ending| ending.outcome.expect_err("it has not started"))?;
        let conductor = Slot::new(conductor, "the simulation has been closed");
        Ok(Self {
            conductor,
            trace: Mutex::default(),
            traced,
            files,
            calendar,
            placement,
            checkpoints,
        })
    }

    fn events(&self) -> MutexGuard<'_, Vec<Event>> {
        self.trace.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    fn keep_events(&self, cycle: &Cycle<'_>) {
        if self.traced && !cycle.events.is_empty() {
            self.events().extend_from_slice(cycle.events);
        }
    }

    /// Has `ask` see all models at one time. If Ctrl-C has left some ahead, the others catch up, as
    /// if it had come a moment later.
    fn when_level<T: Send>(
        &self,
        py: Python<'_>,
        ask: impl FnOnce(&mut Conductor) -> sambridge::Result<T> + Send,
    ) -> Outcome<T> {
        let level = |conductor: &mut Conductor| {
            if let Some(until) = conductor.unfinished() {
                conductor.step_until(until, |cycle| {
                    self.keep_events(cycle);
                    ControlFlow::Continue(())
                })?;
            }
            ask(conductor)
        };
        drive(py, || self.conductor.with(level))
    }

    fn in_real_time<T>(&self, ask: impl FnOnce(&Conductor) -> Option<T>) -> Outcome<T> {
        Ok(self.conductor.with(|conductor| Ok(ask(conductor)))?.ok_or_else(|| {
            Error::invalid("this simulation does not run in real time")
                .with_help("create it with `realtime=1`")
        })?)
    }
}

#[pymethods]
impl Simulation {
    #[staticmethod]
    fn of_coupled(
        py: Python<'_>,
        model: &Coupled,
        options: Options,
        saving: Saving,
        settings: TopKeys<'_>,
    ) -> Outcome<Self> {
        let (resolution, max_cycles_per_instant, start, timezone) = settings;
        let (mut settings, calendar) = (Settings::default(), model.0.with(|it| calendar_of(it))?);
        if let Some(resolution) = resolution {
            settings.resolution = Some(calendar.duration(value::time(&resolution)?)?);
        }
        let start = start.map(|start| value::encode(&start)).transpose()?;
        let start = start.map(|start| start.decode::<Date>()).transpose()?;
        if let Some(limit) = max_cycles_per_instant {
            settings.max_cycles_per_instant = limit;
        }
        let files = options.files(None)?;
        let (traced, options) = (options.trace, options.for_the_run()?);
        drive(py, || {
            let plan = Plan::from_coupled(model.0.take()?, settings)?;
            let plan = start
                .into_iter()
                .try_fold(plan, |it, start| it.starting_at(start, timezone.as_deref()))?;
            let plan = plan.with_generators(save_generators, restore_generators);
            Self::start(plan, None, options, &saving, traced, files)
        })
    }

    #[staticmethod]
    fn of_scenario(
        py: Python<'_>,
        scenario: &Scenario,
        options: Options,
        saving: Saving,
        types: Vec<Offer>,
    ) -> Outcome<Self> {
        let files = options.files(Some(&scenario.0))?;
        let (jobs, balance) = (options.jobs, options.balance.clone());
        let (traced, options) = (options.trace, options.for_the_run()?);
        let launcher =
            launcher(py, options.sinks.clone())?.jobs(jobs).saves_on_signals(saving.is_wanted());
        let launcher = balance.iter().try_fold(launcher, |it, path| it.balance_by_file(path))?;
        let plan = scenario.prepare(py, types, launcher)?;
        drive(py, || Self::start(plan, Some(&scenario.0), options, &saving, traced, files))
    }

    fn sender(&self) -> Outcome<Sender> {
        Ok(Sender(Some(self.in_real_time(Conductor::sender)?)))
    }

    /// The cycles, the late ones, the worst and the last lateness, and the inputs.
    fn pacing(&self) -> Outcome<(u64, u64, f64, f64, u64)> {
        let so_far = self.in_real_time(|conductor| conductor.pacing().cloned())?;
        let [worst, last] = [so_far.worst, so_far.last].map(|lateness| lateness.as_secs_f64());
        Ok((so_far.cycles, so_far.late, worst, last, so_far.inputs))
    }

    fn save(&self, py: Python<'_>) -> Outcome<Checkpoint> {
        self.when_level(py, Conductor::save).map(Checkpoint)
    }

    /// For a signal's handler, which may run within any other call.
    fn request_checkpoint(&self, stop: bool) {
        self.checkpoints.iter().for_each(if stop {
            Checkpoints::request_stop
        } else {
            Checkpoints::request
        });
    }

    fn placement(&self) -> Vec<(String, String)> {
        self.placement.clone()
    }

    fn time(&self, py: Python<'_>) -> Outcome<f64> {
        self.when_level(py, |conductor| Ok(conductor.run().simulation().time()))
    }

    fn next_time(&self, py: Python<'_>) -> Outcome<f64> {
        self.when_level(py, |conductor| Ok(conductor.run().simulation().next_time()))
    }

    fn date_of<'py>(&self, py: Python<'py>, time: f64) -> PyResult<Bound<'py, PyAny>> {
        value::decode(py, &self.calendar.date_of(time).map_or(Value::Null, Value::from))
    }

    fn inject(
        &self,
        time: &Bound<'_, PyAny>,
        port: &str,
        message: &Bound<'_, PyAny>,
    ) -> Outcome<()> {
        let time = self.calendar.time(value::time(time)?)?;
        let (py, message) = (message.py(), value::encode_for("input", port, message)?);
        self.when_level(py, |conductor| conductor.inject(time, port, &message))
    }

    /// The next cycle's time, top-level outputs and events.
    #[expect(clippy::type_complexity)]
    fn step<'py>(&self, py: Python<'py>) -> Outcome<Option<(f64, Vec<Row<'py>>, Vec<Row<'py>>)>> {
        let mut seen = None;
        let step = |conductor: &mut Conductor| {
            conductor.step_until(conductor.until(), |cycle| {
                self.keep_events(cycle);
                seen = Some((cycle.time, cycle.outputs.to_vec(), cycle.events.to_vec()));
                ControlFlow::Break(())
            })
        };
        drive(py, || self.conductor.with(step))?;
        let Some((time, outputs, events)) = seen else { return Ok(None) };
        Ok(Some((time, rows(py, &outputs)?, rows(py, &events)?)))
    }

    /// With no `until`, the run's own applies.
    fn run_until<'py>(
        &self,
        py: Python<'py>,
        until: Option<Bound<'py, PyAny>>,
    ) -> Outcome<Vec<Row<'py>>> {
        let until = until.map(|until| value::time(&until)).transpose()?;
        let until = until.map(|until| self.calendar.time(until)).transpose()?;
        let mut outputs = Vec::new();
        let run = |conductor: &mut Conductor| {
            conductor.run_until(until.unwrap_or(conductor.until()), |cycle| {
                self.keep_events(cycle);
                outputs.extend_from_slice(cycle.outputs);
            })
        };
        drive(py, || self.conductor.with(run))?;
        Ok(rows(py, &outputs)?)
    }

    /// The fields of the package's `Report`, and the warnings.
    fn report<'py>(&self, py: Python<'py>) -> Outcome<(Bound<'py, PyDict>, Vec<String>)> {
        let Summary { report, held_back, checkpoints, .. } =
            self.when_level(py, Conductor::summary)?.0;
        let results = report.results.iter().map(|(path, result)| (path.as_str(), result));
        let times = report.result_times().iter().map(|(path, &t)| (path.as_str(), Value::from(t)));
        let fields = PyDict::new(py);
        fields.set_item("results", value::dict(py, results)?)?;
        fields.set_item("result_times", value::dict(py, times)?)?;
        fields.set_item("held_back", held_back.into_py_dict(py)?)?;
        fields.set_item("replayed", checkpoints.replayed)?;
        fields.set_item("recovered", checkpoints.recovered)?;
        fields.set_item("transitions", report.transitions)?;
        fields.set_item("messages", report.messages)?;
        Ok((fields, report.warnings()))
    }

    fn trace<'py>(&self, py: Python<'py>) -> PyResult<Vec<Row<'py>>> {
        // Copied first, since Python must not be called with the lock held.
        let events = self.events().clone();
        rows(py, &events)
    }

    fn write_trace(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        drive(py, || {
            self.files.clone().add("the trace", &path)?;
            let mut writer = TraceWriter::create(path)?;
            self.events().chunks(1024).try_for_each(|events| writer.write(events))?;
            writer.flush()
        })
    }

    /// Returns the warnings.
    fn close(&self, py: Python<'_>) -> Outcome<Vec<String>> {
        drive(py, || {
            let Some(mut conductor) = self.conductor.release()? else { return Ok(Vec::new()) };
            let warnings = conductor.last_warnings();
            let ending = conductor.finish(|| {});
            ending.outcome.and(ending.page).map(|()| warnings)
        })
    }
}
