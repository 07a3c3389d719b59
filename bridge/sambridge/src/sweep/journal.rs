//! The rows of finished runs, as they are kept: each worker adds lines of JSON to a file of its own.
//!
//! A worker takes its runs in order, so the files can be merged with little memory. A line that is not
//! whole counts for nothing, and its run is made again.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::definition::RunId;
use super::unwritable;
use crate::Result;
use crate::read::text;

pub(super) const FOLDER: &str = "rows";

/// The names of the fields are part of the format of a sweep's folder.
#[derive(Serialize, Deserialize)]
pub(super) struct Row {
    /// It comes first, so that a line's beginning tells whether the run has failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
    pub run: RunId,
    /// For each model, its path and the name and the cell of each number in its result.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub results: Vec<(String, Vec<(String, String)>)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Failure {
    /// One line, with nothing in it that depends on where and when the run was made.
    pub error: String,
    pub details: String,
}

impl Row {
    pub fn failed(run: RunId, error: String, details: String) -> Self {
        Self {
            failure: Some(Failure { error, details }),
            run,
            results: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

/// One file, open to add rows.
pub(super) struct Journal {
    pub path: PathBuf,
    file: File,
    line: Vec<u8>,
}

impl Journal {
    /// Names sort by age.
    pub fn create(sweep: &Path) -> Result<Self> {
        let age = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
        let unique = &crate::Credentials::generate_token()?[..12];
        Self::open(sweep.join(FOLDER).join(format!("{age:014}-{unique}.jsonl")))
    }

    pub fn open(path: PathBuf) -> Result<Self> {
        let file = File::options().append(true).create(true).open(&path);
        Ok(Self { file: file.map_err(|error| unwritable(&path, &error))?, path, line: Vec::new() })
    }

    pub fn add(&mut self, row: &Row) -> Result<()> {
        serde_json::to_writer(&mut self.line, row).expect("a vector takes any row");
        self.line.push(b'\n');
        let written = self.file.write_all(&self.line);
        self.line.clear();
        written.map_err(|error| unwritable(&self.path, &error))
    }

    /// Ends a line that a worker may have left half written, and starts anew for the next one.
    pub fn end_line(&mut self) -> Result<()> {
        self.file.write_all(b"\n").map_err(|error| unwritable(&self.path, &error))
    }
}

/// The rest of a file, which is open only during a read: there may be thousands.
struct Rest(PathBuf, u64);

impl Read for Rest {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        File::open(&self.0)?.read_at(buffer, self.1).inspect(|length| self.1 += *length as u64)
    }
}

fn files(sweep: &Path) -> Result<Vec<PathBuf>> {
    let folder = sweep.join(FOLDER);
    let paths = std::fs::read_dir(&folder).and_then(|all| all.map(|it| Ok(it?.path())).collect());
    let mut paths: Vec<_> = paths.map_err(|error| text::unreadable(&folder, &error))?;
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "jsonl"));
    paths.sort();
    Ok(paths)
}

struct Lines(BufReader<Rest>, Vec<u8>);

impl Lines {
    fn new(path: PathBuf, offset: u64) -> Self {
        Self(BufReader::with_capacity(16 << 10, Rest(path, offset)), Vec::new())
    }

    /// The next whole one.
    fn next(&mut self) -> Result<Option<&[u8]>> {
        self.1.clear();
        let read = self.0.read_until(b'\n', &mut self.1);
        read.map_err(|error| text::unreadable(&self.0.get_ref().0, &error))?;
        Ok(self.1.ends_with(b"\n").then_some(&self.1))
    }

    fn next_row(&mut self) -> Result<Option<Row>> {
        while let Some(line) = self.next()? {
            if let Some(row) =
                str::from_utf8(line).ok().and_then(|it| serde_json::from_str(it).ok())
            {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }
}

/// Passes one row for each finished run to `take`, in order. If a run has several, it is one that has
/// not failed, or else the newest.
pub(super) fn merge(sweep: &Path, mut take: impl FnMut(Row) -> Result<()>) -> Result<()> {
    let mut heads =
        Vec::from_iter(files(sweep)?.into_iter().map(|path| (Lines::new(path, 0), None)));
    let (count, mut order) = (heads.len(), BinaryHeap::new());
    let mut advance = |file: usize, order: &mut BinaryHeap<_>| {
        let (lines, head) = &mut heads[file];
        let next = lines.next_row()?;
        order.extend(next.as_ref().map(|row| Reverse((row.run, file))));
        Ok::<_, crate::Error>(std::mem::replace(head, next))
    };
    let mut best: Option<Row> = None;
    for file in 0..count {
        advance(file, &mut order)?;
    }
    while let Some(Reverse((run, file))) = order.pop() {
        let row = advance(file, &mut order)?;
        best.take_if(|best| best.run != run).map(&mut take).transpose()?;
        if best.as_ref().is_none_or(|best| best.failure.is_some()) {
            best = row;
        }
    }
    best.map_or(Ok(()), take)
}

/// Finds the rows that are added while it exists.
pub(super) struct Tail {
    sweep: PathBuf,
    offsets: HashMap<PathBuf, u64>,
}

impl Tail {
    pub fn new(sweep: &Path) -> Result<Self> {
        let end = |path: PathBuf| path.metadata().ok().map(|file| (path, file.len()));
        Ok(Self {
            sweep: sweep.into(),
            offsets: files(sweep)?.into_iter().filter_map(end).collect(),
        })
    }

    /// Tells `note` of each new one, and gives it those that have failed.
    pub fn read(&mut self, mut note: impl FnMut(Option<Row>)) -> Result<()> {
        for path in files(&self.sweep)? {
            let offset = self.offsets.entry(path.clone()).or_default();
            let mut lines = Lines::new(path, *offset);
            while let Some(line) = lines.next()? {
                *offset += line.len() as u64;
                if line.ends_with(b"}\n") {
                    note(
                        line.starts_with(b"{\"failure\"")
                            .then(|| serde_json::from_slice(line).ok())
                            .flatten(),
                    );
                }
            }
        }
        Ok(())
    }
}
