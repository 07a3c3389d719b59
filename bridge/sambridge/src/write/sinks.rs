//! All that one run writes: its trace, its table, its results, its page, its profile and its recording.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use super::claim::{self, Claim};
use super::marks::{self, Earlier, Marks};
use super::recording::Recorder;
use super::{TableWriter, results};
use crate::run::MarkOutputs;
use crate::{Checkpoint, Error, Event, Plan, ReportPage, Result, Summary};
use crate::{TraceFormat, TraceWriter, Value, lock};

/// Where a run's trace goes.
#[derive(Clone, Default, PartialEq)]
pub enum TraceTarget {
    /// There is none.
    #[default]
    Nowhere,
    /// The caller takes it from each cycle.
    Caller,
    /// To standard output, as JSON Lines.
    Stdout,
    /// To this file.
    File(PathBuf),
}

/// The outputs of one run. Clones share them, so that other threads can add what the hosts print,
/// keep the trace current, and close the files of a run that is stuck.
#[derive(Clone, Default)]
pub struct Sinks(Arc<Shared>);

/// The files that a run is to write.
#[derive(Clone, Default)]
#[expect(missing_docs, reason = "the fields are the command's flags")]
pub struct Targets {
    pub trace: TraceTarget,
    pub table: Option<PathBuf>,
    pub results: Option<PathBuf>,
    pub page: Option<PathBuf>,
    pub profile: Option<PathBuf>,
    /// Whether other runs are kept from the page's file throughout, and not only while it is written.
    pub holds_page: bool,
}

#[derive(Default)]
struct Shared {
    targets: Targets,
    trace: Mutex<Option<TraceWriter>>,
    table: Mutex<Option<TableWriter>>,
    page: Option<ReportPage>,
    /// Present from when the files are opened until they are closed.
    open: Mutex<Option<Open>>,
}

struct Open {
    /// It keeps other runs from the page's file until that is written.
    page: Option<Claim>,
    recorder: Option<Recorder>,
    has_results: bool,
}

impl Sinks {
    /// No file is touched until the run has been accepted.
    pub fn new(targets: Targets) -> Self {
        let page = targets.page.as_ref().map(|_| ReportPage::new());
        Self(Arc::new(Shared { targets, page, ..Shared::default() }))
    }

    /// Adds a line that a host has printed.
    pub fn add_line(&self, host: &str, line: &str) {
        self.page().inspect(|page| page.add_output(host, line));
    }

    pub(crate) fn page(&self) -> Option<&ReportPage> {
        self.0.page.as_ref()
    }

    pub(crate) fn is_profiled(&self) -> bool {
        self.0.targets.profile.is_some()
    }

    pub(crate) fn wants_summary(&self) -> bool {
        self.0.page.is_some() || self.is_profiled() || self.0.targets.results.is_some()
    }

    /// Writes the results and the profile, if they are wanted.
    pub(crate) fn add_summary(&self, summary: &Summary) -> Result<()> {
        if let Some((path, open)) = self.0.targets.results.as_ref().zip(lock(&self.0.open).as_mut())
        {
            summary.write_results(path)?;
            open.has_results = true;
        }
        let Some(path) = &self.0.targets.profile else { return Ok(()) };
        let work =
            summary.report.work.iter().map(|(model, work)| (model.as_str(), work.as_secs_f64()));
        let text = format!("{:#}\n", serde_json::json!(BTreeMap::from_iter(work)));
        let written = Claim::create(path).and_then(|mut file| file.write_all(text.as_bytes()));
        written.map_err(|error| claim::unwritable("profile", path, &error))
    }

    pub(crate) fn is_traced(&self) -> bool {
        self.0.targets.trace != TraceTarget::Nowhere || self.0.targets.table.is_some()
    }

    /// Whether [`add_events`](Self::add_events) has anything to do.
    pub(crate) fn takes_events(&self) -> bool {
        let Targets { trace, table, page, .. } = &self.0.targets;
        table.is_some()
            || page.is_some()
            || matches!(trace, TraceTarget::Stdout | TraceTarget::File(_))
    }

