//! Random changes of structure give what the reference simulator gives, under every placement.

use std::cell::Cell;
use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::{TestRng, TestRunner};
use sambridge::{Launcher, Transport};
use sambridge_tests::chaos::{INPUTS, OUTPUTS};
use sambridge_tests::roles::Role;
use serde_json::{Value as Json, json};

use crate::hierarchy::{COUPLED_INPUTS, COUPLED_OUTPUTS, End, Leaf, NAMES, Node, Tree, text};
use crate::placement::{self, Case, HostProcess, addresses, test_host};
use crate::seeded;

/// The reference adds times as floats, so they are exact ones.
const UNIT: f64 = 0.25;

#[derive(Clone, Debug)]
pub enum Change {
    Add(&'static str, Node),
    Remove(&'static str),
    /// With its delay.
    Couple(End, End, f64),
    Decouple(End, End),
}

impl Change {
    pub fn message(&self) -> Json {
        let arrow = |from, to| format!("{} -> {}", text(from), text(to));
        match *self {
            Self::Add(name, ref node) => {
                let mut table = table(node);
                table["add"] = name.into();
                table
            }
            Self::Remove(name) => json!({ "remove": name }),
            Self::Couple(from, to, delay) => json!({ "couple": arrow(from, to), "delay": delay }),
            Self::Decouple(from, to) => json!({ "decouple": arrow(from, to) }),
        }
    }
}

pub fn steps(script: &[(f64, Vec<Change>)]) -> String {
    let step = |(advance, all): &(f64, Vec<Change>)| {
        json!([advance, Vec::from_iter(all.iter().map(Change::message))])
    };
    Json::from_iter(script.iter().map(step)).to_string()
}

fn table(node: &Node) -> Json {
    let tree = match node {
        Node::Coupled(tree) => tree,
        Node::Atomic(Leaf { seed, pure, place, role }) => {
            let role = json!(role.unwrap().0).to_string();
            let params = json!({ "seed": seed, "pure": pure, "role": role, "unit": UNIT });
            let mut table = json!({ "type": "Chaos", "params": params });
            if *place > 0 {
                table["host"] = format!("h{place}").into();
            }
            return table;
        }
    };
    let coupling = |&(from, to): &_| json!({ "from": text(from), "to": text(to), "delay": tree.delay((from, to)) });
    let mut whole = json!({
        "inputs": { "q": "any", "p": "any", "float": "float" },
        "outputs": { "s": "any", "r": "any", "float": "float" },
        "couplings": Json::from_iter(tree.couplings.iter().map(coupling)),
        "models": Json::from_iter(tree.children.iter().map(|(name, it)| (*name, table(it)))),
    });
    if !tree.script.is_empty() {
        whole["executive"] = "boss".into();
        whole["models"]["boss"] =
            json!({ "type": "Script", "params": { "steps": steps(&tree.script) } });
    }
    whole
}

struct Dice(TestRng);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0.next_u32() as usize % limit
    }

    fn pick<T: Clone>(&mut self, all: &[T]) -> Option<T> {
        (!all.is_empty()).then(|| all[self.below(all.len())].clone())
    }

    fn time(&mut self, limit: usize) -> f64 {
        self.below(limit) as f64 * UNIT
    }

    /// The reference waits out each delay of a way alone, so no fixed model lies right within another.
    fn node(&mut self, depth: u32, may_be_fixed: bool) -> Node {
        if depth > 0 && self.below(3) == 0 {
            let is_changing = !may_be_fixed || self.below(3) == 0;
            return Node::Coupled(self.tree(depth - 1, is_changing));
        }
        let stepped = Role::Stepped(1 + self.below(4) as u32, self.below(2) == 0);
        let role = Some((if self.below(3) == 0 { stepped } else { Role::Atomic }, UNIT));
        let (seed, pure, place) = (self.0.next_u32(), self.below(2) == 0, self.below(4));
        Node::Atomic(Leaf { seed, pure, place, role })
    }

