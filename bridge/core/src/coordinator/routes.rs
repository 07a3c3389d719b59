//! The links of a network, arranged so that a message finds its receivers without a search.

use std::sync::Arc;

use crate::network::{End, Link, Network};
use crate::{Port, Settings};

#[derive(Clone, Copy)]
pub(super) struct Route {
    pub to: End,
    /// The link's position in the network, which orders the bag.
    pub rank: u32,
    /// A position in [`Routes::checks`], or `u32::MAX` for none.
    pub checks: u32,
}

/// What is done to a message on a link.
pub(super) struct Check {
    pub ports: Arc<Vec<Port>>,
    /// Whether an envelope is opened first, or else whether one is passed on.
    pub opens: bool,
    pub exact: bool,
}

/// Lists of items in one allocation, found by number.
pub(super) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Lists<T> {
    /// `count` lists from items and their lists' numbers. Items keep their order.
    pub fn new(count: usize, mut items: Vec<(u32, T)>) -> Self {
        items.sort_by_key(|item| item.0);
        let mut starts = vec![0; count + 1];
        items.iter().for_each(|item| starts[item.0 as usize + 1] += 1);
        (0..count).for_each(|list| starts[list + 1] += starts[list]);
        Self { starts, items: items.into_iter().map(|item| item.1).collect() }
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }
}

pub(super) struct Routes {
    /// By source: the network's own inputs, then each member's outputs.
    pub by_source: Lists<Route>,
    pub checks: Vec<Check>,
    /// The members, and the boundary, to which one sender has several links.
    pub interleaving: Vec<u32>,
    /// By rank, the sender of each link. Empty if nothing is interleaving.
    pub senders: Vec<u32>,
}

impl Routes {
    /// The routes, and for each member the source number of its first output.
    pub fn new<M>(network: &Network<M>) -> (Self, Vec<u32>) {
        let mut sources = network.interface.inputs().len() as u32;
        let mut firsts = Vec::with_capacity(network.members.len());
        for member in &network.members {
            firsts.push(sources);
            sources += member.interface.outputs().len() as u32;
        }
        let mut checks = Vec::new();
        let routes = network.links.iter().enumerate().map(|(rank, link)| {
            let first = firsts.get(link.from.member as usize).copied().unwrap_or(0);
            let (exact, sender) = (link.exact, network.members.get(link.from.member as usize));
            let port = sender.map(|sender| &sender.interface.outputs()[link.from.port as usize]);
            let opens = !exact && port.is_some_and(|port| port.exact);
            let mut position = u32::MAX;
            if opens || link.checks.is_some() {
                position = checks.len() as u32;
                checks.push(Check { ports: link.checks.clone().unwrap_or_default(), opens, exact });
            }
            (first + link.from.port, Route { to: link.to, rank: rank as u32, checks: position })
        });
        // Receivers then become active in the order of their memory.
        let mut routes: Vec<_> = routes.collect();
        routes.sort_unstable_by_key(|(source, route)| (*source, route.to.member, route.rank));
        let by_source = Lists::new(sources as usize, routes);
        let interleaving = interleaving(&network.links);
        let needed = if interleaving.is_empty() { &[] } else { &network.links[..] };
        let senders = needed.iter().map(|link| link.sender).collect();
        (Self { by_source, checks, interleaving, senders }, firsts)
    }
}

fn interleaving(links: &[Link]) -> Vec<u32> {
    let mut pairs: Vec<_> = links.iter().map(|link| (link.to.member, link.sender)).collect();
    pairs.sort_unstable();
    let repeated = pairs.windows(2).filter(|pair| pair[0] == pair[1]);
    let mut receivers: Vec<_> = repeated.map(|pair| pair[0].0).collect();
    receivers.dedup();
    receivers
}

/// By source, whether one of the patterns matches it. Empty if there are no patterns.
pub(super) fn watched<M>(network: &Network<M>, patterns: &[String]) -> Vec<bool> {
    if patterns.is_empty() {
        return Vec::new();
    }
    let matchers: Vec<_> = patterns.iter().map(|pattern| Settings::matcher(pattern)).collect();
    let mut watched = vec![false; network.interface.inputs().len()];
    for member in &network.members {
        let matches =
            |port: &Port| matchers.iter().any(|matches| matches(&member.path, port.name()));
        watched.extend(member.interface.outputs().iter().map(matches));
    }
    watched
}
