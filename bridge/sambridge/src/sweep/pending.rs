//! Which of a sweep's runs are still to be made.

use std::path::Path;

use super::definition::Definition;
use super::journal;
use crate::Result;

/// A bit for each run.
pub(super) struct Pending(pub Vec<u8>);

impl Pending {
    /// Those with no row, or with `retry` also those that have failed. Returns too how many failures stay.
    pub fn of(sweep: &Path, definition: &Definition, retry: bool) -> Result<(Self, u64)> {
        let (runs, mut failed) = (definition.runs(), 0);
        let mut bits = vec![u8::MAX; runs as usize / 8];
        bits.push((1 << (runs % 8)) - 1);
        journal::merge(sweep, |row| {
            if let Some(index) =
                definition.index(row.run).filter(|_| !retry || row.failure.is_none())
            {
                bits[index as usize / 8] &= !(1 << (index % 8));
                failed += u64::from(row.failure.is_some());
            }
            Ok(())
        })?;
        Ok((Self(bits), failed))
    }

    pub fn has(&self, index: u64) -> bool {
        self.0.get(index as usize / 8).is_some_and(|bits| bits >> (index % 8) & 1 == 1)
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|bits| u64::from(bits.count_ones())).sum()
    }

    pub fn indices(&self) -> impl Iterator<Item = u64> {
        (0..self.0.len() as u64 * 8).filter(|&index| self.has(index))
    }
}
