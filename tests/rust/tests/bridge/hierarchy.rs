//! Random hierarchies of chaotic models.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use proptest::prelude::*;
use proptest::sample::Index;
use sambridge::{Component, Coupled, CoupledAdapter, Params, Port, Type, Value};
use sambridge_tests::chaos::{INPUTS, OUTPUTS};
use sambridge_tests::roles::Role;

use crate::changes::{Change, steps};

/// Names whose order differs from the order of the paths made from them.
pub const NAMES: [&str; 5] = ["m", "m-1", "B", "m2", "a"];
/// The ports of coupled models. Those named `float` are typed.
pub const COUPLED_INPUTS: [&str; 3] = ["q", "p", "float"];
pub const COUPLED_OUTPUTS: [&str; 3] = ["s", "r", "float"];

#[derive(Clone, Debug)]
pub enum Node {
    Atomic(Leaf),
    Coupled(Tree),
}

#[derive(Clone, Copy, Debug)]
pub struct Leaf {
    pub seed: u32,
    pub pure: bool,
    pub place: usize,
    /// With the unit of its times. Without one, it is atomic and its times drift.
    pub role: Option<(Role, f64)>,
}

impl Leaf {
    pub fn params(&self) -> Params {
        let params = Params::new().with("seed", self.seed).with("pure", self.pure);
        self.role.into_iter().fold(params, |params, (role, unit)| {
            params.with("role", serde_json::to_string(&role).unwrap()).with("unit", unit)
        })
    }

    pub fn create(&self) -> Component {
        sambridge_tests::roles::create(&self.params()).unwrap().into()
    }
}

/// A child's name and a port, or no name for the coupled model's own port.
pub type End = (Option<&'static str>, &'static str);

#[derive(Clone, Debug)]
pub struct Tree {
    pub children: Vec<(&'static str, Node)>,
    pub couplings: Vec<(End, End)>,
    pub delays: BTreeMap<(End, End), f64>,
    pub wrapped: bool,
    /// With any steps, it has the executive `boss`. Each is a time advance and the changes after it.
    pub script: Vec<(f64, Vec<Change>)>,
}

pub fn tree() -> impl Strategy<Value = Tree> {
    let atomic = (any::<u32>(), any::<bool>(), 0..4usize);
    let atomic =
        atomic.prop_map(|(seed, pure, place)| Node::Atomic(Leaf { seed, pure, place, role: None }));
    level(atomic.prop_recursive(3, 12, 3, |inner| level(inner).prop_map(Node::Coupled)))
}

fn level(child: impl Strategy<Value = Node>) -> impl Strategy<Value = Tree> {
    let children = prop::collection::vec(child, 1..=4);
    let couplings = prop::collection::vec(any::<(Index, Index)>(), 2..16);
    let names = Just(NAMES.to_vec()).prop_shuffle();
    (names, children, couplings, any::<bool>()).prop_map(|(names, children, picks, wrapped)| {
        let children: Vec<_> = names.into_iter().zip(children).collect();
        let mut sources: Vec<End> = COUPLED_INPUTS.map(|port| (None, port)).into();
        let mut targets: Vec<End> = COUPLED_OUTPUTS.map(|port| (None, port)).into();
        for (name, child) in &children {
            let (inputs, outputs) = match child {
                Node::Atomic(_) => (&INPUTS[..], &OUTPUTS[..]),
                Node::Coupled(_) => (&COUPLED_INPUTS[..], &COUPLED_OUTPUTS[..]),
            };
            sources.extend(outputs.iter().map(|&port| (Some(*name), port)));
            targets.extend(inputs.iter().map(|&port| (Some(*name), port)));
        }
        let mut seen = BTreeSet::new();
        let couplings = picks.iter().map(|(from, to)| (*from.get(&sources), *to.get(&targets)));
        let couplings =
            couplings.filter(|&(from, to)| from.0.or(to.0).is_some() && seen.insert((from, to)));
        Tree {
            couplings: couplings.collect(),
            children,
            delays: BTreeMap::new(),
            wrapped,
            script: Vec::new(),
        }
    })
}

/// What lets the models of a flat network run apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slack {
    OneWay,
    /// Each loop has a delay.
    Delays,
    /// Each loop has a stepped model.
    Steps,
    /// Nothing is sure to.
    Chance,
}

