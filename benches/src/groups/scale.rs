//! Ten times the models, ten times the run, and a million models, all with no added work.

use super::paper;
use crate::devstone::{Kind, Stone};
use crate::efp::{Placement, Suite};
use crate::fresh::Job;
use crate::hosts::Link;
use crate::{Case, Context};

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let fresh = |id: String, job: Job| {
        let worker = context.worker.clone();
        Case::repeating(id, move || job.spawn(&worker))
    };
    let mut cases = Vec::new();
    for placement in [Placement::Baseline, Placement::BetweenProc(Link::Shm)] {
        for (times, staggered) in [("coinciding", false), ("distinct", true)] {
            let suite = |n| Suite { n, flops: 0, staggered, placement, lockstep: false };
            let id = |group, factor| format!("{group}/{times}-{}/x{factor}", placement.name());
            cases.extend([1, 10].map(|factor| {
                paper::rounds(
                    context,
                    id("models", factor),
                    suite(factor * context.size(1000, 3)),
                    1,
                )
            }));
            cases.extend([1, 10].map(|factor| {
                let (n, rounds) = context.size((64, 300), (2, 10));
                fresh(id("length", factor), Job::Length(suite(n), factor as u64 * rounds))
            }));
        }
    }
    // 10,101 × 99 + 1 atomic models are a million, and so are 333,334 × 3 but for two.
    let stone = Stone { kind: Kind::LI, width: context.size(10_102, 5), depth: 100 };
    let n = context.size(333_334, 5);
    let suite =
        Suite { n, flops: 0, staggered: false, placement: Placement::Baseline, lockstep: false };
    for (model, job) in [("LI", Job::PeakOfStone(stone)), ("efp", Job::PeakOfSuite(suite))] {
        cases.push(Case { once: true, ..fresh(format!("million/{model}/baseline"), job) });
    }
    cases
}
