//! Which models form a part.
//!
//! A part has one clock, so it cannot be ahead of itself: a host's models are cut where a path leaves
//! the host and comes back. Models that have to take each cycle together, and do not share a host,
//! form a part in the run's process, whose coordinator drives their hosts in lockstep.

use foldhash::HashMap;

use super::parts::Parts;
use super::{holds, wiring};
use crate::delegate::Place;
use crate::graph::Graph;
use crate::network::Models;
use crate::partition::{BoundaryDelays, Partition, place_of};
use crate::{Promise, Result, Settings, Text, Timing};

/// Where a model's coordinator is.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Site {
    /// In the run's process, with its model.
    Own,
    /// In the run's process, wherever its model is.
    Lockstep,
    /// On the host with this connection.
    Host(usize),
}

/// Links from one model to another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub from: u32,
    pub to: u32,
    pub is_delayed: bool,
}

/// The graph of a network's models.
pub(super) struct Survey {
    pub sites: Vec<Site>,
    pub promises: Vec<Promise>,
    pub edges: Vec<Edge>,
}

/// A network that is ready to start.
pub(crate) struct Cut {
    pub network: Models,
    /// None if it all runs in lockstep. Otherwise each member of the network is a part.
    pub parts: Option<Parts>,
    /// Hosts, and what holds each back.
    pub holds: Vec<(Text, String)>,
}

pub(crate) fn cut(mut network: Models, settings: &Settings) -> Result<Cut> {
    let mut members = network.members.iter_mut();
    if settings.lockstep || !members.any(|member| member.model.as_remote().is_some()) {
        return Ok(Cut { network, parts: None, holds: Vec::new() });
    }
    let places: Vec<_> =
        network.members.iter_mut().map(|member| place_of(member, settings)).collect();
    let homes = Survey::new(&mut network, &places);
    let tight = homes.graph(|edge| homes.is_tight(edge)).loops();
    let enders = homes.enders();
    let survey = homes.with_lockstep(&tight, &enders);
    let loops = survey.loops();
    let holds = holds::explain(&mut network, &homes, &survey, &loops, &enders);
    if !survey.sites.iter().any(|site| matches!(site, Site::Host(_))) {
        return Ok(Cut { network, parts: None, holds });
    }

    let spanning = survey.spanning(&loops);
    let levels = survey.levels(&loops, &spanning, &enders);
    let stages = survey.stages(&tight, |edge| {
        let own = loops[edge.from as usize];
        own == loops[edge.to as usize] && spanning[own as usize]
    });
    let keys = (0..loops.len())
        .map(|model| (levels[loops[model] as usize], stages[model], survey.sites[model]));
    let (part_of, firsts) = number(keys.collect());
    let site = |&first: &usize| survey.sites[first];
    let place = |first: &usize| places[*first].filter(|_| matches!(site(first), Site::Host(_)));
    let partition = Partition::new(
        network,
        &part_of,
        firsts.iter().map(place).collect(),
        BoundaryDelays::Inside,
    );
    let ender = enders.iter().position(Option::is_some).and_then(|model| part_of[model]);
    let mut timings = vec![Vec::new(); firsts.len()];
    for (part, promise) in part_of.iter().flatten().zip(&survey.promises) {
        timings[*part as usize].push(promise.timing);
    }
    let sites: Vec<_> = firsts.iter().map(site).collect();
    let parts = wiring::wire(&partition, &sites, &timings, ender, settings.resolution);
    Ok(Cut { network: partition.couple(settings)?, parts: Some(parts), holds })
}

/// Numbers the distinct keys, upstream first. Returns each model's number, and each number's first
/// model.
fn number(keys: Vec<(u32, u32, Site)>) -> (Vec<Option<u32>>, Vec<usize>) {
    let mut found = HashMap::default();
    keys.iter().enumerate().for_each(|(model, key)| _ = found.entry(key).or_insert(model));
    let mut firsts: Vec<_> = found.values().copied().collect();
    firsts.sort_unstable_by_key(|&first| (keys[first].0, keys[first].1, first));
    firsts.iter().enumerate().for_each(|(part, &first)| _ = found.insert(&keys[first], part));
    (keys.iter().map(|key| Some(found[key] as u32)).collect(), firsts)
}

impl Survey {
    fn new(network: &mut Models, places: &[Option<Place>]) -> Self {
        let (mut sites, mut promises) = (Vec::new(), Vec::new());
        for (member, place) in network.members.iter_mut().zip(places) {
            let mut promise = member.model.promise();
            sites.push(match place {
                Some(place) if place.runs_ahead => Site::Host(place.connection),
                _ if member.model.as_remote().is_none() => Site::Own,
                _ => {
                    promise.timing = Timing::Reactive;
                    Site::Lockstep
                }
            });
            promises.push(promise);
        }
        let inner = network.links.iter().filter(|l| !l.from.is_boundary() && !l.to.is_boundary());
        let mut edges = Vec::from_iter(inner.map(|link| Edge {
            from: link.from.member,
            to: link.to.member,
            is_delayed: link.delay.is_some(),
        }));
        edges.sort_unstable();
        edges.dedup();
        Self { sites, promises, edges }
    }

