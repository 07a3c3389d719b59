//! Makes runs on this machine's cores, in [workers](super::worker) that may crash or overrun.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::iter::Peekable;
use std::os::unix::fs::FileExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions};
use signal_hook::low_level::signal_name;

use super::SIGNAL_LAG;
use super::definition::Definition;
use super::journal::{Journal, Row};
use super::worker::IDLE;
use crate::{Error, ErrorKind, Launcher, Result};

const TICK: Duration = Duration::from_millis(10);
/// So many indices are one write, which a pipe takes whole or not at all.
const AT_ONCE: usize = 64;

pub(super) struct Pool<'a> {
    pub launcher: &'a Launcher,
    pub definition: &'a Definition,
    /// The folder with the definition and the journals, and that for the files of each run.
    pub sweep: &'a Path,
    pub files: &'a Path,
    pub jobs: usize,
    /// After so long, no further run is begun.
    pub budget: Option<Duration>,
}

struct Slot {
    journal: Journal,
    child: Child,
    /// What it writes to its output, and to standard error.
    marker: File,
    errors: File,
    /// The run that it was last seen to make, and since when.
    seen: (Option<u64>, Instant),
    is_reaped: bool,
}

fn broken(error: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("the sweep cannot run its workers: {error}"))
}

impl Pool<'_> {
    /// Makes the runs with these indices, which ascend. Returns false if one may have been left
    /// without a row. An error from `poll`, which is called often, ends all.
    pub fn run(
        &self,
        indices: impl Iterator<Item = u64>,
        poll: &mut dyn FnMut() -> Result<()>,
    ) -> Result<bool> {
        let (began, mut is_whole) = (Instant::now(), true);
        let (queue, writer) = io::pipe().map_err(broken)?;
        rustix::io::ioctl_fionbio(&writer, true).map_err(|error| broken(error.into()))?;
        let mut feeder =
            Feeder { writer: Some(writer), indices: indices.peekable(), bytes: Vec::new() };
        let start = |_| self.start(Journal::create(self.sweep)?, &queue);
        let mut slots =
            (0..self.jobs.min(feeder.feed()?)).map(start).collect::<Result<Vec<_>>>()?;
        while !slots.is_empty() {
            std::thread::sleep(TICK);
            feeder.feed()?;
            poll()?;
            if self.budget.is_some_and(|it| began.elapsed() > it) && slots.iter().any(Slot::is_busy)
            {
                (feeder.writer, is_whole) = (None, false);
                while (&queue).read(&mut [0; 8 * AT_ONCE]).map_err(broken)? > 0 {}
            }
            for mut slot in std::mem::take(&mut slots) {
                match self.attend(&mut slot, poll)? {
                    None => slots.push(slot),
                    Some(end) if end.success() => {}
                    Some(_) => {
                        is_whole = false;
                        slots.push(self.start(Journal::open(slot.journal.path.clone())?, &queue)?);
                    }
                }
            }
        }
        Ok(is_whole)
    }

    fn start(&self, journal: Journal, queue: &PipeReader) -> Result<Slot> {
        let words = &self.launcher.sambridge;
        let start = || {
            let (marker, errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
            let mut command = Command::new(&words[0]);
            command.args(&words[1..]).arg("sweep-worker").args([
                self.sweep,
                self.files,
                &journal.path,
            ]);
            command.arg(std::process::id().to_string());
            command
                .stdin(queue.try_clone()?)
                .stdout(marker.try_clone()?)
                .stderr(errors.try_clone()?);
            // In a group of its own, so that Ctrl-C is no crash.
            let child = command.process_group(0).spawn()?;
            Ok(Slot {
                journal,
                child,
                marker,
                errors,
                seen: (None, Instant::now()),
                is_reaped: false,
            })
        };
        start().map_err(broken)
    }

    /// Returns how the worker has ended, once the run that this has cut short has its row.
    fn attend(
        &self,
        slot: &mut Slot,
        poll: &mut dyn FnMut() -> Result<()>,
    ) -> Result<Option<ExitStatus>> {
        let run = slot.run();
        if run != slot.seen.0 {
            slot.seen = (run, Instant::now());
        }
        let overrun = self
            .definition
            .timeout
            .filter(|&limit| slot.is_busy() && slot.seen.1.elapsed() > limit);
        if overrun.is_none() && !slot.has_exited() {
            return Ok(None);
        }
        let end = slot.end().map_err(broken)?;
        let mut said = vec![0; 4096];
        let length = slot.errors.read_at(&mut said, 0).unwrap_or(0);
        let said = String::from_utf8_lossy(&said[..length]);
        let fate = match end.signal() {
            Some(signal) => format!(
                "was killed by signal {signal} ({})",
                signal_name(signal).unwrap_or("unknown")
            ),
            None => format!("exited with status {}", end.code().unwrap_or_default()),
        };
        let error = match (slot.run(), overrun) {
            _ if end.success() => return Ok(Some(end)),
            (now, Some(_)) if now != run => None,
            (_, Some(limit)) => {
                Some(format!("it has passed the timeout of {} s", limit.as_secs_f64()))
            }
            // It has refused to go on, and said why.
            _ if let Some(why) = said.strip_prefix("error: ").filter(|_| end.code() == Some(2)) => {
                return Err(Error::new(ErrorKind::Io, why.trim_end().replace("\n  ", "\n")));
            }
            (now, None) => {
                std::thread::sleep(SIGNAL_LAG);
                poll()?;
                now.ok_or_else(|| {
                    broken(io::Error::other(format!("one {fate} as it started\n{said}")))
                })?;
                Some(format!("the run's process {fate}"))
            }
        };
        slot.journal.end_line()?;
        if let Some((error, index)) = error.zip(slot.run().filter(|&run| run != IDLE)) {
            let details = format!("{said}error: {error}");
            slot.journal.add(&Row::failed(self.definition.run(index), error, details))?;
        }
        Ok(Some(end))
    }
}

