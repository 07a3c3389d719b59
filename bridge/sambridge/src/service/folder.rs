//! An experiment's folder. Its names and those of its JSON are part of the format of `--data`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::failure::Failure;
use super::request::Request;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Status {
    #[default]
    Ready,
    Queued,
    Running,
    Done,
    Failed,
    Aborted,
}

impl Status {
    pub fn is_active(self) -> bool {
        matches!(self, Self::Queued | Self::Running)
    }
}

/// What the service knows of an experiment. Only it writes this.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct State {
    pub status: Status,
    pub request: Option<Request>,
    pub failure: Option<Failure>,
    /// When it was started. The queue is in that order.
    pub started: Option<String>,
    /// The wall time that it has run for.
    pub seconds: f64,
    /// How often its runner has been lost.
    pub losses: u32,
    /// Its job in Slurm.
    pub job: Option<String>,
}

/// What a runner leaves for the service. One that has been asked to pause leaves it queued.
#[derive(Serialize, Deserialize)]
pub(super) struct Outcome {
    pub status: Status,
    pub failure: Option<Failure>,
    pub seconds: f64,
}

#[derive(Clone)]
pub(super) struct Folder(pub PathBuf);

macro_rules! entries {
    ($($(#[$doc:meta])* $method:ident: $name:literal,)*) => {
        $($(#[$doc])* pub fn $method(&self) -> PathBuf {
            self.0.join($name)
        })*
    };
}

impl Folder {
    entries! {
        state: "state.json",
        /// What has been uploaded.
        files: "files",
        results: "results",
        checkpoints: "checkpoints",
        /// What it has printed. It is locked for as long as any process that writes to it lives.
        log: "log.txt",
        progress: "progress.json",
        outcome: "outcome.json",
        /// The live inputs, which the runner passes on.
        live: "live.jsonl",
        /// It has the runner abort.
        abort: "abort",
        /// The build has been made.
        built: "built",
    }

    /// Opens the log for adding to it.
    pub fn open_log(&self) -> io::Result<File> {
        File::options().append(true).create(true).open(self.log())
    }

    /// Removes all that an earlier run has left.
    pub fn clear(&self) -> io::Result<()> {
        let left =
            [self.results(), self.checkpoints(), self.log(), self.progress(), self.outcome()];
        left.iter().chain(&[self.live(), self.abort(), self.built()]).try_for_each(|it| remove(it))
    }
}

/// Removes a file or a folder, if it is there.
pub(super) fn remove(path: &Path) -> io::Result<()> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}

/// The files below `folder`, each with its path from there and its size.
pub(super) fn list(folder: &Path) -> Vec<(PathBuf, u64)> {
    let (mut found, mut open) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(below) = open.pop() {
        for entry in fs::read_dir(folder.join(&below)).into_iter().flatten().flatten() {
            match entry.metadata() {
                Ok(it) if it.is_dir() => open.push(below.join(entry.file_name())),
                Ok(it) => found.push((below.join(entry.file_name()), it.len())),
                Err(_) => {}
            }
        }
    }
    found.sort();
    found
}

/// What a file counts towards a limit: its size, and a block for each folder that it may need.
pub(super) fn weight((path, size): &(PathBuf, u64)) -> u64 {
    size + 4096 * (path.iter().count() as u64).saturating_sub(1)
}

pub(super) fn size(folder: &Path) -> u64 {
    list(folder).iter().map(weight).sum()
}

pub(super) fn read<T: DeserializeOwned>(path: &Path) -> io::Result<T> {
    Ok(serde_json::from_slice(&fs::read(path)?)?)
}

/// Has the whole of it on the disk when it returns, and never a part.
pub(super) fn write(path: &Path, content: &impl Serialize) -> io::Result<()> {
    let new = path.with_added_extension("new");
    let mut file = File::create(&new)?;
    file.write_all(&serde_json::to_vec_pretty(content)?)?;
    file.sync_all()?;
    fs::rename(new, path)?;
    path.parent().into_iter().try_for_each(|folder| File::open(folder)?.sync_all())
}
