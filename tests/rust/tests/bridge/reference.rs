//! Parallel DEVS by the book: hierarchical, scanning everything, and sharing no code with sambridge.

use std::collections::{BTreeMap, VecDeque};

use sambridge::{Event, Text, Value};
use sambridge_tests::chaos::{Chaos, INPUTS, OUTPUTS};
use sambridge_tests::roles::Role;
use sambridge_tests::script::from_json;

use crate::changes::Change;
use crate::hierarchy::{End, Leaf, Node, Tree};

type Bags = BTreeMap<&'static str, Vec<Value>>;
type Round<'a> = &'a dyn Fn(f64) -> f64;

/// What a run has to come to. One that has failed has no results and no counts.
#[derive(Debug, Default, PartialEq)]
pub struct Outcome {
    /// For each cycle, its time, the trace and then the top model's outputs.
    pub cycles: Vec<(f64, Vec<Event>, Vec<Event>)>,
    pub results: BTreeMap<Text, Value>,
    pub transitions: u64,
    pub messages: u64,
    /// The time reached.
    pub time: f64,
    /// The model that has failed then.
    pub failure: Option<String>,
}

struct Processor {
    path: String,
    /// When it was added.
    born: f64,
    outputs: Bags,
    kind: Kind,
}

enum Kind {
    Atomic {
        model: Chaos,
        role: Role,
        last: f64,
    },
    Stepped(Stepped),
    /// An executive's remaining steps, and the time of its last.
    Script(VecDeque<(f64, Vec<Change>)>, f64),
    Coupled {
        children: Children,
        couplings: Vec<Coupling>,
        departed: Vec<Processor>,
    },
}

type Children = BTreeMap<&'static str, Processor>;

struct Stepped {
    model: Chaos,
    /// The ends of its steps, from 0.
    ends: Vec<f64>,
    at_start: bool,
    done: usize,
    /// With its time and its port, each input that no step has seen.
    inputs: Vec<(f64, usize, Value)>,
}

struct Coupling {
    from: End,
    to: End,
    delay: f64,
    /// With its arrival, each message that is on its way.
    moving: Vec<(f64, Value)>,
    /// Whether it takes no more messages, and whether its target is gone.
    is_broken: bool,
    leads_nowhere: bool,
}

impl Coupling {
    fn new(from: End, to: End, delay: f64) -> Self {
        Self { from, to, delay, moving: Vec::new(), is_broken: false, leads_nowhere: false }
    }
}

/// What the transitions of a run have brought about.
#[derive(Default)]
struct Effects {
    transitions: u64,
    ended: bool,
    failure: Option<String>,
}

