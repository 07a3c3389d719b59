//! A table of the numbers in a run's messages, written as a stream.
//!
//! A column is known only once it has a number. A late one goes to the right of the others at first,
//! and the file is written anew with a whole header each time that it has doubled, and at the end.

mod continuation;

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use continuation::Rows;
pub(super) use continuation::TableMark;
use sambridge_core::Scalar;

use super::claim::{self, Claim};
use super::numbers;
use super::trace::as_text;
use crate::{Calendar, Event, Result};

const BUFFER_BYTES: usize = 256 << 10;

/// Writes a CSV file with a row for each time, and a column for each number in a message.
///
/// The columns are `time`, then `date` if the calendar has a start, and then `model.port`, or
/// `model.port.field` and `model.port[0]` within a message. A cell has the last number of its time, and
/// is empty if there was none.
pub struct TableWriter {
    path: PathBuf,
    out: Claim,
    /// The same file, or a temporary one if that is a pipe.
    work: File,
    calendar: Calendar,
    /// By name, each column's position after those of the time.
    columns: HashMap<String, usize>,
    /// How many of them the header has, its bytes, and the file's when it was written.
    header: (usize, u64, u64),
    /// The rows before the one at hand.
    rows: Rows,
    /// The row at hand.
    time: f64,
    cells: Vec<(usize, Scalar)>,
    name: String,
    buffer: Vec<u8>,
    failure: Option<crate::Error>,
    is_finished: bool,
}

impl TableWriter {
    /// Creates or empties the file. One that another run is writing is refused.
    pub fn create(path: impl AsRef<Path>, calendar: &Calendar) -> Result<Self> {
        Self::open(path.as_ref(), calendar, Claim::create)
    }

    fn open(
        path: &Path,
        calendar: &Calendar,
        claim: fn(&Path) -> io::Result<Claim>,
    ) -> Result<Self> {
        let open = || {
            let out = claim(path)?;
            let work = match out.metadata()?.is_file() {
                true => File::options().read(true).write(true).open(path)?,
                false => tempfile::tempfile()?,
            };
            Ok((out, work))
        };
        let (out, work) = open().map_err(|error| claim::unwritable("table", path, &error))?;
        let (columns, header, time, cells, name, buffer, failure, is_finished) = Default::default();
        let (path, calendar) = (std::path::absolute(path).unwrap_or(path.into()), calendar.clone());
        Ok(Self {
            path,
            out,
            work,
            calendar,
            columns,
            header,
            rows: Rows::default(),
            time,
            cells,
            name,
            buffer,
            failure,
            is_finished,
        })
    }

