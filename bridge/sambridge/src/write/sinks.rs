//! All that one run writes: its trace, its page, its profile and its recording.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::claim::{self, Claim};
use super::recording::Recorder;
use crate::{Error, Event, Report, ReportPage, Result, TraceFormat, TraceWriter};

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

#[derive(Default)]
struct Shared {
    target: TraceTarget,
    trace: Mutex<Option<TraceWriter>>,
    page: Option<(ReportPage, PathBuf)>,
    holds_page: bool,
    profile: Option<PathBuf>,
    /// Present from when the files are opened until they are closed.
    open: Mutex<Option<Open>>,
}

struct Open {
    /// It keeps other runs from the page's file until that is written.
    page: Option<Claim>,
    recorder: Option<Recorder>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Sinks {
    /// No file is touched until the run has been accepted. With `holds_page`, other runs are kept
    /// from the page's file from then on, and not only while it is written.
    pub fn new(
        target: TraceTarget,
        page: Option<PathBuf>,
        profile: Option<PathBuf>,
        holds_page: bool,
    ) -> Self {
        let page = page.map(|path| (ReportPage::new(), path));
        Self(Arc::new(Shared { target, page, holds_page, profile, ..Shared::default() }))
    }

    /// Adds a line that a host has printed.
    pub fn add_line(&self, host: &str, line: &str) {
        self.page().inspect(|page| page.add_output(host, line));
    }

    pub(crate) fn page(&self) -> Option<&ReportPage> {
        self.0.page.as_ref().map(|(page, _)| page)
    }

    pub(crate) fn is_profiled(&self) -> bool {
        self.0.profile.is_some()
    }

    /// Writes the profile, if there is one.
    pub(crate) fn add_report(&self, report: &Report) -> Result<()> {
        let Some(path) = &self.0.profile else { return Ok(()) };
        let work = report.work.iter().map(|(model, work)| (model.as_str(), work.as_secs_f64()));
        let text = format!("{:#}\n", serde_json::json!(BTreeMap::from_iter(work)));
        let written = Claim::create(path).and_then(|mut file| file.write_all(text.as_bytes()));
        written.map_err(|error| claim::unwritable("profile", path, &error))
    }

    pub(crate) fn is_traced(&self) -> bool {
        self.0.target != TraceTarget::Nowhere
    }

    /// Whether [`add_events`](Self::add_events) has anything to do.
    pub(crate) fn takes_events(&self) -> bool {
        self.0.page.is_some() || matches!(self.0.target, TraceTarget::Stdout | TraceTarget::File(_))
    }

    /// Makes sure of the page's file and the trace's, and only then empties any. `record` creates
    /// the recording, if there is one.
    pub(crate) fn open(&self, record: impl FnOnce() -> Result<Option<Recorder>>) -> Result<()> {
        let page = self.0.page.as_ref().map(|(_, path)| reserve("report", path)).transpose()?;
        if let TraceTarget::File(path) = &self.0.target {
            reserve("trace", path)?;
        }
        self.0.profile.iter().try_for_each(|path| reserve("profile", path).map(drop))?;
        let recorder = record()?;
        *self.trace() = match &self.0.target {
            TraceTarget::Nowhere | TraceTarget::Caller => None,
            TraceTarget::Stdout => Some(TraceWriter::new(io::stdout(), TraceFormat::JsonLines)),
            TraceTarget::File(path) => Some(TraceWriter::create(path)?),
        };
        let page = page.flatten().filter(|_| self.0.holds_page);
        *lock(&self.0.open) = Some(Open { page, recorder });
        Ok(())
    }

    pub(crate) fn add_events(&self, events: &[Event]) -> Result<()> {
        self.page().inspect(|page| page.add_events(events));
        self.trace().iter_mut().try_for_each(|trace| trace.write(events))
    }

    /// The trace, which stays locked for as long as its reader keeps a writer waiting.
    pub(crate) fn trace(&self) -> MutexGuard<'_, Option<TraceWriter>> {
        lock(&self.0.trace)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn idle_trace(&self) -> Option<MutexGuard<'_, Option<TraceWriter>>> {
        self.0.trace.try_lock().ok()
    }

    pub(crate) fn flush_trace(&self) -> Result<()> {
        self.trace().iter_mut().try_for_each(TraceWriter::flush)
    }

    /// Ends the recording and writes the page, with the error that has ended the run. It does so
    /// once, and only if the files have been opened.
    pub(crate) fn close(&self, error: Option<&Error>) -> Result<()> {
        // Held to the end, so that neither of two threads goes on while the other is writing.
        let mut open = lock(&self.0.open);
        let Some(Open { page: claim, recorder }) = open.take() else { return Ok(()) };
        let recorded = recorder.map_or(Ok(()), |recorder| recorder.close());
        drop(claim);
        let Some((page, path)) = &self.0.page else { return recorded };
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
