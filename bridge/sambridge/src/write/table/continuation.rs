//! A table that a resumed run cuts back to its checkpoint, and continues.
//!
//! Its file may have got more columns since, so it is known by its rows and not by its bytes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom};
use std::path::Path;

use sambridge_core::Scalar;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::{TableWriter, heading};
use crate::write::claim::{self, Claim};
use crate::{Calendar, Result, Value};

/// The number of rows, and a digest of them that no new column changes.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Rows(u64, i64);

impl Rows {
    pub fn add(&mut self, row: &[u8]) {
        let cells = row.split(|&byte| byte == b',').filter(|cell| !cell.is_empty());
        let digest =
            cells.map(|cell| xxh3_64(cell) as i64).fold(self.1.rotate_left(1), i64::wrapping_add);
        *self = Self(self.0 + 1, digest);
    }
}

#[derive(Serialize, Deserialize)]
pub(in crate::write) struct TableMark {
    /// In the order of the header.
    columns: Vec<String>,
    rows: Rows,
    /// The row at hand, which the file does not have yet.
    time: f64,
    cells: Vec<(usize, Value)>,
}

/// Where a file has the saved run's columns among how many, and where its header and that run's rows end.
pub(in crate::write) struct Beginning<'a> {
    mark: &'a TableMark,
    positions: Vec<usize>,
    width: usize,
    ends: (u64, u64),
}

impl TableMark {
    pub fn find_in(&self, path: &Path, calendar: &Calendar) -> Option<Beginning<'_>> {
        let mut reader = csv::Reader::from_path(path).ok()?;
        let header = reader.headers().ok()?.clone();
        let mut names = header.iter().skip(1 + usize::from(calendar.has_start())).enumerate();
        let width = names.clone().count();
        let find = |column: &String| {
            let wanted = heading(column);
            names.find(|(_, name)| *name == wanted).map(|found| found.0)
        };
        let positions = self.columns.iter().map(find).collect::<Option<_>>()?;
        let (start, mut file) = (reader.position().byte(), BufReader::new(File::open(path).ok()?));
        let (mut end, mut rows, mut row) =
            (file.seek(SeekFrom::Start(start)).ok()?, Rows::default(), Vec::new());
        while rows.0 < self.rows.0 {
            row.clear();
            end += file.read_until(b'\n', &mut row).ok()? as u64;
            rows.add(row.strip_suffix(b"\n")?);
        }
        (rows == self.rows).then_some(Beginning {
            mark: self,
            positions,
            width,
            ends: (start, end),
        })
    }
}

impl TableWriter {
    /// How far it has got and its file, unless that is a pipe.
    pub(in crate::write) fn mark(&mut self) -> Result<Option<(TableMark, File)>> {
        self.flush()?;
        if !self.out.metadata().is_ok_and(|it| it.is_file()) {
            return Ok(None);
        }
        let is_outdated = self.header.0 < self.columns.len() || self.header.1 == 0;
        let file = if is_outdated { self.write_anew() } else { Ok(()) }
            .and_then(|()| self.work.try_clone());
        let file = file.map_err(|error| claim::unwritable("table", &self.path, &error))?;
        let mut columns = vec![String::new(); self.columns.len()];
        self.columns.iter().for_each(|(name, &at)| columns[at].clone_from(name));
        let cell = |&(column, number)| match number {
            Scalar::Bool(truth) => (column, truth.into()),
            Scalar::Int(number) => (column, number.into()),
            Scalar::Unsigned(number) => (column, number.to_string().into()),
            Scalar::Float(number) => (column, number.into()),
        };
        let cells = self.cells.iter().map(cell).collect();
        Ok(Some((TableMark { columns, rows: self.rows, time: self.time, cells }, file)))
    }

    pub(in crate::write) fn after(
        found: Beginning<'_>,
        path: &Path,
        calendar: &Calendar,
    ) -> Result<Self> {
        let mut writer = Self::open(path, calendar, Claim::open)?;
        writer.take_up(found).map_err(|error| claim::unwritable("table", path, &error))?;
        Ok(writer)
    }

    fn take_up(
        &mut self,
        Beginning { mark, positions, width, ends }: Beginning<'_>,
    ) -> io::Result<()> {
        let cell = |(column, number): &(usize, Value)| {
            let number = match number {
                &Value::Bool(truth) => Scalar::Bool(truth),
                &Value::Int(number) => Scalar::Int(number),
                Value::String(text) => Scalar::Unsigned(text.parse().ok()?),
                other => Scalar::Float(other.as_f64()?),
            };
            Some((*positions.get(*column)?, number))
        };
        self.cells = mark.cells.iter().filter_map(cell).collect();
        self.columns = mark.columns.iter().cloned().zip(positions).collect();
        (self.rows, self.time, self.header) = (mark.rows, mark.time, (width, ends.0, ends.1));
        self.work.set_len(ends.1)?;
        self.work.seek(SeekFrom::End(0))?;
        if width > self.columns.len() { self.write_anew() } else { Ok(()) }
    }
}
