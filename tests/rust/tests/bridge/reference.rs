//! Parallel DEVS by the book: hierarchical, scanning everything, and sharing no code with sambridge.

use std::collections::BTreeMap;

use sambridge::{Event, Text, Value};
use sambridge_tests::chaos::{Chaos, INPUTS, OUTPUTS};

use crate::hierarchy::{End, Node, Tree};

type Bags = BTreeMap<&'static str, Vec<Value>>;

/// What a run has to come to.
#[derive(Debug, Default, PartialEq)]
pub struct Outcome {
    /// For each cycle, the trace and then the top model's outputs.
    pub cycles: Vec<(Vec<Event>, Vec<Event>)>,
    pub results: BTreeMap<Text, Value>,
    pub transitions: u64,
}

struct Processor {
    path: String,
    outputs: Bags,
    kind: Kind,
}

enum Kind {
    Atomic { model: Chaos, last: f64 },
    Coupled { children: BTreeMap<&'static str, Processor>, couplings: Vec<(End, End)> },
}

pub fn simulate(
    tree: &Tree,
    inputs: &[(f64, &'static str, i64)],
    until: f64,
    grid: Option<f64>,
) -> Outcome {
    let round = |time: f64| grid.map_or(time, |per_unit| (time * per_unit).round() / per_unit);
    let mut top = Processor::new(&Node::Coupled(tree.clone()), String::new());
    let mut inputs: Vec<_> =
        inputs.iter().map(|&(time, port, value)| (round(time), port, value)).collect();
    let mut outcome = Outcome::default();
    loop {
        let time = inputs.iter().map(|input| input.0).fold(top.next(&round), f64::min);
        if time > until {
            top.results(&mut outcome.results);
            return outcome;
        }
        let mut arriving = Bags::new();
        for (_, port, value) in inputs.extract_if(.., |input| input.0 == time) {
            arriving.entry(port).or_default().push(arrive(port, &value.into()));
        }
        let mut trace = Vec::new();
        top.output(time, &round, &mut trace);
        trace.sort_by_key(|event| (event.model.clone(), event.port.clone()));
        outcome.cycles.push((trace, events(time, "", &top.outputs)));
        outcome.transitions += top.transition(time, &round, &arriving);
    }
}

fn events(time: f64, path: &str, bags: &Bags) -> Vec<Event> {
    let each = bags.iter().flat_map(|(&port, bag)| bag.iter().map(move |value| (port, value)));
    each.map(|(port, value)| Event::new(time, path, port, value.clone())).collect()
}

fn arrive(port: &str, value: &Value) -> Value {
    if port == "float" { value.as_f64().unwrap().into() } else { value.clone() }
}

impl Processor {
    fn new(node: &Node, path: String) -> Self {
        let kind = match node {
            &Node::Atomic { seed, pure, .. } => {
                Kind::Atomic { model: Chaos::new(seed, pure), last: 0.0 }
            }
            Node::Coupled(tree) => {
                let child = |(name, node): &(&'static str, Node)| {
                    (
                        *name,
                        Self::new(node, format!("{path}.{name}").trim_start_matches('.').into()),
                    )
                };
                // By the source's name and port, and the model's own inputs first.
                let mut couplings = tree.couplings.clone();
                couplings.sort();
                Kind::Coupled { children: tree.children.iter().map(child).collect(), couplings }
            }
        };
        Self { path, outputs: Bags::new(), kind }
    }

    fn next(&self, round: &impl Fn(f64) -> f64) -> f64 {
        match &self.kind {
            Kind::Atomic { model, last } => round(last + model.advance()),
            Kind::Coupled { children, .. } => {
                children.values().map(|child| child.next(round)).fold(f64::INFINITY, f64::min)
            }
        }
    }

    fn output(&mut self, time: f64, round: &impl Fn(f64) -> f64, trace: &mut Vec<Event>) {
        let imminent = self.next(round) == time;
        self.outputs.clear();
        match &mut self.kind {
            Kind::Atomic { model, .. } if imminent => {
                for (port, value) in model.emit(time) {
                    self.outputs.entry(OUTPUTS[port]).or_default().push(value);
                }
                trace.extend(events(time, &self.path, &self.outputs));
            }
            Kind::Atomic { .. } => {}
            Kind::Coupled { children, couplings } => {
                children.values_mut().for_each(|child| child.output(time, round, trace));
                self.outputs = gather(None, couplings, children, &Bags::new());
            }
        }
    }

    fn transition(&mut self, time: f64, round: &impl Fn(f64) -> f64, inputs: &Bags) -> u64 {
        let imminent = self.next(round) == time;
        match &mut self.kind {
            Kind::Atomic { model, last } if imminent || !inputs.is_empty() => {
                let bags =
                    INPUTS.iter().enumerate().filter_map(|(n, port)| Some((n, inputs.get(port)?)));
                let messages =
                    bags.flat_map(|(port, bag)| bag.iter().map(move |value| (port, value)));
                model.absorb((!imminent).then_some(time - *last), messages);
                *last = time;
                1
            }
            Kind::Atomic { .. } => 0,
            Kind::Coupled { children, couplings } => {
                let bags = |&name| gather(Some(name), couplings, children, inputs);
                let bags: Vec<_> = children.keys().map(bags).collect();
                let both = children.values_mut().zip(&bags);
                both.map(|(child, bags)| child.transition(time, round, bags)).sum()
            }
        }
    }

    fn results(&self, results: &mut BTreeMap<Text, Value>) {
        match &self.kind {
            Kind::Atomic { model, .. } => {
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
    couplings: &[(End, End)],
    children: &BTreeMap<&'static str, Processor>,
    inputs: &Bags,
) -> Bags {
    let mut bags = Bags::new();
    for &((sender, from), (_, to)) in couplings.iter().filter(|(_, to)| to.0 == receiver) {
        let sent = sender.map_or(inputs, |name| &children[name].outputs).get(from);
        for value in sent.into_iter().flatten() {
            bags.entry(to).or_default().push(arrive(to, value));
        }
    }
    bags
}
