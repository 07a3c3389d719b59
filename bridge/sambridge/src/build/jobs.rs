//! Places a scenario's models on copies of their hosts.

use std::collections::{BTreeMap, HashMap};

use sambridge_core::graph::Graph;
use sambridge_core::{Timing, suggest};

use super::balance::{Unit, share_out};
use super::{create, params};
use crate::builtin::{self, Acceptor};
use crate::read::scenario::instances::Instance;
use crate::read::scenario::spec::{AtomicSpec, CoupledSpec, ModelSpec, Spec, join, numbered};
use crate::{Connection, Error, Launcher, Model, Result};

/// What the copies of the run's own built-in types are called.
const BUILTIN: &str = "builtin";
/// With less than this share of the measured work, those stay in the run.
const WORTH_MOVING: f64 = 0.05;

/// What has been chosen.
#[derive(Default)]
pub(crate) struct Placement {
    /// By path, the host of each model that has one.
    pub hosts: BTreeMap<String, String>,
    /// Each host that the scenario does not declare, and what it is a copy of: one that it does, or
    /// else the built-in types.
    pub(super) copies: BTreeMap<String, Option<String>>,
    /// The same for people, if there was a choice to make.
    pub notes: Vec<String>,
}

impl Placement {
    /// Each model on the host that it has been given.
    pub(super) fn declared(atomics: &[Instance<'_>]) -> Self {
        let hosts =
            atomics.iter().filter_map(|it| Some((it.path.clone(), it.atomic.host.clone()?)));
        Self { hosts: hosts.collect(), ..Self::default() }
    }
}

/// The atomic models, in their order, and after them the ports of the coupled ones.
struct Wiring {
    nodes: HashMap<(String, Option<bool>), u32>,
    /// Each with whether it has a delay.
    edges: Vec<(u32, u32, bool)>,
}

impl Wiring {
    fn add(&mut self, spec: &CoupledSpec, path: &str) {
        for coupling in &spec.couplings {
            let is_delayed = coupling.options.as_ref().is_some_and(|options| options.is_delayed());
            for ends in coupling.pairs() {
                let [from, to] = [0, 1].map(|side| {
                    let name = ends[side].split_once('.').map(|(name, _)| name);
                    let key = match name.zip(name.and_then(|name| spec.child(name))) {
                        Some((name, (child, _))) if matches!(child.model, ModelSpec::Atomic(_)) => {
                            (join(path, name), None)
                        }
                        // Whether it is an input.
                        child => (join(path, &ends[side]), Some(child.is_some() == (side == 1))),
                    };
                    let next = self.nodes.len() as u32;
                    *self.nodes.entry(key).or_insert(next)
                });
                self.edges.push((from, to, is_delayed));
            }
        }
        for (name, child, inner) in spec.coupled() {
            child
                .numbers()
                .for_each(|number| self.add(inner, &join(path, &numbered(name, number))));
        }
    }

    fn graph(&self, keep: impl Fn(&(u32, u32, bool)) -> bool) -> Graph {
        Graph::new(
            self.nodes.len(),
            self.edges.iter().filter(|edge| keep(edge)).map(|e| (e.0, e.1)),
        )
    }
}

struct Planner<'a> {
    atomics: &'a [Instance<'a>],
    wiring: Wiring,
    /// By node, a number that it shares with those in a loop with no delay and no step.
    tight: Vec<u32>,
    work: Vec<f64>,
}

