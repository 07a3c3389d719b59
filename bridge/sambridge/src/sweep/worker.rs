//! A process that makes one run after another, and adds their rows to its journal.
//!
//! Its input is a pipe that all workers share, with the index of each run as eight bytes. Its output is
//! a file, at whose start it keeps the index of the run that it is making.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use rustix::process::{self, Pid, Signal};

use super::definition::{Definition, Kept, RunId};
use super::journal::{Journal, Row};
use super::{SIGNAL_LAG, folder, unwritable};
use crate::write::numbers;
use crate::{Error, ErrorKind, Launcher, Monitor, PaceOptions, Prepared, Result, RunOptions};
use crate::{Scenario, Sinks, Summary, Targets, TraceTarget, lock};

/// In place of an index, between runs.
pub(super) const IDLE: u64 = u64::MAX;
/// So many of the last lines that hosts have printed go with a failure, and so many warnings with a row.
const LINES: usize = 20;

/// Works until its input ends. `files` is the sweep's folder for the files that are kept of each run.
pub(crate) fn work(
    mut launcher: Launcher,
    sweep: &Path,
    files: &Path,
    journal: PathBuf,
    parent: i32,
) -> Result<()> {
    let unready =
        |error: io::Error| Error::new(ErrorKind::Io, format!("a worker cannot start: {error}"));
    // A sweep that is started again must not find this one's runs still under way.
    process::set_parent_process_death_signal(Some(Signal::KILL))
        .map_err(|it| unready(it.into()))?;
    if process::test_kill_process(Pid::from_raw(parent).unwrap_or(Pid::INIT)).is_err() {
        return Ok(());
    }
    let own =
        |stream: &dyn AsFd| stream.as_fd().try_clone_to_owned().map(File::from).map_err(unready);
    let (mut queue, marker) = (own(&io::stdin())?, own(&io::stdout())?);
    let mark = |index: u64| marker.write_all_at(&index.to_le_bytes(), 0).map_err(unready);

    let (definition, mut journal) = (folder::definition(sweep)?, Journal::open(journal)?);
    let base = definition.base()?;
    let mut sources = definition.watch_files()?;
    (launcher.forks, launcher.announces_waits) =
        ((!definition.fresh).then(Default::default), false);
    let worker = Worker { launcher, base, files: files.join(folder::RUNS), definition };
    if !worker.definition.keep.is_empty() {
        std::fs::create_dir_all(&worker.files)
            .map_err(|error| unwritable(&worker.files, &error))?;
    }
    let mut index = [0; 8];
    while mark(IDLE).map(|()| queue.read_exact(&mut index))?.is_ok() {
        mark(u64::from_le_bytes(index))?;
        let row = worker.row(worker.definition.run(u64::from_le_bytes(index)));
        sources.check()?;
        journal.add(&row)?;
    }
    Ok(())
}

struct Worker {
    launcher: Launcher,
    definition: Definition,
    base: Scenario,
    files: PathBuf,
}

/// What the hosts of one run have printed.
#[derive(Default)]
struct Printed {
    last: VecDeque<String>,
    warnings: Vec<String>,
    file: Option<(File, PathBuf)>,
    failure: Option<Error>,
}

impl Printed {
    fn add(&mut self, host: &str, line: &str) {
        if let Some(warning) =
            line.strip_prefix("warning: ").filter(|_| self.warnings.len() < LINES)
        {
            self.warnings.push(warning.into());
        }
        let line = format!("[{host}] {line}\n");
        if let Some((file, path)) = &mut self.file {
            self.failure = self
                .failure
                .take()
                .or(file.write_all(line.as_bytes()).err().map(|it| unwritable(path, &it)));
        }
        self.last.truncate(LINES - 1);
        self.last.push_front(line);
    }
}

impl Worker {
    fn file(&self, run: RunId, kind: Kept, ending: &str) -> Option<PathBuf> {
        let path =
            || self.files.join(format!("case{}-replication{}.{ending}", run.case, run.replication));
        self.definition.keep.contains(&kind).then(path)
    }

