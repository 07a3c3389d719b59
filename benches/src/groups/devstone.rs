//! DEVStone in one process. An iteration is one run of a newly built model.

use crate::devstone::{Kind, Stone, on_adevs, on_sambridge, on_xdevs};
use crate::{Case, Context};

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let mut cases = Vec::new();
    for (kind, size) in [(Kind::LI, 200), (Kind::HI, 200), (Kind::HO, 200), (Kind::HOmod, 20)] {
        let (width, depth) = context.size((size, size), (6, 5));
        let stone = Stone { kind, width, depth };
        let id = |side| format!("devstone/{kind:?}-{width}x{depth}/{side}");
        cases.push(Case::repeating(id("xdevs"), move || on_xdevs::run(stone)));
        cases.push(Case::repeating(id("sambridge"), move || on_sambridge::run(stone)));
        cases.push(Case::needing(context, "build/bench/adevs", id("adevs"), move |program| {
            on_adevs::start(program, stone)
        }));
    }
    cases
}
