//! The benchmarks, one group to a file. A group lists the sides of a ratio next to each other,
//! because they are measured in that order.

mod array;
mod devstone;
mod event;
mod exchange;
mod lateness;
mod paper;
mod scale;

use crate::{Case, Context};

/// Every case of every group.
pub fn cases(context: &Context) -> Vec<Case> {
    let groups = [
        paper::cases,
        event::cases,
        exchange::cases,
        devstone::cases,
        array::cases,
        scale::cases,
        lateness::cases,
    ];
    groups.into_iter().flat_map(|group| group(context)).collect()
}
