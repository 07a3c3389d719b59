//! Section 5 of the paper, in lockstep as it was there, and staggered with hosts that run ahead.

use crate::efp::{Placement, Suite};
use crate::hosts::Link;
use crate::{Case, Context};

pub(super) const FLOPS: u32 = 10_000;

pub(super) fn cases(context: &Context) -> Vec<Case> {
    // With the rounds of one ef-p model in an iteration, if that is more than one round of all.
    let variants = [
        ("paper", FLOPS, &[2, 4, 8, 16, 32, 64][..], None),
        ("no-work", 0, &[2, 16, 64], None),
        ("staggered", FLOPS, &[16, 64], Some(10_240)),
        ("staggered-no-work", 0, &[16, 64], Some(128_000)),
    ];
    let placements = [
        Placement::InProc(Link::Shm),
        Placement::BetweenProc(Link::Shm),
        Placement::Baseline,
        Placement::BetweenProc(Link::Grpc),
        Placement::InProc(Link::Grpc),
    ];
    let mut cases = Vec::new();
    for (group, flops, sizes, length) in variants {
        for &n in context.size(sizes, &[4]) {
            let staggered = length.is_some();
            let suite = |placement, lockstep| Suite { n, flops, staggered, placement, lockstep };
            let length = length.map_or(1, |all| context.size(all / n as u64, 5));
            cases.extend(placements.map(|placement| {
                let id = format!("{group}/n{n}/{}", placement.name());
                rounds(context, id, suite(placement, !staggered), length)
            }));
            let lockstep = suite(Placement::BetweenProc(Link::Shm), true);
            cases.extend(
                staggered.then(|| rounds(context, format!("{group}/n{n}/lockstep"), lockstep, 1)),
            );
        }
    }
    cases
}

/// One run of the suite, which each iteration takes `length` rounds further.
pub(super) fn rounds(context: &Context, id: String, suite: Suite, length: u64) -> Case {
    let worker = context.worker.clone();
    Case::new(id, move || {
        let mut running = suite.start(&worker)?;
        Ok(move |iterations| {
            running.warm_up()?;
            Ok(running.advance(iterations * length)?.with("rounds", length as f64))
        })
    })
}
