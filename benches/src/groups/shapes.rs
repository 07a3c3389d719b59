//! Messages of several shapes, from models on one host to models on another.

use sambridge::{Coupled, Params};

use super::split::{self, Side};
use crate::hosts::{Hosts, Link};
use crate::models::shapes::SHAPES;
use crate::{Case, Context, Result};

/// So many messages cross in each cycle.
const PAIRS: u32 = 64;

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let sides = [Side::Baseline, Side::Ahead(Link::Shm), Side::Lockstep(Link::Shm)];
    let case = |shape: &'static str, side| {
        let until = context.size(1000.0, 3.0);
        split::case(context, &format!("shapes/{shape}"), side, until, move |hosts| {
            build(hosts, shape)
        })
    };
    SHAPES.into_iter().flat_map(|shape| sides.map(|side| case(shape, side))).collect()
}

fn build(hosts: &Hosts, shape: &str) -> Result<Coupled> {
    let mut top = Coupled::new();
    for pair in 0..PAIRS {
        for (side, name) in (0..).zip(["Shaper", "Reader"]) {
            let model =
                hosts.create(hosts.take_turns(side), name, Params::new().with("shape", shape))?;
            top.add(&format!("{name}{pair}"), model)?;
        }
        top.couple(&format!("Shaper{pair}.out"), &format!("Reader{pair}.in"))?;
    }
    Ok(top)
}
