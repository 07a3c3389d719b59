//! Labels for the messages of a model that has to know its sources, and to act after them.

use std::sync::Arc;

use crate::Text;
use crate::graph::Graph;
use crate::network::{Link, Models};
use crate::stage::{Label, Stage};

/// Beyond this, a model would seem stuck.
const MOST_CYCLES: u32 = 4096;

/// Ends each link to a labelled input with its label.
pub(super) fn add(network: &mut Models) {
    let is_labelled = |link: &Link| !link.to.is_boundary() && network.target(link.to).labelled;
    let labelled =
        Vec::from_iter((0..).zip(&network.links).filter(|it| is_labelled(it.1)).map(|it| it.0));
    if labelled.is_empty() {
        return;
    }
    let arrivals = arrivals(network);
    for position in labelled {
        let link: &Link = &network.links[position];
        let Arrivals { by, sources } = arrivals[link.to.member as usize];
        let (model, port, holds) = match link.stages().iter().rev().find_map(Stage::reduction) {
            Some((reduce, number)) => (Text::default(), format!("{reduce}{number}").into(), true),
            None => {
                let (member, port) =
                    (network.members.get(link.from.member as usize), network.source(link.from));
                (
                    member.map(|it| it.path.text()).unwrap_or_default(),
                    port.name.clone(),
                    port.labelled,
                )
            }
        };
        let label = Label { model, port, holds, by, is_alone: sources != Sources::Several };
        let stages = [link.stages(), &[Stage::Label(label.into())]].concat();
        let link = &mut network.links[position];
        (link.stages, link.exact) = (Some(Arc::new(stages)), false);
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Sources {
    #[default]
    None,
    One(u32),
    Several,
}

#[derive(Clone, Copy, Default)]
struct Arrivals {
    /// The last cycle of an instant in which input can arrive.
    by: u32,
    sources: Sources,
}

/// For each member, if every model answers in the cycle after its last input.
fn arrivals(network: &Models) -> Vec<Arrivals> {
    let count = network.members.len();
    let is_inner = |link: &&Link| !link.from.is_boundary() && !link.to.is_boundary();
    let at_once = network.links.iter().filter(is_inner).filter(|link| link.delay.is_none());
    let mut edges = Vec::from_iter(at_once.map(|link| (link.from.member, link.to.member)));
    // A loop is cut where it enters a model that does not answer at once.
    let loops = Graph::new(count, edges.iter().copied()).loops();
    let steps = |member: u32| network.members[member as usize].model.promise().step.is_some();
    edges.retain(|&(from, to)| loops[from as usize] != loops[to as usize] || !steps(to));
    let graph = Graph::new(count, edges);
    let loops = graph.loops();

    let mut all = vec![Arrivals::default(); count];
    for link in network.links.iter().filter(|link| !link.to.is_boundary()) {
        // What is delayed arrives in the first cycle, whoever has sent it.
        let source = if link.delay.is_none() { link.from.member } else { u32::MAX };
        let sources = &mut all[link.to.member as usize].sources;
        *sources = match *sources {
            Sources::None => Sources::One(source),
            Sources::One(first) if first == source => Sources::One(source),
            _ => Sources::Several,
        };
    }
    let mut order = Vec::from_iter(0..count);
    order.sort_by_key(|&member| loops[member]);
    for member in order {
        let Arrivals { by, sources } = all[member];
        // It cannot tell in which cycle the first of several has woken it, so it waits from there.
        let inputs = network.members[member].interface.inputs();
        let waits_anew = sources == Sources::Several && inputs.iter().any(|port| port.labelled);
        let answer = (by + 1 + if waits_anew { by } else { 0 }).min(MOST_CYCLES);
        for &next in graph.successors(member as u32) {
            if loops[next as usize] != loops[member] {
                all[next as usize].by = all[next as usize].by.max(answer);
            }
        }
    }
    all
}