    /// Adds the events of one cycle.
    pub fn write(&mut self, events: &[Event]) -> Result<()> {
        for Event { time, model, port, value, .. } in events {
            if *time != self.time {
                self.end_row();
                self.time = *time;
            }
            let Self { columns, cells, name, .. } = self;
            name.clear();
            name.extend([model, numbers::STEP, ".", port]);
            numbers::each(value, name, &mut |name, number| {
                let next = columns.len();
                let column = columns.get(name).copied();
                cells.push((
                    column.unwrap_or_else(|| *columns.entry(name.into()).or_insert(next)),
                    number,
                ));
            });
        }
        if self.buffer.len() >= BUFFER_BYTES || self.failure.is_some() {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Writes the last row and the whole header. Dropping the writer does so too, but cannot report a
    /// failure.
    pub fn finish(mut self) -> Result<()> {
        self.conclude()
    }

    fn conclude(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.is_finished, true) {
            return Ok(());
        }
        self.end_row();
        self.flush()
    }

    /// Passes on the rows of the times before the last.
    pub(crate) fn flush(&mut self) -> Result<()> {
        if self.failure.is_none() {
            self.failure =
                self.pass_on().err().map(|it| claim::unwritable("table", &self.path, &it));
        }
        self.buffer.clear();
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn end_row(&mut self) {
        let Self { cells, buffer, .. } = self;
        if cells.is_empty() {
            return;
        }
        let start = buffer.len();
        numbers::write(Scalar::Float(self.time), buffer);
        if self.calendar.has_start() {
            let date = self.calendar.date_of(self.time).map(|date| date.to_string());
            buffer.extend([",", &date.unwrap_or_default()].concat().bytes());
        }
        // It is stable, so the last number of a column is the last of its run.
        cells.sort_by_key(|cell| cell.0);
        let mut begun = 0;
        for &(column, number) in cells.chunk_by(|a, b| a.0 == b.0).filter_map(<[_]>::last) {
            buffer.resize(
                buffer.len() + column + 1 - std::mem::replace(&mut begun, column + 1),
                b',',
            );
            numbers::write(number, buffer);
        }
        buffer.resize(buffer.len() + self.columns.len() - begun, b',');
        self.rows.add(&buffer[start..]);
        buffer.push(b'\n');
        cells.clear();
    }

    fn pass_on(&mut self) -> io::Result<()> {
        let whole = self.work.stream_position()?;
        // A full disk may have taken half a row.
        self.work.write_all(&self.buffer).inspect_err(|_| _ = self.work.set_len(whole))?;
        let (length, (columns, bytes, before)) = (whole + self.buffer.len() as u64, self.header);
        let is_outdated = columns < self.columns.len() || bytes == 0;
        if is_outdated && (self.is_finished || length > 2 * before) {
            self.write_anew()?;
        }
        if self.is_finished && !self.out.metadata()?.is_file() {
            self.work.rewind()?;
            io::copy(&mut self.work, &mut *self.out)?;
        }
        Ok(())
    }

    fn time_columns(&self) -> &'static [&'static str] {
        if self.calendar.has_start() { &["time", "date"] } else { &["time"] }
    }

    /// Sorts the columns by name, and gives each row all of them.
    fn write_anew(&mut self) -> io::Result<()> {
        let mut order = Vec::from_iter(self.columns.iter().map(|(name, &at)| (name.as_str(), at)));
        order.sort_by_cached_key(|column| numbers::natural_key(column.0));
        let times = self.time_columns();
        let beside = self.path.parent().and_then(|folder| tempfile::tempfile_in(folder).ok());
        let mut header = csv::Writer::from_writer(beside.map_or_else(tempfile::tempfile, Ok)?);
        let names = order.iter().map(|column| heading(column.0));
        header.write_record(times.iter().map(|&name| name.into()).chain(names))?;
        let mut new = BufWriter::new(header.into_inner().map_err(|error| error.into_error())?);
        let bytes = new.stream_position()?;
        self.work.seek(SeekFrom::Start(self.header.1))?;
        for line in BufReader::new(&self.work).lines() {
            let line = line?;
            let cells = Vec::from_iter(line.split(','));
            let (own, numbers) = cells.split_at(times.len().min(cells.len()));
            let numbers =
                order.iter().map(|column| numbers.get(column.1).copied().unwrap_or_default());
            writeln!(new, "{}", Vec::from_iter(own.iter().copied().chain(numbers)).join(","))?;
        }
        let mut new = new.into_inner()?;
        new.rewind().and(self.work.rewind())?;
        self.header = (order.len(), bytes, io::copy(&mut new, &mut self.work)?);
        self.work.set_len(self.header.2)?;
        let places = HashMap::<_, _>::from_iter(order.iter().map(|column| column.1).zip(0..));
        let known = self.columns.values_mut().chain(self.cells.iter_mut().map(|cell| &mut cell.0));
        known.for_each(|column| *column = places[column]);
        Ok(())
    }
}

fn heading(name: &str) -> String {
    as_text(&name.replace(numbers::STEP, "")).into_owned()
}

impl Drop for TableWriter {
    fn drop(&mut self) {
        let _ = self.conclude();
    }
}
