//! The file of recorded inputs: batches, each after its length.
//!
//! It only grows. A run that goes back to a checkpoint begins a new extent at the file's end, so that
//! no other checkpoint is spoilt.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::write::Claim;

pub(super) const NAME: &str = "inputs.log";
const LENGTH: u64 = size_of::<u64>() as u64;

/// Batches that lie one after another.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Extent {
    start: u64,
    end: u64,
    digest: i64,
}

impl Extent {
    fn add(&mut self, batch: &[u8]) {
        self.end += LENGTH + batch.len() as u64;
        self.digest = xxh3_64_with_seed(batch, self.digest as u64) as i64;
    }
}

/// Its claim on the file keeps other runs from the whole folder.
pub(super) struct InputLog {
    claim: Claim,
    length: u64,
    pub extents: Vec<Extent>,
}

impl InputLog {
    pub fn open(folder: &Path) -> io::Result<Self> {
        let claim = Claim::open(&folder.join(NAME))?;
        Ok(Self { length: claim.metadata()?.len(), claim, extents: Vec::new() })
    }

    pub fn add(&mut self, batch: &[u8]) -> io::Result<()> {
        let start = self.length;
        self.claim.write_all_at(&(batch.len() as u64).to_le_bytes(), start)?;
        self.claim.write_all_at(batch, start + LENGTH)?;
        if self.extents.last().is_none_or(|last| last.end != start) {
            self.extents.push(Extent { start, end: start, digest: 0 });
        }
        let last = self.extents.last_mut().expect("there is one by now");
        last.add(batch);
        self.length = last.end;
        Ok(())
    }
}

pub(super) fn size(extents: &[Extent]) -> u64 {
    extents.iter().map(|extent| extent.end - extent.start).sum()
}

pub(super) fn batches(
    file: &File,
    extents: &[Extent],
) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    extents.iter().flat_map(move |&Extent { mut start, end, .. }| {
        std::iter::from_fn(move || {
            let batch = (start < end).then(|| read_batch(file, start, end))?;
            start = batch.as_ref().map_or(end, |batch| start + LENGTH + batch.len() as u64);
            Some(batch)
        })
    })
}

fn read_batch(file: &File, start: u64, end: u64) -> io::Result<Vec<u8>> {
    let mut length = [0; LENGTH as usize];
    file.read_exact_at(&mut length, start)?;
    let length = Some(u64::from_le_bytes(length)).filter(|&length| length < end - start);
    let mut batch = vec![0; length.ok_or_else(changed)? as usize];
    file.read_exact_at(&mut batch, start + LENGTH).map(|()| batch)
}

fn changed() -> io::Error {
    io::Error::other("it is not as it was written")
}

/// Opens the file to read it, if it has these extents as they were written.
pub(super) fn open_checked(path: &Path, extents: &[Extent]) -> io::Result<File> {
    let file = File::open(path)?;
    for extent in extents {
        if extent.end > file.metadata()?.len() {
            return Err(io::Error::other("it has been cut short"));
        }
        let mut found = Extent::default();
        batches(&file, &[*extent]).try_for_each(|batch| batch.map(|batch| found.add(&batch)))?;
        if found.digest != extent.digest {
            return Err(changed());
        }
    }
    Ok(file)
}
