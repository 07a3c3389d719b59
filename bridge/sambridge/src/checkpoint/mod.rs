//! A run's saved state, and the folder that holds it.
//!
//! | file | does |
//! | --- | --- |
//! | `options` | says when to save, and takes requests for it |
//! | `file` | has the format of one checkpoint |
//! | `folder` | writes checkpoints so that a crash spoils none, and prunes them |
//! | `input_log` | keeps the inputs of the models that cannot save |
//! | `description` | tells how a run differs from the one that was saved |

pub(crate) mod description;
mod file;
mod folder;
mod input_log;
mod options;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use file::Content;
pub(crate) use folder::Folder;
pub use options::Checkpoints;

use crate::read::text;
use crate::{Error, Result, Value};

/// A run's state at one time. Any number of runs can [go on](crate::Plan::resume) from it, even once its
/// file has been pruned.
#[derive(Clone)]
pub struct Checkpoint {
    path: PathBuf,
    pub(crate) content: Arc<Content>,
    /// There is none if no inputs have been recorded.
    log: Option<Arc<File>>,
}

impl Checkpoint {
    /// Reads the newest checkpoint in a folder, or one of its files. If that is damaged or of a later
    /// release, the error names the newest one that is whole.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let folder = if path.is_dir() { path } else { path.parent().unwrap_or(path) };
        let all = folder::list(folder);
        let wanted = match all.last() {
            _ if !path.is_dir() => path,
            Some((_, newest)) => newest,
            None => {
                let error = Error::invalid(format!("`{}` holds no checkpoint", path.display()));
                return Err(
                    error.with_help("name the folder in which a run has kept its checkpoints")
                );
            }
        };
        Self::read(wanted).map_err(|error| {
            let mut others = all.iter().rev().filter(|(_, other)| other != wanted);
            match others.find_map(|(_, other)| Self::read(other).ok()) {
                Some(whole) => error.with_help(format!(
                    "the one of t = {} is whole: resume from `{}`",
                    whole.time(),
                    whole.path.display()
                )),
                None => error,
            }
        })
    }

    /// As [`open`](Self::open), for a run that saves in `own`. If that is the very folder and holds none
    /// yet, the run starts at 0, so that one command serves both a job and its requeueing.
    #[doc(hidden)]
    pub fn open_for(path: &Path, own: Option<&Path>) -> Result<Option<Self>> {
        let is_first =
            own.is_some_and(|own| absolute(own) == absolute(path)) && folder::list(path).is_empty();
        (!is_first).then(|| Self::open(path)).transpose()
    }

    fn read(path: &Path) -> Result<Self> {
        let refusal = |what| Error::invalid(format!("the checkpoint `{}` {what}", path.display()));
        let bytes =
            std::fs::read(path).map_err(|error| refusal(format!("cannot be read: {error}")))?;
        let content = file::decode(&bytes).map_err(refusal)?;
        let log = path.with_file_name(input_log::NAME);
        let log = (!content.log.is_empty()).then(|| input_log::open_checked(&log, &content.log));
        let log = log.transpose().map_err(|error| {
            refusal(format!("is damaged: `{}` beside it cannot be used: {error}", input_log::NAME))
                .with_help("a checkpoint needs its whole folder")
        })?;
        Ok(Self { path: absolute(path), content: content.into(), log: log.map(Arc::new) })
    }

    /// The time that the run had reached.
    pub fn time(&self) -> f64 {
        self.content.simulation.time
    }

    /// Its file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn recorded_bytes(&self) -> u64 {
        input_log::size(&self.content.log)
    }

    /// The batches of inputs that have been recorded up to it.
    pub(crate) fn recorded(&self) -> impl Iterator<Item = Result<Value>> {
        let batches = self.log.iter().flat_map(|log| input_log::batches(log, &self.content.log));
        let path = self.path.with_file_name(input_log::NAME);
        batches.map(move |batch| batch.map(Value::bytes).map_err(|it| text::unreadable(&path, &it)))
    }
}

impl std::fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Checkpoint").field("time", &self.time()).field("path", &self.path).finish()
    }
}

/// A model may change the working folder.
fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.into())
}