/// Models whose times are multiples of `unit`. One may have a role that is `special`.
pub fn network(slack: Slack, special: Option<Role>, unit: f64) -> impl Strategy<Value = Tree> {
    const NAMES: [&str; 7] = ["m", "m-1", "B", "m2", "a", "z", "k"];
    let stepped =
        (1..5u32, any::<bool>()).prop_map(|(units, at_start)| Role::Stepped(units, at_start));
    let leaf = (any::<u32>(), any::<bool>(), 0..4usize, prop_oneof![Just(Role::Atomic), stepped]);
    let pick = (any::<[Index; 4]>(), prop::option::weighted(0.25, 1..6u32));
    let names = Just(NAMES.to_vec()).prop_shuffle();
    let parts = (
        names,
        prop::collection::vec(leaf, 2..=7),
        prop::collection::vec(pick, 2..14),
        any::<Index>(),
    );
    parts.prop_map(move |(names, mut leaves, picks, chosen)| {
        special.into_iter().for_each(|role| chosen.get_mut(&mut leaves).3 = role);
        let (count, mut couplings, mut delays) = (leaves.len(), Vec::new(), BTreeMap::new());
        for ([source, output, target, input], mut delay) in picks {
            // One more stands for the top model.
            let (mut from, mut to) = (source.index(count + 1), target.index(count + 1));
            if to <= from && from < count {
                match slack {
                    Slack::OneWay if from == to => continue,
                    Slack::OneWay => (from, to) = (to, from),
                    Slack::Delays => delay = delay.or(Some(3)),
                    Slack::Steps if !matches!(leaves[to].3, Role::Stepped(..)) => continue,
                    Slack::Steps | Slack::Chance => {}
                }
            }
            let end = |model: usize, port: &Index, own: &[&'static str], top: &[&'static str]| {
                match model < count {
                    true => (Some(names[model]), *port.get(own)),
                    false => (None, *port.get(top)),
                }
            };
            let ends = (
                end(from, &output, &OUTPUTS, &COUPLED_INPUTS),
                end(to, &input, &INPUTS, &COUPLED_OUTPUTS),
            );
            if from.min(to) < count && !couplings.contains(&ends) {
                couplings.push(ends);
                delays.extend(delay.map(|units| (ends, f64::from(units) * unit)));
            }
        }
        let leaf = |(seed, pure, place, role)| {
            Node::Atomic(Leaf { seed, pure, place, role: Some((role, unit)) })
        };
        let children = names.into_iter().zip(leaves.into_iter().map(leaf)).collect();
        Tree { children, couplings, delays, wrapped: false, script: Vec::new() }
    })
}

pub fn text((model, port): End) -> String {
    model.map_or(port.into(), |model| format!("{model}.{port}"))
}

impl Tree {
    pub fn delay(&self, coupling: (End, End)) -> f64 {
        self.delays.get(&coupling).copied().unwrap_or(0.0)
    }

    /// `wrap` says whether the models marked for it go behind coupled adapters.
    pub fn build(&self, wrap: bool, atomic: &impl Fn(&Leaf) -> Component) -> Coupled {
        let port = |name| Port::new(name, if name == "float" { Type::Float } else { Type::Any });
        let mut coupled = Coupled::new();
        for (input, output) in COUPLED_INPUTS.into_iter().zip(COUPLED_OUTPUTS) {
            coupled.add_input(port(input)).unwrap().add_output(port(output)).unwrap();
        }
        for (name, child) in &self.children {
            let child = match child {
                Node::Atomic(leaf) => atomic(leaf),
                Node::Coupled(tree) if wrap && tree.wrapped => {
                    CoupledAdapter::new(tree.build(wrap, atomic)).unwrap().into()
                }
                Node::Coupled(tree) => tree.build(wrap, atomic).into(),
            };
            coupled.add(name, child).unwrap();
        }
        for &(from, to) in &self.couplings {
            coupled.couple_delayed(&text(from), &text(to), self.delay((from, to))).unwrap();
        }
        coupled
    }

    /// The same as a scenario, whose hosts are `h1` to `h3`. `table` is empty at the top.
    pub fn write(&self, table: &str, out: &mut String) {
        let couplings =
            self.couplings.iter().map(|&(a, b)| match (text(a), text(b), self.delay((a, b))) {
                (a, b, 0.0) => format!("'{a} -> {b}'"),
                (a, b, delay) => format!("{{ from = '{a}', to = '{b}', delay = {delay} }}"),
            });
        writeln!(out, "couplings = [{}]", couplings.collect::<Vec<_>>().join(", ")).unwrap();
        writeln!(out, "inputs = {{ q = 'any', p = 'any', float = 'float' }}").unwrap();
        writeln!(out, "outputs = {{ s = 'any', r = 'any', float = 'float' }}").unwrap();
        if !self.script.is_empty() {
            let steps = Value::from(steps(&self.script));
            writeln!(out, "executive = 'boss'\n[{table}models.boss]\ntype = 'Script'").unwrap();
            writeln!(out, "params.steps = {steps}\nhost = 'h1'").unwrap();
        }
        for (name, child) in &self.children {
            let table = format!("{table}models.{name}");
            writeln!(out, "[{table}]").unwrap();
            match child {
                Node::Coupled(tree) => tree.write(&format!("{table}."), out),
                Node::Atomic(leaf @ Leaf { place, .. }) => {
                    writeln!(out, "type = 'Chaos'").unwrap();
                    for (name, value) in leaf.params().iter() {
                        writeln!(out, "params.{name} = {value}").unwrap();
                    }
                    if *place > 0 {
                        writeln!(out, "host = 'h{place}'").unwrap();
                    }
                }
            }
        }
    }
}

#[test]
fn coupled_models_nest_up_to_the_limit_and_no_deeper() {
    let nest = |depth| {
        let mut model = Component::from(sambridge::builtin::Generator::new(1.0));
        for _ in 1..depth {
            let mut outer = Coupled::new();
            outer.add("m", model)?.add_output("out")?.couple("m.out", "out")?;
            model = outer.into();
        }
        let mut top = Coupled::new();
        top.add("m", model)?.add_output("out")?.couple("m.out", "out")?;
        sambridge::Simulation::new(top)?.run_until(0.0)
    };
    assert_eq!(nest(1000).unwrap().len(), 1);
    assert_eq!(nest(1002).unwrap_err().kind(), sambridge::ErrorKind::Limit);
}