pub fn simulate(
    tree: &Tree,
    inputs: &[(f64, &'static str, i64)],
    until: f64,
    grid: Option<f64>,
) -> Outcome {
    let round = &|time: f64| grid.map_or(time, |per_unit| (time * per_unit).round() / per_unit);
    let mut top = Processor::new(&Node::Coupled(tree.clone()), String::new(), 0.0, round);
    let mut inputs: Vec<_> =
        inputs.iter().map(|&(time, port, value)| (round(time), port, value)).collect();
    let (mut outcome, mut effects) = (Outcome::default(), Effects::default());
    loop {
        let time = inputs.iter().map(|input| input.0).fold(top.next(round), f64::min);
        if time > until || effects.ended && time > outcome.time {
            top.results("", &mut outcome.results);
            let time = if effects.ended { outcome.time } else { until };
            return Outcome { time, transitions: effects.transitions, ..outcome };
        }
        let mut arriving = Bags::new();
        for (_, port, value) in inputs.extract_if(.., |input| input.0 == time) {
            arriving.entry(port).or_default().push(arrive(port, &value.into()));
        }
        let mut trace = Vec::new();
        top.output(time, round, &mut trace);
        trace.sort_by_key(|event| (event.model.clone(), event.port.clone()));
        top.transition(time, round, &arriving, &mut effects);
        if effects.failure.is_some() {
            return Outcome {
                cycles: outcome.cycles,
                time,
                failure: effects.failure,
                ..Outcome::default()
            };
        }
        (outcome.time, outcome.messages) = (time, outcome.messages + trace.len() as u64);
        outcome.cycles.push((time, trace, events(time, "", &top.outputs)));
    }
}

fn events(time: f64, path: &str, bags: &Bags) -> Vec<Event> {
    let each = bags.iter().flat_map(|(&port, bag)| bag.iter().map(move |value| (port, value)));
    each.map(|(port, value)| Event::new(time, path, port, value.clone())).collect()
}

fn below(path: &str, name: &str) -> String {
    format!("{path}.{name}").trim_start_matches('.').into()
}

fn arrive(port: &str, value: &Value) -> Value {
    if port == "float" { value.as_f64().unwrap().into() } else { value.clone() }
}

fn by_port(inputs: &Bags) -> impl Iterator<Item = (usize, &Value)> {
    let bags = INPUTS.iter().enumerate().filter_map(|(n, port)| Some((n, inputs.get(port)?)));
    bags.flat_map(|(port, bag)| bag.iter().map(move |value| (port, value)))
}

impl Processor {
    fn new(node: &Node, path: String, born: f64, round: Round<'_>) -> Self {
        let kind = match node {
            &Node::Atomic(Leaf { seed, pure, role: None, .. }) => {
                Kind::Atomic { model: Chaos::new(seed, pure), role: Role::Atomic, last: born }
            }
            &Node::Atomic(Leaf { seed, pure, role: Some((role, unit)), .. }) => {
                let model = Chaos::new(seed, pure).in_units(unit);
                match role {
                    Role::Stepped(units, at_start) => {
                        let ends =
                            (0..1000).map(|k| round(born + f64::from(k * units) * unit)).collect();
                        Kind::Stepped(Stepped {
                            model,
                            ends,
                            at_start,
                            done: 0,
                            inputs: Vec::new(),
                        })
                    }
                    role => Kind::Atomic { model, role, last: born },
                }
            }
            Node::Coupled(tree) => {
                let child = |(name, node): &(&'static str, Node)| {
                    (*name, Self::new(node, below(&path, name), born, round))
                };
                // By the source's name and port, and the model's own inputs first.
                let mut couplings = tree.couplings.clone();
                couplings.sort();
                let coupling = |(from, to)| Coupling::new(from, to, tree.delay((from, to)));
                let couplings = couplings.into_iter().map(coupling).collect();
                let mut children = Children::from_iter(tree.children.iter().map(child));
                if !tree.script.is_empty() {
                    let (path, kind) =
                        (below(&path, "boss"), Kind::Script(tree.script.clone().into(), born));
                    children.insert("boss", Self { path, born, outputs: Bags::new(), kind });
                }
                Kind::Coupled { children, couplings, departed: Vec::new() }
            }
        };
        Self { path, born, outputs: Bags::new(), kind }
    }

    fn next(&self, round: Round<'_>) -> f64 {
        match &self.kind {
            Kind::Atomic { model, last, .. } => round(last + model.advance()),
            Kind::Stepped(stepped) => stepped.ends[stepped.done + 1],
            Kind::Script(steps, last) => steps.front().map_or(f64::INFINITY, |step| last + step.0),
            Kind::Coupled { children, couplings, .. } => {
                let arrivals = couplings.iter().flat_map(|it| &it.moving).map(|moving| moving.0);
                children
                    .values()
                    .map(|child| child.next(round))
                    .chain(arrivals)
                    .fold(f64::INFINITY, f64::min)
            }
        }
    }

    fn output(&mut self, time: f64, round: Round<'_>, trace: &mut Vec<Event>) {
        let imminent = self.next(round) == time;
        self.outputs.clear();
        let model = match &mut self.kind {
            Kind::Coupled { children, couplings, .. } => {
                children.values_mut().for_each(|child| child.output(time, round, trace));
                self.outputs = gather(None, couplings, children, &Bags::new(), time, round);
                return;
            }
            _ if !imminent => return,
            Kind::Script(steps, _) => {
                let messages = steps[0].1.iter().map(|change| from_json(&change.message()));
                return trace.extend(events(
                    time,
                    &self.path,
                    &[("structure", messages.collect())].into(),
                ));
            }
            Kind::Atomic { model, .. } => model,
            Kind::Stepped(Stepped { model, ends, at_start, done, inputs }) => {
                let is_seen = |input: &mut (f64, _, _)| !*at_start || input.0 <= ends[*done];
                let mut seen: Vec<_> = inputs.extract_if(.., is_seen).collect();
                seen.sort_by_key(|input| input.1);
                model.absorb(None, seen.iter().map(|(_, port, value)| (*port, value)));
                model
            }
        };
        for (port, value) in model.emit(time - self.born) {
            self.outputs.entry(OUTPUTS[port]).or_default().push(value);
        }
        trace.extend(events(time, &self.path, &self.outputs));
    }

    fn transition(&mut self, time: f64, round: Round<'_>, inputs: &Bags, effects: &mut Effects) {
        let imminent = self.next(round) == time;
        match &mut self.kind {
            Kind::Coupled { children, couplings, .. } => {
                let changes = match children.get("boss").filter(|boss| boss.next(round) == time) {
                    Some(Processor { kind: Kind::Script(steps, _), .. }) => steps[0].1.clone(),
                    _ => Vec::new(),
                };
                let lost = couplings.iter_mut().filter(|coupling| coupling.leads_nowhere);
                lost.for_each(|coupling| coupling.moving.retain(|moving| moving.0 > time));
                let bags = |&name| gather(Some(name), couplings, children, inputs, time, round);
                let bags: Vec<_> = children.keys().map(bags).collect();
                let both = children.values_mut().zip(&bags);
                both.for_each(|(child, bags)| child.transition(time, round, bags, effects));
                return changes.iter().for_each(|change| self.change(change, time, round));
            }
            _ if !imminent && inputs.is_empty() => return,
            Kind::Atomic { model, role, last } => {
                model.absorb((!imminent).then_some(time - *last), by_port(inputs));
                *last = time;
                match *role {
                    Role::Acceptor(rarity) => effects.ended |= model.is_rare(rarity),
                    Role::Failing(rarity) if model.is_rare(rarity) => {
                        effects.failure = Some(self.path.clone())
                    }
                    _ => {}
                }
            }
            Kind::Script(steps, last) => (_, *last) = (steps.pop_front(), time),
            Kind::Stepped(stepped) => {
                stepped.done += usize::from(imminent);
                stepped
                    .inputs
                    .extend(by_port(inputs).map(|(port, value)| (time, port, value.clone())));
            }
        }
        effects.transitions += 1;
    }

    fn change(&mut self, change: &Change, time: f64, round: Round<'_>) {
        let Kind::Coupled { children, couplings, departed } = &mut self.kind else {
            unreachable!()
        };
        match *change {
            Change::Add(name, ref node) => {
                children.insert(name, Self::new(node, below(&self.path, name), time, round));
            }
            Change::Remove(name) => {
                departed.extend(children.remove(name));
                for coupling in couplings {
                    coupling.is_broken |= coupling.from.0 == Some(name);
                    coupling.leads_nowhere |= coupling.to.0 == Some(name);
                }
            }
            Change::Couple(from, to, delay) => {
                couplings.push(Coupling::new(from, to, delay));
                couplings.sort_by_key(|coupling| (coupling.from, coupling.to));
            }
            Change::Decouple(from, to) => {
                couplings.iter_mut().for_each(|it| it.is_broken |= (it.from, it.to) == (from, to));
            }
        }
    }

    fn results(&self, path: &str, results: &mut BTreeMap<Text, Value>) {
        match &self.kind {
            Kind::Atomic { model, .. } | Kind::Stepped(Stepped { model, .. }) => {
                drop(results.insert(path.into(), model.summary()))
            }
            Kind::Script(..) => {}
            Kind::Coupled { children, departed, .. } => {
                let mut lives = BTreeMap::new();
                for child in departed.iter().chain(children.values()) {
                    let name = child.path.rsplit('.').next().unwrap();
                    let life = *lives.entry(name).and_modify(|life| *life += 1).or_insert(1);
                    let name = if life == 1 { name.into() } else { format!("{name}#{life}") };
                    child.results(&below(path, &name), results);
                }
            }
        }
    }
}

fn gather(
    receiver: Option<&str>,
    couplings: &mut [Coupling],
    children: &Children,
    inputs: &Bags,
    time: f64,
    round: Round<'_>,
) -> Bags {
    let mut bags = Bags::new();
    for Coupling { from, to, delay, moving, is_broken, .. } in
        couplings.iter_mut().filter(|it| it.to.0 == receiver && !it.leads_nowhere)
    {
        let source = || from.0.map_or(inputs, |name| &children[name].outputs).get(from.1);
        let sent = if *is_broken { None } else { source() };
        let arrival = if *delay > 0.0 { round(time + *delay) } else { time };
        moving.extend(sent.into_iter().flatten().map(|value| (arrival, value.clone())));
        for (_, value) in moving.extract_if(.., |moving| moving.0 == time) {
            bags.entry(to.1).or_default().push(arrive(to.1, &value));
        }
    }
    bags
}