/// `hosts` are those that the scenario gives models to.
pub(super) fn place(
    spec: &Spec,
    atomics: &[Instance<'_>],
    hosts: &BTreeMap<String, Connection>,
    launcher: &Launcher,
) -> Result<Placement> {
    let mut placement = Placement::declared(atomics);
    if launcher.jobs < 2 {
        return Ok(placement);
    }
    let planner = Planner::new(spec, atomics, hosts, launcher)?;
    for host in hosts.keys() {
        let models = Vec::from_iter(
            (0..atomics.len()).filter(|&m| atomics[m].atomic.host.as_ref() == Some(host)),
        );
        match spec.hosts[host].spec.is_started() {
            _ if models.is_empty() => {}
            true => planner.spread(&models, Some(host), spec, launcher.jobs, &mut placement),
            false => placement
                .notes
                .push(format!("host {host} is not copied, since the run does not start it")),
        }
    }
    let own = planner.movable(launcher);
    let share = planner.sum(&own) / planner.work.iter().sum::<f64>();
    if launcher.work.is_none() || share >= WORTH_MOVING {
        planner.spread(&own, None, spec, launcher.jobs, &mut placement);
    }
    let staying = atomics.iter().map(|it| it.path.as_str());
    let staying = Vec::from_iter(staying.filter(|&path| !placement.hosts.contains_key(path)));
    if !staying.is_empty() {
        placement.notes.push(format!("the run's own process keeps {}", suggest::list(staying)));
    }
    Ok(placement)
}

impl<'a> Planner<'a> {
    fn new(
        spec: &Spec,
        atomics: &'a [Instance<'a>],
        hosts: &BTreeMap<String, Connection>,
        launcher: &Launcher,
    ) -> Result<Self> {
        let nodes = atomics.iter().map(|it| (it.path.clone(), None)).zip(0..).collect();
        let mut wiring = Wiring { nodes, edges: Vec::new() };
        wiring.add(&spec.top, "");
        // Only an instance tells whether a type takes steps. One of each type in a loop is made for that.
        let (loops, mut timings) = (wiring.graph(|edge| !edge.2).loops(), HashMap::new());
        let mut reacts = vec![true; wiring.nodes.len()];
        for &(from, to, _) in wiring.edges.iter().filter(|edge| !edge.2 && edge.0 != edge.1) {
            let found =
                atomics.get(to as usize).filter(|_| loops[from as usize] == loops[to as usize]);
            let Some(instance @ Instance { atomic, .. }) = found else { continue };
            reacts[to as usize] =
                *timings.entry((&atomic.host, &atomic.type_name)).or_insert_with(|| {
                    let host = atomic.host.as_ref().map(|host| &hosts[host]);
                    let info =
                        create::type_of(&atomic.type_name, host, hosts, launcher).ok().flatten();
                    // A mistake is met again when the models are created.
                    let params = params::of(instance, info, &mut Default::default());
                    let params = params.map(|made| made.0).unwrap_or_default();
                    let promise = match host {
                        Some(host) => host.create(&atomic.type_name, params).map(|it| it.promise()),
                        None => launcher
                            .catalogue
                            .create(&atomic.type_name, params)
                            .map(|it| it.promise()),
                    };
                    promise.map_or(Timing::Reactive, |promise| promise.timing) == Timing::Reactive
                });
        }
        let tight = wiring.graph(|&(_, to, is_delayed)| !is_delayed && reacts[to as usize]).loops();
        Ok(Self { atomics, wiring, tight, work: work_of(atomics, launcher)? })
    }

    fn sum(&self, models: &[usize]) -> f64 {
        models.iter().map(|&model| self.work[model]).sum()
    }

    /// The models of the run's own process that another could take with no loss: those of built-in
    /// types that are in no changing model, in no tight loop with other models, and feed no acceptor.
    fn movable(&self, launcher: &Launcher) -> Vec<usize> {
        let types = builtin::catalogue();
        let is_builtin = |AtomicSpec { host, type_name, scope, .. }: &AtomicSpec| {
            let is_offered = types.types().any(|ty| ty.info().name == type_name.as_str());
            host.is_none()
                && !scope.is_changing
                && is_offered
                && !launcher.added_types.contains(type_name.as_str())
        };
        let models = || (0..).zip(self.atomics.iter().map(|it| it.atomic));
        let acceptors = models().filter(|(_, atomic)| atomic.type_name == Acceptor::NAME);
        let backwards = self.wiring.edges.iter().map(|edge| (edge.1, edge.0));
        let watched =
            Graph::new(self.tight.len(), backwards).reached(acceptors.map(|(model, _)| model));
        let mut pinned = vec![false; self.tight.len()];
        for (model, atomic) in models() {
            pinned[self.tight[model as usize] as usize] |=
                !is_builtin(atomic) || watched[model as usize].is_some();
        }
        (0..self.atomics.len()).filter(|&model| !pinned[self.tight[model] as usize]).collect()
    }

    /// Gives `models`, which are those of `host` or else built-in ones, to copies of that.
    fn spread(
        &self,
        models: &[usize],
        host: Option<&String>,
        spec: &Spec,
        jobs: usize,
        placement: &mut Placement,
    ) {
        let is_near = |node: u32| {
            node as usize >= self.atomics.len() || models.binary_search(&(node as usize)).is_ok()
        };
        let edges = self.wiring.edges.iter().filter(|edge| is_near(edge.0) && is_near(edge.1));
        let groups =
            Graph::new(self.tight.len(), edges.flat_map(|e| [(e.0, e.1), (e.1, e.0)])).loops();
        let (mut units, mut known) = (Vec::new(), HashMap::new());
        let unit_of = Vec::from_iter(models.iter().map(|&model| {
            let unit = *known.entry(self.tight[model]).or_insert_with(|| {
                units.push(Unit { work: 0.0, group: groups[model] });
                units.len() - 1
            });
            units[unit].work += self.work[model];
            unit
        }));
        if host.is_none() && units.len() < 2 {
            return;
        }
        let chosen = share_out(&units, jobs);
        let mut shares = vec![Vec::new(); chosen.iter().max().map_or(0, |last| last + 1)];
        models.iter().zip(unit_of).for_each(|(&model, unit)| shares[chosen[unit]].push(model));
        let base = host.map_or(BUILTIN, String::as_str);
        let names = (1..).map(|n| if n == 1 { base.to_owned() } else { format!("{base}#{n}") });
        let names = names.filter(|name| Some(name) == host || !spec.hosts.contains_key(name));
        let names = Vec::from_iter(
            names.filter(|name| !placement.copies.contains_key(name)).take(shares.len()),
        );
        for (name, share) in names.into_iter().zip(&shares) {
            let paths = || share.iter().map(|&model| self.atomics[model].path.as_str());
            let (percent, listed) =
                (100.0 * self.sum(share) / self.sum(models), suggest::list(paths()));
            let why = match units.len() < jobs.min(models.len()) && share.len() > 1 {
                true => "; a loop with no delay stays together",
                false => "",
            };
            placement.notes.push(format!(
                "host {name} gets {listed}, which is {percent:.0}% of the work of {base}{why}"
            ));
            placement.hosts.extend(paths().map(|path| (path.into(), name.clone())));
            if Some(&name) != host {
                placement.copies.insert(name, host.cloned());
            }
        }
    }
}

/// What each model has been measured to take. One that has not counts as an average one.
fn work_of(atomics: &[Instance<'_>], launcher: &Launcher) -> Result<Vec<f64>> {
    let Some(measured) = &launcher.work else { return Ok(vec![1.0; atomics.len()]) };
    // No model is free, or those that hardly work would all go to one host.
    let seconds =
        |path: &String| measured.get(path.as_str()).map(|work| work.as_secs_f64().max(1e-9));
    let known = Vec::from_iter(atomics.iter().filter_map(|it| seconds(&it.path)));
    if known.is_empty() {
        let models = suggest::list(measured.keys().map(|path| path.as_str()));
        return Err(Error::invalid(
            "the work to balance by is that of none of the scenario's models",
        )
        .with_help(if measured.is_empty() {
            String::new()
        } else {
            format!("it is that of {models}")
        }));
    }
    let mean = known.iter().sum::<f64>() / known.len() as f64;
    Ok(atomics.iter().map(|it| seconds(&it.path).unwrap_or(mean)).collect())
}
