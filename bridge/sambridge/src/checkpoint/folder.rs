//! The folder in which one run keeps its checkpoints.
//!
//! A checkpoint gets its name only once it is on the disk, with all that it refers to, and older ones
//! go only after that. All of this happens beside the run.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;

use super::input_log::{self, Extent, InputLog};
use super::{Checkpoint, Checkpoints, Content, absolute, file};
use crate::{Error, ErrorKind, Result, Value};

const ENDING: &str = ".checkpoint";
const UNFINISHED: &str = "checkpoint.partial";
/// So many stay.
const KEPT: usize = 3;

/// The checkpoints in a folder with their numbers, oldest first.
pub(super) fn list(folder: &Path) -> Vec<(u64, PathBuf)> {
    let named = |entry: fs::DirEntry| {
        let name = entry.file_name();
        Some((name.to_str()?.strip_suffix(ENDING)?.parse().ok()?, folder.join(name)))
    };
    let entries = fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    let mut found = Vec::from_iter(entries.filter_map(named));
    found.sort();
    found
}

pub(crate) struct Folder {
    path: PathBuf,
    options: Checkpoints,
    /// That of the newest checkpoint.
    number: u64,
    log: InputLog,
    reader: Arc<File>,
    writing: Option<JoinHandle<Result<()>>>,
    failure: Option<Error>,
}

fn unwritable(folder: &Path, error: &io::Error) -> Error {
    let message = format!("checkpoints cannot be written to `{}`: {error}", folder.display());
    Error::new(ErrorKind::Io, message)
}

impl Folder {
    /// Creates it, or else refuses it if its checkpoints are not those of the run that is `resumed`.
    pub fn open(options: &Checkpoints, resumed: Option<&Checkpoint>) -> Result<Self> {
        let (given, path) = (&options.folder, absolute(&options.folder));
        let open = || {
            fs::create_dir_all(&path)?;
            Ok((InputLog::open(&path)?, File::open(path.join(input_log::NAME))?.into()))
        };
        let (log, reader) = open().map_err(|error: io::Error| match error.kind() {
            io::ErrorKind::ResourceBusy => {
                unwritable(given, &io::Error::other("another run is using it"))
            }
            _ => unwritable(given, &error),
        })?;
        let number = list(&path).last().map_or(0, |newest| newest.0);
        let mut folder = Self {
            path,
            options: options.clone(),
            number,
            log,
            reader,
            writing: None,
            failure: None,
        };
        match resumed {
            Some(resumed) if folder.holds(resumed) => folder.go_back(Some(resumed))?,
            _ if number > 0 => {
                return Err(Error::invalid(format!(
                    "`{}` holds the checkpoints of an earlier run",
                    given.display()
                ))
                .with_help("resume from them, or else name another folder or remove this one"));
            }
            _ => folder.go_back(resumed)?,
        }
        Ok(folder)
    }

    /// Whether the checkpoint is or was one of its own, in a folder that has not been made anew.
    pub fn holds(&self, checkpoint: &Checkpoint) -> bool {
        let is_same_log = |log: &Arc<File>| {
            let files = log.metadata().ok().zip(self.reader.metadata().ok());
            files.is_some_and(|(a, b)| (a.dev(), a.ino()) == (b.dev(), b.ino()))
        };
        let home = checkpoint.path.parent().and_then(|folder| folder.canonicalize().ok());
        home == self.path.canonicalize().ok() && checkpoint.log.iter().all(is_same_log)
    }

    /// Has the input log go on from a checkpoint, or from the start.
    pub fn go_back(&mut self, to: Option<&Checkpoint>) -> Result<()> {
        self.log.extents.clear();
        match to {
            Some(own) if self.holds(own) => self.log.extents.clone_from(&own.content.log),
            Some(other) => other.recorded().try_for_each(|batch| self.record(&batch?))?,
            None => {}
        }
        Ok(())
    }

    pub fn record(&mut self, batch: &Value) -> Result<()> {
        let Value::Bytes(batch) = batch else {
            return Err(Error::invalid("a host has sent malformed inputs"));
        };
        self.check()?;
        let added = self.log.add(batch).map_err(|error| unwritable(&self.path, &error));
        // No later checkpoint may lack this batch.
        added.inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// The parts of the input log that lead to the present.
    pub fn extents(&self) -> Vec<Extent> {
        self.log.extents.clone()
    }

    /// Begins to write a checkpoint, once the last one is written. It refers to the files `outputs`.
    pub fn write(&mut self, content: Content, mut outputs: Vec<Arc<File>>) -> Result<Checkpoint> {
        self.wait();
        self.check()?;
        self.number += 1;
        let path = self.path.join(format!("{:06}{ENDING}", self.number));
        let checkpoint =
            Checkpoint { path, content: content.into(), log: Some(self.reader.clone()) };
        outputs.push(self.reader.clone());
        let (own, folder, options) = (checkpoint.clone(), self.path.clone(), self.options.clone());
        let write = move || {
            let stored = |bytes: Vec<u8>| {
                store(&bytes, &folder, &own.path, &outputs).map_err(|it| unwritable(&folder, &it))
            };
            // The run meets the failure as it tries to save again.
            file::encode(&own.content).and_then(stored).inspect_err(|_| options.request())
        };
        let thread = std::thread::Builder::new().spawn(write);
        self.writing = Some(thread.map_err(|error| unwritable(&self.path, &error))?);
        Ok(checkpoint)
    }

    /// Waits until the last checkpoint is written, or has failed.
    pub fn wait(&mut self) {
        if let Some(thread) = self.writing.take() {
            let outcome = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            self.failure = self.failure.take().or(outcome.err());
        }
    }

    /// Fails if anything has failed that has been waited for.
    pub fn check(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.wait();
    }
}

fn store(bytes: &[u8], folder: &Path, path: &Path, others: &[Arc<File>]) -> io::Result<()> {
    others.iter().try_for_each(|file| file.sync_data())?;
    let unfinished = folder.join(UNFINISHED);
    let written = File::create(&unfinished).and_then(|mut file| {
        file.write_all(bytes)?;
        file.sync_all()
    });
    written
        .and_then(|()| fs::rename(&unfinished, path))
        .inspect_err(|_| _ = fs::remove_file(&unfinished))?;
    // Not every file system can do this for a folder.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    list(folder).iter().rev().skip(KEPT).try_for_each(|(_, old)| fs::remove_file(old))
}
