//! The links of a network, arranged so that a message finds its receivers without a search.

use std::sync::Arc;

use foldhash::HashMap;

use super::reductions::{Leaf, Reductions};
use crate::delay::Lag;
use crate::graph::Lists;
use crate::network::{End, Link, Network};
use crate::stage::Stage;
use crate::{Delay, Grid, Port, Settings};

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
    pub stages: Option<Arc<Vec<Stage>>>,
    /// Where it goes in place of its end, if it is reduced.
    pub leaf: Option<Leaf>,
    /// Whether an envelope is opened first, or else whether one is passed on.
    pub opens: bool,
    pub exact: bool,
    /// A position in [`Routes::lags`].
    pub delay: Option<u32>,
    /// The link's [number](Link::number).
    pub number: u32,
}

pub(super) struct Routes {
    /// By source: the network's own inputs, then each member's outputs.
    pub by_source: Lists<Route>,
    pub checks: Vec<Check>,
    pub reductions: Reductions,
    /// The couplings of each distinct delay.
    pub lags: Vec<Vec<Lag>>,
    /// The members, and the boundary, to which one sender has several links.
    pub interleaving: Vec<u32>,
    /// By rank, the sender of each link. Empty if nothing is interleaving.
    pub senders: Vec<u32>,
}

impl Routes {
    /// The routes, and for each member the source number of its first output.
    pub fn new<M>(network: &Network<M>, resolution: Option<&Grid>) -> (Self, Vec<u32>) {
        let mut sources = network.interface.inputs().len() as u32;
        let mut firsts = Vec::with_capacity(network.members.len());
        for member in &network.members {
            firsts.push(sources);
            sources += member.interface.outputs().len() as u32;
        }
        let (mut checks, mut lags, mut delays) = (Vec::new(), Vec::new(), HashMap::default());
        let mut reductions = Reductions::default();
        let mut position_of = |delay: &Delay| {
            *delays.entry(delay.clone()).or_insert_with(|| {
                lags.push(delay.couplings().map(|it| Lag::new(it, resolution)).collect());
                lags.len() as u32 - 1
            })
        };
        let routes = network.links.iter().enumerate().map(|(rank, link)| {
            let first = firsts.get(link.from.member as usize).copied().unwrap_or(0);
            let (exact, sender) = (link.exact, network.members.get(link.from.member as usize));
            let port = sender.map(|sender| &sender.interface.outputs()[link.from.port as usize]);
            let opens = !exact && port.is_some_and(|port| port.exact);
            let mut position = u32::MAX;
            if opens || link.stages.is_some() || link.delay.is_some() {
                position = checks.len() as u32;
                let (stages, delay) =
                    (link.stages.clone(), link.delay.as_ref().map(&mut position_of));
                let leaf = reductions.join(link, rank as u32, 0);
                checks.push(Check { stages, leaf, opens, exact, delay, number: link.number });
            }
            (first + link.from.port, Route { to: link.to, rank: rank as u32, checks: position })
        });
        let mut by_source = Lists::new(sources as usize, routes.collect());
        // Receivers then become active in the order of their memory.
        by_source.sort_each(|route| (route.checks != u32::MAX, route.to.member, route.rank));
        let mut senders = senders(&network.links);
        let interleaving = interleaving(network, &senders);
        if interleaving.is_empty() {
            senders = Vec::new();
        }
        (Self { by_source, checks, reductions, lags, interleaving, senders }, firsts)
    }
}

/// What a model has sent with different delays it has not sent together, so each counts as a sender.
/// So does each reduction.
fn senders(links: &[Link]) -> Vec<u32> {
    if links.iter().all(|link| link.delay.is_none() && link.reduction().is_none()) {
        return links.iter().map(|link| link.sender).collect();
    }
    let mut numbers = HashMap::default();
    let number = |link| {
        let (Link { sender, delay, .. }, next): (&Link, _) = (link, numbers.len() as u32);
        *numbers.entry(link.reduction().ok_or((sender, delay))).or_insert(next)
    };
    links.iter().map(number).collect()
}

fn interleaving<M>(network: &Network<M>, senders: &[u32]) -> Vec<u32> {
    let boundary = network.members.len() as u32;
    let pairs = network.links.iter().zip(senders);
    let pairs = pairs.map(|(link, &sender)| (link.to.member.min(boundary), sender));
    let mut by_receiver = Lists::new(boundary as usize + 1, pairs.collect());
    by_receiver.sort_each(|&sender| sender);
    let repeats =
        |&receiver: &u32| by_receiver.get(receiver as usize).windows(2).any(|s| s[0] == s[1]);
    let receivers = (0..=boundary).filter(repeats);
    receivers.map(|receiver| if receiver == boundary { End::BOUNDARY } else { receiver }).collect()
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