    fn row(&self, run: RunId) -> Row {
        let printed = Arc::new(Mutex::new(Printed::default()));
        let outcome = self.run(run, &printed);
        let Printed { last, mut warnings, failure, .. } = std::mem::take(&mut *lock(&printed));
        match outcome.and_then(|outcome| failure.map_or(Ok(outcome), Err)) {
            Ok(summary) => {
                warnings.extend(summary.report.warnings());
                let early = summary.ended_early.as_ref();
                warnings.extend(early.map(|_| {
                    "a model has ended the run early, so its results are of that time".into()
                }));
                Row { failure: None, run, results: results(&summary), warnings }
            }
            Err(error) => {
                if error.kind() == ErrorKind::Host
                    && ["SIGTERM", "SIGKILL", "SIGHUP", "SIGINT"]
                        .iter()
                        .any(|it| error.message().contains(it))
                {
                    std::thread::sleep(SIGNAL_LAG);
                }
                // A lost host's error has its last lines already.
                let lines = last.iter().rev().filter(|_| error.kind() != ErrorKind::Host);
                Row::failed(
                    run,
                    one_line(&error),
                    format!("{}error: {error}", String::from_iter(lines.cloned())),
                )
            }
        }
    }

    fn run(&self, run: RunId, printed: &Arc<Mutex<Printed>>) -> Result<Summary> {
        let mut own = lock(printed);
        if let Some(path) = self.file(run, Kept::Output, "txt") {
            own.file =
                Some((File::create(&path).map_err(|error| unwritable(&path, &error))?, path));
        }
        drop(own);
        let (printed, definition) = (printed.clone(), &self.definition);
        let launcher =
            self.launcher.clone().monitor(Monitor::new()).on_output(move |host, line| {
                lock(&printed).add(host, line);
            });
        let trace =
            self.file(run, Kept::Trace, "jsonl").map_or(TraceTarget::Nowhere, TraceTarget::File);
        let sinks = Sinks::new(Targets {
            trace,
            table: self.file(run, Kept::Table, "csv"),
            ..Targets::default()
        });
        let prepared = prepare(launcher, definition, &self.base, run, sinks)?;
        let mut conductor = match prepared.start(|| {}) {
            Ok(conductor) => conductor,
            Err(ending) => return Err(ending.outcome.expect_err("it has not started")),
        };
        let summary =
            conductor.run_until(conductor.until(), |_| {}).and_then(|()| conductor.summary());
        let ending = conductor.finish(|| {});
        summary.and_then(|(summary, _)| ending.outcome.and(ending.page).map(|()| summary))
    }
}

/// All that can refuse a run.
pub(super) fn prepare(
    launcher: Launcher,
    definition: &Definition,
    base: &Scenario,
    run: RunId,
    sinks: Sinks,
) -> Result<Prepared> {
    let scenario = definition.scenario_of(base, run)?;
    let pace = definition.inputs.clone().map_or(PaceOptions::FullSpeed, |inputs| {
        PaceOptions::Replay { inputs, past_its_end: definition.sets_until(run.case) }
    });
    let options =
        RunOptions { pace, sinks, watch: definition.watch.clone(), ..RunOptions::default() };
    Prepared::new(launcher.prepare(&scenario)?, Some(&scenario), options)
}

fn results(summary: &Summary) -> Vec<(String, Vec<(String, String)>)> {
    let of_model = |(path, result): (&crate::Text, _)| {
        let mut cells = Vec::new();
        numbers::each(result, &mut String::new(), &mut |field, number| {
            cells.push((field.into(), numbers::text(number)));
        });
        (path.to_string(), cells)
    };
    summary.report.results.iter().map(of_model).collect()
}

/// When a host's loss is noticed depends on the machine, so that has no time.
fn one_line(error: &Error) -> String {
    let text = error.to_string();
    let cause = error.message().lines().next().unwrap_or_default();
    match text.lines().next().unwrap_or_default() {
        _ if error.kind() == ErrorKind::Host => cause.into(),
        head if error.model().is_some() => format!("{head}: {cause}"),
        head => head.into(),
    }
}
