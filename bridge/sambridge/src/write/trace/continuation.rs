//! A trace that a resumed run cuts back to its checkpoint, and continues.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::{Output, TraceFormat, TraceWriter, is_csv, unwritable};
use crate::Result;
use crate::write::claim::Claim;

#[derive(Serialize, Deserialize)]
pub(in crate::write) struct TraceMark {
    length: u64,
    digest: i64,
    is_csv: bool,
}

/// The length of what a file has in common with the saved run's, and its digest so far.
pub(in crate::write) struct Beginning(u64, Box<Xxh3>);

impl TraceMark {
    pub fn find_in(&self, path: &Path) -> Option<Beginning> {
        let mut file = BufReader::with_capacity(1 << 20, File::open(path).ok()?.take(self.length));
        let mut digest = Box::<Xxh3>::default();
        while let bytes @ [_, ..] = file.fill_buf().ok()? {
            digest.update(bytes);
            let length = bytes.len();
            file.consume(length);
        }
        let is_it = (digest.digest() as i64, is_csv(path)) == (self.digest, self.is_csv);
        is_it.then_some(Beginning(self.length, digest))
    }
}

impl TraceWriter {
    /// How far it has got and its file, if it writes to one.
    pub(in crate::write) fn mark(&mut self) -> Result<Option<(TraceMark, File)>> {
        self.flush()?;
        let Output::File(file, length, digest) = &self.out else { return Ok(None) };
        let (digest, is_csv) = (digest.digest() as i64, self.format == TraceFormat::Csv);
        let is_regular = file.metadata().is_ok_and(|it| it.is_file());
        let file = is_regular.then(|| file.try_clone()).transpose();
        let file = file.map_err(|error| unwritable(&self.name, &error))?;
        Ok(file.map(|file| (TraceMark { length: *length, digest, is_csv }, file)))
    }

    pub(in crate::write) fn after(
        Beginning(length, digest): Beginning,
        path: &Path,
    ) -> Result<Self> {
        let name = format!("`{}`", path.display());
        let open = || -> io::Result<_> {
            let mut file = Claim::open(path)?;
            file.set_len(length)?;
            file.seek(SeekFrom::End(0)).map(|_| file)
        };
        let file = open().map_err(|error| unwritable(&name, &error))?;
        let mut writer =
            Self::with_output(Output::File(file, length, digest), name, TraceFormat::of(path));
        writer.buffer.clear();
        Ok(writer)
    }
}