impl Slot {
    /// None until it is ready.
    fn run(&self) -> Option<u64> {
        let mut index = [0; 8];
        self.marker.read_exact_at(&mut index, 0).ok().map(|()| u64::from_le_bytes(index))
    }

    /// As it was last seen.
    fn is_busy(&self) -> bool {
        self.seen.0.is_some_and(|run| run != IDLE)
    }

    /// It is not reaped, so that the number of its group stays its own.
    fn has_exited(&self) -> bool {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        !matches!(
            rustix::process::waitid(WaitId::Pid(Pid::from_child(&self.child)), options),
            Ok(None)
        )
    }

    /// Ends it with its fork servers. The guardians of its hosts end those.
    fn end(&mut self) -> io::Result<ExitStatus> {
        if !std::mem::replace(&mut self.is_reaped, true) {
            let _ = rustix::process::kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        }
        self.child.wait()
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let _ = self.end();
    }
}

/// Keeps the workers' pipe full, and closes it after the last index.
struct Feeder<I: Iterator> {
    writer: Option<PipeWriter>,
    indices: Peekable<I>,
    bytes: Vec<u8>,
}

impl<I: Iterator<Item = u64>> Feeder<I> {
    /// Returns how many it has added.
    fn feed(&mut self) -> Result<usize> {
        let mut added = 0;
        while let Some(writer) = &mut self.writer {
            if self.bytes.is_empty() {
                self.bytes.extend(self.indices.by_ref().take(AT_ONCE).flat_map(u64::to_le_bytes));
            }
            match writer.write(&self.bytes) {
                Ok(length) => added += self.bytes.drain(..length).len() / 8,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                Err(error) => return Err(broken(error)),
            }
            self.writer.take_if(|_| self.bytes.is_empty() && self.indices.peek().is_none());
        }
        Ok(added)
    }
}
