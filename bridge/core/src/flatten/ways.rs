//! The ways from one atomic model's port to another's, each of which becomes a link.

use std::sync::Arc;

use foldhash::HashMap;

use super::beyond::Beyond;
use crate::network::{End, Link, Models, Path};
use crate::stage::{Outcome, Passage, Stage};
use crate::{Coupling, Delay, Error, ErrorKind, Port, Ports, Reduce, Result, Text, limits};

/// Any port in the hierarchy.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Point {
    /// Of an atomic model, or of the top model.
    End(End),
    /// Of a coupled model further down, which only passes messages on.
    Junction(u32),
}

/// One coupling, seen from its target.
pub(super) struct Hop {
    pub source: Point,
    pub delay: f64,
    pub changes: Option<Arc<Coupling>>,
}

struct Junction {
    /// Its dotted path and its port, if that declares a type or a unit.
    declared: Option<Box<(Text, Port)>>,
    hops: Vec<Hop>,
    resolved: Option<Arc<[Way]>>,
}

/// The way of a message from its sender to some point.
#[derive(Clone)]
struct Way {
    from: End,
    steps: Vec<Step>,
    delays: Vec<f64>,
}

/// A coupling on a way that changes its messages, or that leads to a port which declares something.
#[derive(Clone)]
struct Step {
    changes: Option<Arc<Coupling>>,
    to: Point,
    /// The number of its reduction, if it has one.
    reduction: u32,
}

/// A reduction is made anew for each way onward, so that it has one receiver.
#[derive(PartialEq, Eq, Hash)]
enum Origin {
    Coupling(Reduce),
    Earlier(u32),
}

#[derive(Default)]
pub(super) struct Ways {
    junctions: Vec<Junction>,
    /// The last coupling of every way, in the order of the bags.
    arrivals: Vec<(Hop, End)>,
    reductions: HashMap<(Origin, Point), u32>,
    outcomes: HashMap<u32, Outcome>,
    /// How many ways have been made, which bounds the memory that a small scenario can ask for.
    count: usize,
}

impl Way {
    fn new(from: End) -> Self {
        Self { from, steps: Vec::new(), delays: Vec::new() }
    }

    fn size(&self) -> usize {
        1 + self.steps.len() + self.delays.len()
    }
}

impl Ways {
    /// Returns the number of the first.
    pub fn add_junctions(&mut self, ports: &Ports, path: &Path) -> u32 {
        let first = self.junctions.len() as u32;
        for port in ports.iter() {
            let declared =
                port.is_declared().then(|| Box::new((path.join(port.name()), port.clone())));
            self.junctions.push(Junction { declared, hops: Vec::new(), resolved: None });
        }
        first
    }

    pub fn add(&mut self, hop: Hop, target: Point) {
        match target {
            Point::End(end) => self.arrivals.push((hop, end)),
            Point::Junction(junction) => self.junctions[junction as usize].hops.push(hop),
        }
    }

    pub fn into_links(mut self, network: &Models, beyond: &mut Beyond) -> Result<Vec<Link>> {
        let mut links = Vec::with_capacity(self.arrivals.len());
        for (hop, to) in std::mem::take(&mut self.arrivals) {
            let is_declared = network.target(to).is_declared();
            let mut link = |ways: &mut Self, way: Way| {
                let way = ways.extend(way, &hop, Point::End(to), is_declared);
                ways.count(1)?;
                let link = ways.link(network, &way, to)?;
                if beyond.is_wanted() {
                    beyond.note(&link, &ways.units(network, &way));
                }
                links.push(link);
                Ok::<_, Error>(())
            };
            match hop.source {
                Point::End(from) => link(&mut self, Way::new(from))?,
                Point::Junction(junction) => {
                    self.resolve(junction)?
                        .iter()
                        .try_for_each(|way| link(&mut self, way.clone()))?;
                }
            }
        }
        Ok(links)
    }

    /// The units that the ports on a way state.
    fn units<'a>(&'a self, network: &'a Models, way: &Way) -> Vec<&'a Text> {
        let later = way.steps.iter().filter_map(|step| match step.to {
            Point::End(end) => Some(network.target(end)),
            Point::Junction(at) => self.junctions[at as usize].declared.as_ref().map(|it| &it.1),
        });
        [network.source(way.from)].into_iter().chain(later).flat_map(|port| &port.unit).collect()
    }

