//! The benchmarks, one group to a file. A group lists the sides of a ratio next to each other,
//! because they are measured in that order.

mod array;
mod devstone;
mod event;
mod exchange;
mod lateness;
mod paper;
mod scale;
mod startup;

use crate::{Case, Context};

/// Every case of every group.
pub fn cases(context: &Context) -> Vec<Case> {
    let slow =
        |cases: Vec<Case>| cases.into_iter().map(|case| Case { slow: true, ..case }).collect();
    let groups = [
        paper::cases(context),
        event::cases(context),
        slow(exchange::cases(context)),
        slow(devstone::cases(context)),
        array::cases(context),
        scale::cases(context),
        lateness::cases(context),
        startup::cases(context),
    ];
    groups.into_iter().flatten().collect()
}
