//! What keeps each host from running further ahead, in words that tell a user what to change.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::cut::{Edge, Site, Survey};
use crate::graph::Graph;
use crate::network::Models;
use crate::{Text, Timing, suggest};

/// So many models of a loop are named.
const NAMED: usize = 8;

/// The tightest reason for each host that has one. `homes` has each model where it lives, and
/// `survey` where it is coordinated.
pub(super) fn explain(
    network: &mut Models,
    homes: &Survey,
    survey: &Survey,
    loops: &[u32],
    enders: &[Option<u32>],
) -> Vec<(Text, String)> {
    let members = network.members.iter_mut();
    let hosts =
        Vec::from_iter(members.map(|it| it.model.as_remote().map(|it| Text::from(it.host()))));
    let name = |model: u32| &*network.members[model as usize].path;
    let mut holds = BTreeMap::new();
    let mut note = |reason: &mut dyn FnMut(usize) -> Option<String>| {
        for (model, host) in hosts.iter().enumerate() {
            if let Some(host) = host.as_ref().filter(|host| !holds.contains_key(*host)) {
                holds.extend(reason(model).map(|reason| (host.clone(), reason)));
            }
        }
    };
    let listed = |path: &[u32]| {
        let mut names: Vec<_> =
            path.iter().take(NAMED).map(|&model| name(model).as_str()).collect();
        names.extend((path.len() > NAMED).then_some("..."));
        format!("the loop {} -> {}", names.join(" -> "), names[0])
    };

    note(&mut |model| {
        let reason = "it takes each cycle with the run, as a host of release 0.1 or a plain gRPC server does";
        (homes.sites[model] == Site::Lockstep).then(|| reason.into())
    });
    let graph = homes.graph(|edge| homes.is_tight(edge));
    let tight = graph.loops();
    let tight = Loops::new(homes, graph, &tight, |edge| homes.is_tight(edge));
    note(&mut |model| tight.around(model).map(|path| format!("{} has no delay", listed(&path))));
    note(&mut |model| {
        let ender = enders[model].filter(|_| survey.sites[model] == Site::Lockstep)?;
        Some(match ender as usize == model {
            true => format!("`{}` may end the run", name(ender)),
            false => {
                format!("`{}` feeds `{}`, which may end the run", name(model as u32), name(ender))
            }
        })
    });
    let slack = Loops::new(survey, survey.graph(|_| true), loops, |_| true);
    note(&mut |model| {
        let path = slack.around(model)?;
        let is_fixed = |model: &&u32| survey.promises[**model as usize].timing != Timing::Reactive;
        let is_direct = |(&from, &to)| {
            survey.edges.binary_search(&Edge { from, to, is_delayed: false }).is_ok()
        };
        Some(match path.iter().zip(path.iter().cycle().skip(1)).all(is_direct) {
            true => {
                let fixed = path.iter().filter(is_fixed).map(|&model| name(model).as_str());
                format!("{} waits for each step of {}", listed(&path), suggest::list(fixed))
            }
            false => format!("{} lets it get ahead only by its delay", listed(&path)),
        })
    });
    if let Some(&ender) = enders.iter().flatten().next() {
        let reason = || format!("it stays behind `{}`, which may end the run", name(ender));
        note(&mut |model| (hosts[model] != hosts[ender as usize]).then(reason));
    }
    holds.into_iter().collect()
}

/// The loops that lead through several sites.
struct Loops<'a> {
    graph: Graph,
    numbers: &'a [u32],
    /// By a loop's number and a site, an edge of that loop which leaves the site.
    exits: HashMap<(u32, Site), Edge>,
    sites: &'a [Site],
}

impl<'a> Loops<'a> {
    fn new(
        survey: &'a Survey,
        graph: Graph,
        numbers: &'a [u32],
        keep: impl Fn(&Edge) -> bool,
    ) -> Self {
        let mut exits = HashMap::default();
        for &edge in survey.edges.iter().filter(|edge| keep(edge) && survey.crosses(edge)) {
            let own = numbers[edge.from as usize];
            if own == numbers[edge.to as usize] {
                exits.entry((own, survey.sites[edge.from as usize])).or_insert(edge);
            }
        }
        Self { graph, numbers, exits, sites: &survey.sites }
    }

    /// A short way round from the site of `model`, if that is in such a loop.
    fn around(&self, model: usize) -> Option<Vec<u32>> {
        let exit = self.exits.get(&(self.numbers[model], self.sites[model]))?;
        let mut path = self.graph.path(exit.to, exit.from);
        let first = (0..path.len()).min_by_key(|&position| path[position])?;
        path.rotate_left(first);
        Some(path)
    }
}
