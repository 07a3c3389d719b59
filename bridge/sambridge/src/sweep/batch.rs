//! A sweep's runs as tasks for any executor. A task takes bytes and returns bytes, with its rows in them.
//!
//! Neither the length of a run nor the size of the executor is known. So tasks grow until one takes
//! [`TARGET`], more and more of them may be out, and one that takes too long hands runs back.

use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::definition::{Definition, RunId};
use super::folder::Folder;
use super::journal::{self, Journal, Row};
use super::pending::Pending;
use super::pool::Pool;
use super::unwritable;
use crate::{Credentials, Error, Launcher, Result};

/// Long against the start of a worker, and short against what an interruption may lose.
const TARGET: Duration = Duration::from_secs(2);
const MOST_OUT: f64 = 2048.0;

#[derive(Serialize, Deserialize)]
struct Task {
    release: String,
    /// Dask would take two equal tasks for one.
    unique: String,
    definition: Definition,
    files: PathBuf,
    indices: Vec<u64>,
}

#[derive(Serialize, Deserialize)]
struct Answer {
    rows: Vec<Row>,
    left: BTreeSet<u64>,
    took: Duration,
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(|_| other_release())
}

fn encode(content: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(content).map_err(|error| Error::invalid(error.to_string()))
}

fn other_release() -> Error {
    Error::invalid("the executor has another release of sambridge").with_help(concat!(
        "install ",
        env!("CARGO_PKG_VERSION"),
        " there"
    ))
}

pub(super) struct Batches {
    /// The pending runs from this index on have not been handed out.
    next: u64,
    returned: VecDeque<u64>,
    size: usize,
    out: usize,
    began: Instant,
    /// Each with its last run, since a journal's rows are in order and answers come in any.
    journals: Vec<(RunId, PathBuf)>,
}

impl Batches {
    pub fn new() -> Self {
        Self {
            next: 0,
            returned: VecDeque::new(),
            size: 1,
            out: 0,
            began: Instant::now(),
            journals: Vec::new(),
        }
    }

    pub fn next(
        &mut self,
        sweep: &Path,
        definition: &Definition,
        pending: &Pending,
    ) -> Result<Option<Vec<u8>>> {
        if self.out as f64 >= (self.began.elapsed().as_secs_f64() + 2.0).exp2().min(MOST_OUT) {
            return Ok(None);
        }
        let mut indices = Vec::from_iter(self.returned.drain(..self.size.min(self.returned.len())));
        indices.sort_unstable();
        if indices.is_empty() {
            indices.extend(
                (self.next..definition.runs()).filter(|&it| pending.has(it)).take(self.size),
            );
            self.next = indices.last().map_or(definition.runs(), |last| last + 1);
        }
        if indices.is_empty() {
            return Ok(None);
        }
        self.out += 1;
        let (release, unique) = (env!("CARGO_PKG_VERSION").into(), Credentials::generate_token()?);
        let definition = definition.only_for(&indices);
        encode(&Task { release, unique, definition, files: sweep.into(), indices }).map(Some)
    }

    pub fn add(&mut self, sweep: &Path, answer: &[u8]) -> Result<()> {
        let Answer { rows, left, took } = decode(answer)?;
        self.out = self.out.saturating_sub(1);
        self.size = (rows.len() as f64 * TARGET.div_duration_f64(took).min(16.0)).max(1.0) as usize;
        self.returned.extend(left);
        let Some((first, last)) = rows.first().zip(rows.last()) else { return Ok(()) };
        let fitting = self.journals.iter().position(|journal| journal.0 < first.run);
        let mut journal = match fitting {
            Some(at) => Journal::open(self.journals.remove(at).1)?,
            None => Journal::create(sweep)?,
        };
        rows.iter().try_for_each(|row| journal.add(row))?;
        self.journals.insert(fitting.unwrap_or(self.journals.len()), (last.run, journal.path));
        Ok(())
    }
}

/// Does a task of [`Sweep::next_batch`](super::Sweep::next_batch). An error from `poll` ends it.
pub fn run_batch(
    launcher: &Launcher,
    task: &[u8],
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<Vec<u8>> {
    let (Task { release, definition, files, indices, .. }, began) = (decode(task)?, Instant::now());
    if release != env!("CARGO_PKG_VERSION") {
        return Err(other_release());
    }
    if !definition.keep.is_empty() && !files.is_dir() {
        return Err(Error::invalid(format!(
            "a task does not find the sweep's folder `{}`",
            files.display()
        ))
        .with_help(
            "to keep each run's files, that has to be on a disk which the executor shares",
        ));
    }
    let scratch = tempfile::tempdir().map_err(|error| unwritable(&std::env::temp_dir(), &error))?;
    let own = Folder::claim(scratch.path())?;
    own.define(&definition)?;
    let pool = Pool {
        launcher,
        definition: &definition,
        sweep: &own.path,
        files: &files,
        jobs: 1,
        budget: Some(2 * TARGET),
    };
    pool.run(indices.iter().copied(), poll)?;
    let mut answer =
        Answer { rows: Vec::new(), left: indices.into_iter().collect(), took: began.elapsed() };
    journal::merge(&own.path, |row| {
        definition.index(row.run).map(|index| answer.left.remove(&index));
        answer.rows.push(row);
        Ok(())
    })?;
    encode(&answer)
}
