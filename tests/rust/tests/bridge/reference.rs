//! Parallel DEVS by the book: hierarchical, scanning everything, and sharing no code with sambridge.

use std::collections::BTreeMap;

use sambridge::{Event, Text, Value};
use sambridge_tests::chaos::{Chaos, INPUTS, OUTPUTS};
use sambridge_tests::roles::Role;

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
    outputs: Bags,
    kind: Kind,
}

enum Kind {
    Atomic { model: Chaos, role: Role, last: f64 },
    Stepped(Stepped),
    Coupled { children: BTreeMap<&'static str, Processor>, couplings: Vec<Coupling> },
}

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
    let mut top = Processor::new(&Node::Coupled(tree.clone()), String::new(), round);
    let mut inputs: Vec<_> =
        inputs.iter().map(|&(time, port, value)| (round(time), port, value)).collect();
    let (mut outcome, mut effects) = (Outcome::default(), Effects::default());
    loop {
        let time = inputs.iter().map(|input| input.0).fold(top.next(round), f64::min);
        if time > until || effects.ended && time > outcome.time {
            top.results(&mut outcome.results);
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

fn arrive(port: &str, value: &Value) -> Value {
    if port == "float" { value.as_f64().unwrap().into() } else { value.clone() }
}

fn by_port(inputs: &Bags) -> impl Iterator<Item = (usize, &Value)> {
    let bags = INPUTS.iter().enumerate().filter_map(|(n, port)| Some((n, inputs.get(port)?)));
    bags.flat_map(|(port, bag)| bag.iter().map(move |value| (port, value)))
}

impl Processor {
    fn new(node: &Node, path: String, round: Round<'_>) -> Self {
        let kind = match node {
            &Node::Atomic(Leaf { seed, pure, role: None, .. }) => {
                Kind::Atomic { model: Chaos::new(seed, pure), role: Role::Atomic, last: 0.0 }
            }
            &Node::Atomic(Leaf { seed, pure, role: Some((role, unit)), .. }) => {
                let model = Chaos::new(seed, pure).in_units(unit);
                match role {
                    Role::Stepped(units, at_start) => {
                        let ends = (0..1000).map(|k| round(f64::from(k * units) * unit)).collect();
                        Kind::Stepped(Stepped {
                            model,
                            ends,
                            at_start,
                            done: 0,
                            inputs: Vec::new(),
                        })
                    }
                    role => Kind::Atomic { model, role, last: 0.0 },
                }
            }
            Node::Coupled(tree) => {
                let child = |(name, node): &(&'static str, Node)| {
                    let path = format!("{path}.{name}").trim_start_matches('.').into();
                    (*name, Self::new(node, path, round))
                };
                // By the source's name and port, and the model's own inputs first.
                let mut couplings = tree.couplings.clone();
                couplings.sort();
                let coupling = |(from, to)| Coupling {
                    from,
                    to,
                    delay: tree.delay((from, to)),
                    moving: Vec::new(),
                };
                let couplings = couplings.into_iter().map(coupling).collect();
                Kind::Coupled { children: tree.children.iter().map(child).collect(), couplings }
            }
        };
        Self { path, outputs: Bags::new(), kind }
    }

    fn next(&self, round: Round<'_>) -> f64 {
        match &self.kind {
            Kind::Atomic { model, last, .. } => round(last + model.advance()),
            Kind::Stepped(stepped) => stepped.ends[stepped.done + 1],
            Kind::Coupled { children, couplings } => {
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
            Kind::Coupled { children, couplings } => {
                children.values_mut().for_each(|child| child.output(time, round, trace));
                self.outputs = gather(None, couplings, children, &Bags::new(), time, round);
                return;
            }
            _ if !imminent => return,
            Kind::Atomic { model, .. } => model,
            Kind::Stepped(Stepped { model, ends, at_start, done, inputs }) => {
                let is_seen = |input: &mut (f64, _, _)| !*at_start || input.0 <= ends[*done];
                let mut seen: Vec<_> = inputs.extract_if(.., is_seen).collect();
                seen.sort_by_key(|input| input.1);
                model.absorb(None, seen.iter().map(|(_, port, value)| (*port, value)));
                model
            }
        };
        for (port, value) in model.emit(time) {
            self.outputs.entry(OUTPUTS[port]).or_default().push(value);
        }
        trace.extend(events(time, &self.path, &self.outputs));
    }

    fn transition(&mut self, time: f64, round: Round<'_>, inputs: &Bags, effects: &mut Effects) {
        let imminent = self.next(round) == time;
        match &mut self.kind {
            Kind::Coupled { children, couplings } => {
                let bags = |&name| gather(Some(name), couplings, children, inputs, time, round);
                let bags: Vec<_> = children.keys().map(bags).collect();
                let both = children.values_mut().zip(&bags);
                return both.for_each(|(child, bags)| child.transition(time, round, bags, effects));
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
            Kind::Stepped(stepped) => {
                stepped.done += usize::from(imminent);
                stepped
                    .inputs
                    .extend(by_port(inputs).map(|(port, value)| (time, port, value.clone())));
            }
        }
        effects.transitions += 1;
    }

    fn results(&self, results: &mut BTreeMap<Text, Value>) {
        match &self.kind {
            Kind::Atomic { model, .. } | Kind::Stepped(Stepped { model, .. }) => {
                drop(results.insert(self.path.as_str().into(), model.summary()))
            }
            Kind::Coupled { children, .. } => {
                children.values().for_each(|child| child.results(results))
            }
        }
    }
}

fn gather(
    receiver: Option<&str>,
    couplings: &mut [Coupling],
    children: &BTreeMap<&'static str, Processor>,
    inputs: &Bags,
    time: f64,
    round: Round<'_>,
) -> Bags {
    let mut bags = Bags::new();
    for Coupling { from, to, delay, moving } in
        couplings.iter_mut().filter(|it| it.to.0 == receiver)
    {
        let sent = from.0.map_or(inputs, |name| &children[name].outputs).get(from.1);
        let arrival = if *delay > 0.0 { round(time + *delay) } else { time };
        moving.extend(sent.into_iter().flatten().map(|value| (arrival, value.clone())));
        for (_, value) in moving.extract_if(.., |moving| moving.0 == time) {
            bags.entry(to.1).or_default().push(arrive(to.1, &value));
        }
    }
    bags
}