    pub fn graph(&self, keep: impl Fn(&Edge) -> bool) -> Graph {
        Graph::new(self.sites.len(), self.edges.iter().filter(|e| keep(e)).map(|e| (e.from, e.to)))
    }

    /// Whether a message on it may have the receiver send another at the same time.
    pub fn is_tight(&self, edge: &Edge) -> bool {
        !edge.is_delayed && self.promises[edge.to as usize].timing == Timing::Reactive
    }

    pub fn crosses(&self, edge: &Edge) -> bool {
        self.sites[edge.from as usize] != self.sites[edge.to as usize]
    }

    /// For each model, one that it can reach and that may end the run. Nothing may get ahead of such
    /// a model, not even what feeds it, so all of these take each cycle together.
    fn enders(&self) -> Vec<Option<u32>> {
        let enders = (0..).zip(&self.promises).filter(|(_, promise)| promise.may_end_run);
        let backwards = self.edges.iter().map(|edge| (edge.to, edge.from));
        Graph::new(self.sites.len(), backwards).reached(enders.map(|(model, _)| model))
    }

    /// By the number of a loop, whether its models have several sites.
    pub fn spanning(&self, loops: &[u32]) -> Vec<bool> {
        let mut spanning = vec![false; loops.len()];
        for edge in self.edges.iter().filter(|edge| self.crosses(edge)) {
            let own = loops[edge.from as usize];
            spanning[own as usize] |= own == loops[edge.to as usize];
        }
        spanning
    }

    /// The same graph, with the models in lockstep that have to be.
    fn with_lockstep(&self, tight: &[u32], enders: &[Option<u32>]) -> Self {
        let mut sites = self.sites.clone();
        let spanning = self.spanning(tight);
        for (site, _) in sites.iter_mut().zip(tight).filter(|(_, own)| spanning[**own as usize]) {
            *site = Site::Lockstep;
        }
        let mut ending: Vec<_> =
            sites.iter_mut().zip(enders).filter(|(_, e)| e.is_some()).collect();
        if ending.windows(2).any(|pair| pair[0].0 != pair[1].0) {
            ending.iter_mut().for_each(|(site, _)| **site = Site::Lockstep);
        }
        Self { sites, promises: self.promises.clone(), edges: self.edges.clone() }
    }

    /// The loops of the models. One that is closed by a model which speaks only once is a chain for
    /// the rest of the time, and is cut as one.
    fn loops(&self) -> Vec<u32> {
        let all = self.graph(|_| true).loops();
        let closes_once = |&Edge { from, to, .. }: &Edge| {
            self.promises[from as usize].timing == Timing::Once
                && all[from as usize] == all[to as usize]
        };
        self.graph(|edge| !closes_once(edge)).loops()
    }

    /// By the number of a loop, how often the longest path to it changes its site. The models that
    /// may end the run are on level 0, on which a part has no input from another.
    fn levels(&self, loops: &[u32], spanning: &[bool], enders: &[Option<u32>]) -> Vec<u32> {
        let ends =
            |edge: &Edge| (loops[edge.from as usize] as usize, loops[edge.to as usize] as usize);
        let mut between = Vec::from_iter(self.edges.iter().filter(|e| ends(e).0 < ends(e).1));
        between.sort_by_key(|edge| ends(edge).0);
        let mut levels: Vec<_> = spanning.iter().map(|&spans| u32::from(spans)).collect();
        for edge in &between {
            let (from, to) = ends(edge);
            levels[to] = levels[to].max(levels[from] + u32::from(self.crosses(edge)));
        }
        // A model joins those that it feeds on its own site where it can, so that less has to travel.
        for edges in between.chunk_by(|a, b| ends(a).0 == ends(b).0).rev() {
            let from = ends(edges[0]).0;
            let is_free = !spanning[from] && enders[edges[0].from as usize].is_none();
            if is_free && edges.iter().any(|edge| !self.crosses(edge)) {
                let latest = edges.iter().map(|e| levels[ends(e).1] - u32::from(self.crosses(e)));
                levels[from] = latest.min().unwrap_or(0);
            }
        }
        levels
    }

    /// Within a loop over several sites, a model that answers another site at once does not share a
    /// part with those that give the loop its slack. Its stage is the number of such answers that can
    /// lead up to it, and that of all others is 0.
    fn stages(&self, tight: &[u32], in_loop: impl Fn(&Edge) -> bool) -> Vec<u32> {
        let ends =
            |edge: &Edge| (tight[edge.from as usize] as usize, tight[edge.to as usize] as usize);
        let mut edges = Vec::from_iter(self.edges.iter().filter(|e| !e.is_delayed && in_loop(e)));
        edges.sort_by_key(|edge| ends(edge).0);
        let (mut stages, mut answers) = (vec![0; tight.len()], vec![false; tight.len()]);
        for edge in edges.iter().filter(|edge| self.is_tight(edge)) {
            let (from, to) = ends(edge);
            stages[to] = stages[to].max(stages[from] + u32::from(self.crosses(edge)));
        }
        for edge in edges.iter().rev() {
            let (from, to) = ends(edge);
            answers[from] |= self.crosses(edge) || self.is_tight(edge) && answers[to];
        }
        let stage = |&own: &u32| if answers[own as usize] { stages[own as usize] } else { 0 };
        tight.iter().map(stage).collect()
    }
}