    /// Every way that leads through a junction, in the order of its bag.
    fn resolve(&mut self, junction: u32) -> Result<Arc<[Way]>> {
        let Junction { declared, hops, resolved } = &mut self.junctions[junction as usize];
        if let Some(ways) = resolved {
            return Ok(ways.clone());
        }
        let (to, is_declared, mut ways) =
            (Point::Junction(junction), declared.is_some(), Vec::new());
        for hop in std::mem::take(hops) {
            match hop.source {
                Point::End(from) => ways.push(self.extend(Way::new(from), &hop, to, is_declared)),
                Point::Junction(before) => {
                    let before = self.resolve(before)?;
                    self.count(before.iter().map(Way::size).sum())?;
                    ways.extend(
                        before.iter().map(|way| self.extend(way.clone(), &hop, to, is_declared)),
                    );
                }
            }
        }
        Ok(self.junctions[junction as usize].resolved.insert(ways.into()).clone())
    }

    #[inline]
    fn extend(&mut self, mut way: Way, hop: &Hop, to: Point, is_declared: bool) -> Way {
        let mut number = |origin| {
            let next = self.reductions.len() as u32 + 1;
            *self.reductions.entry((origin, to)).or_insert(next)
        };
        for step in way.steps.iter_mut().filter(|step| step.reduction > 0) {
            step.reduction = number(Origin::Earlier(step.reduction));
        }
        if is_declared || hop.changes.is_some() {
            let reduce = hop.changes.as_ref().and_then(|changes| changes.reduce);
            let reduction = reduce.map_or(0, |reduce| number(Origin::Coupling(reduce)));
            way.steps.push(Step { changes: hop.changes.clone(), to, reduction });
        }
        way.delays.extend((hop.delay > 0.0).then_some(hop.delay));
        way
    }

    fn count(&mut self, ways: usize) -> Result<()> {
        self.count += ways;
        if self.count > limits::ROUTES {
            let limit = limits::ROUTES;
            let message = format!("the couplings make more routes than the limit of {limit}");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(())
    }

    #[inline]
    fn link(&mut self, network: &Models, way: &Way, to: End) -> Result<Link> {
        let (from, sender) = (way.from, way.from.member);
        let stages = if way.steps.is_empty() { None } else { self.stages(network, way, to)? };
        let delay = if way.delays.is_empty() { None } else { delay(network, way, to)? };
        let link = Link { from, to, stages, sender, exact: false, delay, number: 0 };
        Ok(Link {
            exact: network.source(from).exact && network.target(to).exact && !link.changes(),
            ..link
        })
    }

    fn stages(&mut self, network: &Models, way: &Way, to: End) -> Result<Option<Arc<Vec<Stage>>>> {
        let (source, target) = (network.source_label(way.from), network.target_label(to));
        let (mut passage, mut units) =
            (Passage::new((&source, network.source(way.from))), Vec::new());
        let untyped = Port::from("");
        for Step { changes, to, reduction } in &way.steps {
            let port = match *to {
                Point::End(end) => (&target, network.target(end)),
                Point::Junction(junction) => {
                    let declared = self.junctions[junction as usize].declared.as_deref();
                    declared.map_or((&target, &untyped), |(label, port)| (label, port))
                }
            };
            passage.follow(changes.as_deref(), *reduction, port)?;
            units.extend((*reduction > 0).then(|| passage.unit().cloned()));
        }
        let stages = passage.stages;
        let reductions = (1..).zip(&stages).filter_map(|(next, it)| Some((it.reduction()?, next)));
        for (((reduce, number), next), unit) in reductions.zip(units) {
            let outcome = self.outcomes.entry(number).or_default();
            outcome.join(reduce, unit, &stages[next..], [&source, &target])?;
        }
        Ok((!stages.is_empty()).then(|| Arc::new(stages)))
    }
}

#[cold]
fn delay(network: &Models, way: &Way, to: End) -> Result<Option<Delay>> {
    let step = |end: End| network.members.get(end.member as usize)?.step();
    let step = step(way.from).or_else(|| step(to)).unwrap_or(0.0);
    Delay::new(way.delays.iter().map(|&length| (length, step)))
}
