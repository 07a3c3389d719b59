//! The folder of one sweep, and the file in it that says which sweep that is.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::definition::Definition;
use super::{journal, outputs, slurm, unwritable};
use crate::read::text;
use crate::write::Claim;
use crate::{Error, Result};

const DEFINITION: &str = "sweep.json";
const LOCK: &str = ".lock";
/// It has the files that are kept of each run.
pub(super) const RUNS: &str = "runs";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    format: u32,
    sweep: T,
}

/// No other sweep uses it while this exists.
pub(super) struct Folder {
    /// Absolute, since a task may begin anywhere.
    pub path: PathBuf,
    _claim: Claim,
}

pub(super) fn definition(folder: &Path) -> Result<Definition> {
    let path = folder.join(DEFINITION);
    let bytes = fs::read(&path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => Error::invalid(format!("`{}` holds no sweep", folder.display())),
        _ => text::unreadable(&path, &error),
    })?;
    let damaged = |error| Error::invalid(format!("`{}` is damaged: {error}", path.display()));
    match serde_json::from_slice::<Stored<serde::de::IgnoredAny>>(&bytes).map_err(damaged)?.format {
        FORMAT => Ok(serde_json::from_slice::<Stored<_>>(&bytes).map_err(damaged)?.sweep),
        other => Err(Error::invalid(format!(
            "`{}` has format {other}, of a later release: this one reads format {FORMAT}",
            path.display()
        ))),
    }
}

/// Whether the folder has begun a sweep. It is refused if one would overwrite something else there.
pub(super) fn is_begun(folder: &Path) -> Result<bool> {
    let is_begun = folder.join(DEFINITION).exists();
    let names = outputs::NAMES.into_iter().chain([journal::FOLDER, RUNS, slurm::FOLDER]);
    let is_used =
        |path: &PathBuf| path.exists() && !path.read_dir().is_ok_and(|mut it| it.next().is_none());
    match names.map(|name| folder.join(name)).find(is_used).filter(|_| !is_begun) {
        Some(other) => {
            Err(Error::invalid(format!("`{}` exists, and is not a sweep's", other.display()))
                .with_help("name another folder for the sweep"))
        }
        None => Ok(is_begun),
    }
}

impl Folder {
    pub fn claim(given: &Path) -> Result<Self> {
        let claim = || {
            fs::create_dir_all(given.join(journal::FOLDER))?;
            Ok(Self { path: std::path::absolute(given)?, _claim: Claim::open(&given.join(LOCK))? })
        };
        claim().map_err(|error: io::Error| match error.kind() {
            io::ErrorKind::ResourceBusy => Error::invalid(format!(
                "`{}` is in use by a sweep that is running",
                given.display()
            )),
            _ => unwritable(given, &error),
        })
    }

    /// Refuses another sweep's rows, unless all of those have failed. Returns whether there are any.
    pub fn check_owner(&self, new: &Definition) -> Result<bool> {
        if !is_begun(&self.path)? {
            return Ok(false);
        }
        let Some(difference) = new.difference(&definition(&self.path)?) else { return Ok(true) };
        let name = text::nearby(&self.path).display();
        let refusal = Error::invalid(format!("`{name}` belongs to another sweep: {difference}"))
            .with_help("name another folder, or remove this one");
        if slurm::job_under_way(&self.path)?.is_some() {
            return Err(refusal);
        }
        journal::merge(&self.path, |row| row.failure.map(drop).ok_or_else(|| refusal.clone()))
            .map(|()| false)
    }

    /// Removes what a sweep has left here.
    pub fn clear(&self) -> Result<()> {
        for path in
            [journal::FOLDER, RUNS].map(|name| self.path.join(name)).iter().filter(|it| it.exists())
        {
            fs::remove_dir_all(path).map_err(|error| unwritable(path, &error))?;
        }
        fs::create_dir(self.path.join(journal::FOLDER))
            .map_err(|error| unwritable(&self.path, &error))
    }

    pub fn define(&self, sweep: &Definition) -> Result<()> {
        let mut file = Draft::new(&self.path, DEFINITION)?;
        let written = serde_json::to_writer_pretty(&mut file, &Stored { format: FORMAT, sweep });
        written.map_err(|error| unwritable(&file.path, &error))?;
        file.publish()
    }
}

/// A file that gets its name only once it is whole.
pub(super) struct Draft {
    pub path: PathBuf,
    file: BufWriter<fs::File>,
}

impl Draft {
    pub fn new(folder: &Path, name: &str) -> Result<Self> {
        let path = folder.join(name);
        let file = fs::File::create(path.with_added_extension("draft"));
        Ok(Self {
            file: BufWriter::with_capacity(64 << 10, file.map_err(|it| unwritable(&path, &it))?),
            path,
        })
    }

    pub fn publish(mut self) -> Result<()> {
        let renamed = self
            .flush()
            .and_then(|()| fs::rename(self.path.with_added_extension("draft"), &self.path));
        renamed.map_err(|error| unwritable(&self.path, &error))
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.path.with_added_extension("draft"));
    }
}