    /// One that `tree` does not have yet, with its delay.
    fn coupling(&mut self, tree: &Tree) -> Option<(End, End, f64)> {
        let mut sources: Vec<End> = COUPLED_INPUTS.map(|port| (None, port)).into();
        let mut targets: Vec<End> = COUPLED_OUTPUTS.map(|port| (None, port)).into();
        for (name, child) in &tree.children {
            let (inputs, outputs) = match child {
                Node::Atomic(_) => (&INPUTS[..], &OUTPUTS[..]),
                Node::Coupled(_) => (&COUPLED_INPUTS[..], &COUPLED_OUTPUTS[..]),
            };
            sources.extend(outputs.iter().map(|&port| (Some(*name), port)));
            targets.extend(inputs.iter().map(|&port| (Some(*name), port)));
        }
        let (from, to) = (self.pick(&sources)?, self.pick(&targets)?);
        let delay = if self.below(3) == 0 { self.time(12) } else { 0.0 };
        (from.0.or(to.0).is_some() && !tree.couplings.contains(&(from, to)))
            .then_some((from, to, delay))
    }

    fn tree(&mut self, depth: u32, is_changing: bool) -> Tree {
        let (children, couplings, delays, script) = Default::default();
        let mut tree = Tree { children, couplings, delays, wrapped: false, script };
        for name in &NAMES[..1 + self.below(3)] {
            tree.children.push((name, self.node(depth, is_changing)));
        }
        for _ in 0..10 {
            if let Some((from, to, delay)) = self.coupling(&tree) {
                tree.couplings.push((from, to));
                tree.delays.insert((from, to), delay);
            }
        }
        let mut present = Tree { delays: BTreeMap::new(), ..tree.clone() };
        for _ in 0..if is_changing { 4 + 4 * depth } else { 0 } {
            let changes = Vec::from_iter((0..6).filter_map(|_| self.change(&mut present, depth)));
            tree.script.push((self.time(8), changes));
        }
        tree
    }

    fn change(&mut self, present: &mut Tree, depth: u32) -> Option<Change> {
        Some(match self.below(8) {
            0..3 => {
                let name = self.pick(&NAMES)?;
                if present.children.extract_if(.., |child| child.0 == name).next().is_some() {
                    present.couplings.retain(|(from, to)| ![from.0, to.0].contains(&Some(name)));
                    return Some(Change::Remove(name));
                }
                present.children.push((name, self.node(depth, true)));
                Change::Add(name, present.children.last()?.1.clone())
            }
            3 => {
                let (from, to) = self.pick(&present.couplings)?;
                present.couplings.retain(|&it| it != (from, to));
                Change::Decouple(from, to)
            }
            _ => {
                let (from, to, delay) = self.coupling(present)?;
                present.couplings.push((from, to));
                Change::Couple(from, to, delay)
            }
        })
    }
}

pub fn cases() -> impl Strategy<Value = Case> {
    let trees =
        || any::<bool>().prop_perturb(|is_changing, chance| Dice(chance).tree(2, is_changing));
    prop_oneof![
        placement::cases(trees(), None, 4.0, 60),
        placement::cases(trees(), Some(100.0), 4.0, 60)
    ]
}

#[test]
fn random_changes_agree_with_the_reference_under_every_placement() {
    let hosts = [(); 3].map(|()| HostProcess::start());
    let started = [(); 3].map(|()| format!("command = [{:?}]", test_host()));
    let [changes, second_lives] = [(); 2].map(|()| Cell::new(0));
    let check = |(case, turn, lockstep): (Case, usize, bool)| {
        let expected = case.expected();
        let events = expected.cycles.iter().flat_map(|cycle| &cycle.1);
        changes.set(changes.get() + events.filter(|event| event.port == "structure").count());
        second_lives.set(
            second_lives.get() + expected.results.keys().filter(|it| it.contains('#')).count(),
        );
        let plan = match turn {
            0 => case.plan(&started, Launcher::new().jobs(2)),
            1 => case.plan(&addresses(&hosts), Launcher::new().transport(Transport::Grpc)),
            _ => case.plan_moved(&addresses(&hosts), Launcher::new(), turn),
        };
        let found = case.follow(plan.lockstep(lockstep)).0;
        prop_assert_eq!(&found.failure, &None);
        prop_assert_eq!(found.cycles.iter().zip(&expected.cycles).find(|it| it.0 != it.1), None);
        prop_assert_eq!(found, expected);
        Ok(())
    };
    let ways = (cases(), 0..8usize, prop::bool::weighted(0.2));
    TestRunner::new(seeded(48)).run(&ways, check).unwrap();
    assert!(changes.get() > 2000 && second_lives.get() > 50, "{changes:?}, {second_lives:?}");
}