    /// Makes sure of every file, and only then empties any. `record` creates the recording, if there
    /// is one. The trace and the table of a run that is `resumed` are continued.
    pub(crate) fn open(
        &self,
        plan: &Plan,
        resumed: Option<&Checkpoint>,
        record: impl FnOnce() -> Result<Option<Recorder>>,
    ) -> Result<()> {
        let Targets { trace, table, results, page, profile, holds_page } = &self.0.targets;
        let (calendar, before) = (plan.calendar(), Earlier::new(resumed, &plan.settings().watch)?);
        let Marks { trace: trace_mark, table: table_mark, .. } = &before.marks;
        let trace_so_far = match trace {
            TraceTarget::File(path) => {
                before.look(("trace", path), trace_mark.as_ref(), |it| it.find_in(path))?
            }
            _ => None,
        };
        let table_so_far = match table {
            Some(path) => before
                .look(("table", path), table_mark.as_ref(), |it| it.find_in(path, calendar))?,
            None => None,
        };
        let page = page.as_ref().map(|path| reserve("report", path)).transpose()?;
        if let TraceTarget::File(path) = trace {
            reserve("trace", path)?;
        }
        for (what, path) in [("table", table), ("profile", profile)] {
            path.iter().try_for_each(|path| reserve(what, path).map(drop))?;
        }
        let earlier = results.as_ref().map(|path| reserve("results", path)).transpose()?.flatten();
        let recorder = record()?;
        // A run that is killed must not leave an earlier one's results behind.
        let _ = earlier.map(|file| file.set_len(0));
        *self.trace() = match trace {
            TraceTarget::Nowhere | TraceTarget::Caller => None,
            TraceTarget::Stdout => Some(TraceWriter::new(io::stdout(), TraceFormat::JsonLines)),
            TraceTarget::File(path) => Some(match trace_so_far {
                Some(beginning) => TraceWriter::after(beginning, path)?,
                None => TraceWriter::create(path)?,
            }),
        };
        let open_table = |path: &PathBuf| match table_so_far {
            Some(beginning) => TableWriter::after(beginning, path, calendar),
            None => TableWriter::create(path, calendar),
        };
        *lock(&self.0.table) = table.as_ref().map(open_table).transpose()?;
        let page = page.flatten().filter(|_| *holds_page);
        *lock(&self.0.open) = Some(Open { page, recorder, has_results: false });
        Ok(())
    }

    /// What tells a checkpoint how far the trace and the table have got.
    pub(crate) fn marker(&self, watch: &[String]) -> MarkOutputs {
        let Targets { trace, table, .. } = &self.0.targets;
        let trace =
            if let TraceTarget::File(path) = trace { Some(marks::absolute(path)) } else { None };
        let (sinks, watch, table) =
            (self.clone(), watch.to_vec(), table.as_deref().map(marks::absolute));
        Box::new(move || {
            let (trace_mark, trace_file) =
                sinks.trace().as_mut().map_or(Ok(None), TraceWriter::mark)?.unzip();
            let (table_mark, table_file) =
                lock(&sinks.0.table).as_mut().map_or(Ok(None), TableWriter::mark)?.unzip();
            let (trace, table) = (trace.clone().zip(trace_mark), table.clone().zip(table_mark));
            let marks = Value::encode(&Marks { watch: watch.clone(), trace, table })?;
            Ok((marks, trace_file.into_iter().chain(table_file).map(Arc::new).collect()))
        })
    }

    pub(crate) fn add_events(&self, events: &[Event]) -> Result<()> {
        self.page().inspect(|page| page.add_events(events));
        if self.0.targets.table.is_some() {
            lock(&self.0.table).iter_mut().try_for_each(|table| table.write(events))?;
        }
        self.trace().iter_mut().try_for_each(|trace| trace.write(events))
    }

    /// Notes that the results which have been written are not the run's last.
    pub(crate) fn outdate_results(&self) {
        lock(&self.0.open).iter_mut().for_each(|open| open.has_results = false);
    }

    pub(crate) fn finish_table(&self) -> Result<()> {
        lock(&self.0.table).take().map_or(Ok(()), TableWriter::finish)
    }

    /// The trace, which stays locked for as long as its reader keeps a writer waiting.
    pub(crate) fn trace(&self) -> MutexGuard<'_, Option<TraceWriter>> {
        lock(&self.0.trace)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn idle_trace(&self) -> Option<MutexGuard<'_, Option<TraceWriter>>> {
        self.0.trace.try_lock().ok()
    }

    /// Keeps the table and the trace current.
    pub(crate) fn flush(&self) -> Result<()> {
        lock(&self.0.table).iter_mut().try_for_each(TableWriter::flush)?;
        self.trace().iter_mut().try_for_each(TraceWriter::flush)
    }

    /// Ends the table and the recording and writes the page, with the error that has ended the run. It does so
    /// once, and only if the files have been opened.
    pub(crate) fn close(&self, error: Option<&Error>) -> Result<()> {
        // Held to the end, so that neither of two threads goes on while the other is writing.
        let mut open = lock(&self.0.open);
        let Some(Open { page: claim, recorder, has_results }) = open.take() else { return Ok(()) };
        let recorded =
            recorder.map_or(Ok(()), |recorder| recorder.close()).and(self.finish_table());
        let failed = self.0.targets.results.as_ref().zip(error).filter(|_| !has_results);
        let recorded =
            recorded.and(failed.map_or(Ok(()), |(path, it)| results::write_failure(path, it)));
        drop(claim);
        let Some((page, path)) = self.page().zip(self.0.targets.page.as_ref()) else {
            return recorded;
        };
        error.inspect(|error| page.set_error(error));
        recorded.and(page.write(path))
    }
}

/// Finds out, without emptying it, whether a file can be written, and keeps other runs from it.
fn reserve(what: &str, path: &Path) -> Result<Option<Claim>> {
    // To open a pipe and close it again would tell its reader that all has been said.
    if path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir()) {
        return Ok(None);
    }
    Claim::open(path).map(Some).map_err(|error| claim::unwritable(what, path, &error))
}
