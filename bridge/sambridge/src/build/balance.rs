//! Shares work out evenly, and keeps together what talks together where that costs little.

use std::collections::BTreeMap;

/// Keeping groups whole may make the busiest share so much busier.
const TOLERANCE: f64 = 1.05;
/// A group that is too large is cut into pieces of this part of a share.
const PIECE: f64 = 1.0 / 32.0;

/// Models that have to stay together.
#[derive(Clone, Copy)]
pub(super) struct Unit {
    pub work: f64,
    /// The same for all units between which messages pass.
    pub group: u32,
}

/// Each unit's share, of at most `shares`. They count from 0, and none is empty.
pub(super) fn share_out(units: &[Unit], shares: usize) -> Vec<usize> {
    let mut groups: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
    units.iter().enumerate().for_each(|(unit, it)| groups.entry(it.group).or_default().push(unit));
    let mut whole: Vec<_> = groups.into_values().collect();
    whole.sort();
    let shares = shares.min(units.len());
    let piece = PIECE * units.iter().map(|unit| unit.work).sum::<f64>() / shares as f64;
    let pieces = whole.iter().flat_map(|group| {
        let mut work = 0.0;
        let pieces = group.chunk_by(move |&a, &b| {
            work += units[a].work;
            let fits = work + units[b].work <= piece;
            work = if fits { work } else { 0.0 };
            fits
        });
        pieces.map(<[usize]>::to_vec)
    });
    let (cut, kept) = (pack(units, pieces.collect(), shares), pack(units, whole, shares));
    if kept.0 <= cut.0 * TOLERANCE { kept.1 } else { cut.1 }
}

/// The largest first, each to the share that has least. Returns also the work of the busiest.
fn pack(units: &[Unit], items: Vec<Vec<usize>>, shares: usize) -> (f64, Vec<usize>) {
    let work = |item: &[usize]| item.iter().map(|&unit| units[unit].work).sum::<f64>();
    let mut items: Vec<_> = items.into_iter().map(|item| (work(&item), item)).collect();
    items.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut loads, mut chosen) = (vec![0.0_f64; shares], vec![0; units.len()]);
    for (work, item) in items {
        let least = (0..shares).min_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
        loads[least] += work;
        item.into_iter().for_each(|unit| chosen[unit] = least);
    }
    (loads.into_iter().fold(0.0, f64::max), chosen)
}
