//! The benchmarks, one group to a file. A group lists the sides of a ratio next to each other,
//! because they are measured in that order.

mod array;
pub(crate) mod changes;
mod checkpoints;
mod devstone;
mod event;
mod exchange;
mod lateness;
mod paper;
mod phold;
mod python;
mod scale;
mod shapes;
mod split;
mod startup;
mod sweeps;

use crate::{Case, Context};

/// Every case of every group.
pub fn cases(context: &Context) -> Vec<Case> {
    let groups = [
        paper::cases,
        phold::cases,
        python::cases,
        shapes::cases,
        event::cases,
        exchange::cases,
        devstone::cases,
        array::cases,
        scale::cases,
        lateness::cases,
        startup::cases,
        checkpoints::cases,
        sweeps::cases,
        changes::cases,
    ];
    groups.into_iter().flat_map(|cases| cases(context)).collect()
}
