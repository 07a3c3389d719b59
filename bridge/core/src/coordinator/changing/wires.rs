//! The couplings of a changing model, each made and broken in constant time.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::super::routes::Check;
use crate::bag::Delivery;
use crate::delay::Lag;
use crate::network::End;
use crate::stage::Outcome;
use crate::{Coupling, Reduce, Text};

/// Orders the wires to one model as a network's links are ordered.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    /// Whether it brings the result of a reduction.
    pub is_result: bool,
    /// The source's family and number, unless it is the coupled model's own input.
    pub source: Option<(Text, Option<u32>)>,
    pub port: Text,
    pub target_port: u32,
    /// It is lower for a wire that was made earlier.
    pub number: u64,
}

pub(super) struct Wire {
    pub rank: Rank,
    /// Its source and its position among that one's wires, until it is broken. Its messages still arrive.
    pub from: Option<(End, u32, usize)>,
    /// Its target and its position among that model's wires, until its messages go nowhere.
    pub to: Option<(End, usize)>,
    pub options: Coupling,
    /// It is applied as a message leaves.
    pub check: Check,
    pub lag: Option<Lag>,
    pub under_way: u32,
}

/// The wires that share one reduction.
pub(super) struct Group {
    pub reduction: u32,
    /// The wire of its result.
    pub wire: u32,
    pub outcome: Outcome,
    /// How many positions have been handed out, and which of those are free again.
    pub positions: u32,
    pub free: BTreeSet<u32>,
}

#[derive(Default)]
pub(super) struct Wires {
    all: Vec<Option<Wire>>,
    vacant: Vec<u32>,
    /// Those that can go at the end of the cycle.
    spent: Vec<u32>,
    pub by_ends: HashMap<(End, End), u32>,
    /// By source: the coupled model's own inputs, then each node's outputs.
    pub leaving: Vec<Vec<u32>>,
    /// By node, after those that lead to the coupled model's own outputs.
    arriving: Vec<Vec<u32>>,
    pub groups: HashMap<(End, Reduce), Group>,
    /// The reductions that no group has.
    pub idle: Vec<u32>,
    /// How many have been made.
    pub made: u64,
}

impl Wires {
    pub fn new(inputs: usize) -> Self {
        Self { leaving: vec![Vec::new(); inputs], arriving: vec![Vec::new()], ..Self::default() }
    }

    /// Returns the number of its first source.
    pub fn add_node(&mut self, outputs: usize) -> u32 {
        self.arriving.push(Vec::new());
        self.leaving.resize(self.leaving.len() + outputs, Vec::new());
        (self.leaving.len() - outputs) as u32
    }

    pub fn arriving(&mut self, node: u32) -> &mut Vec<u32> {
        &mut self.arriving[node.wrapping_add(1) as usize]
    }

    pub fn get(&self, wire: u32) -> &Wire {
        self.all[wire as usize].as_ref().expect("a wire stays while anything refers to it")
    }

    pub fn get_mut(&mut self, wire: u32) -> &mut Wire {
        self.all[wire as usize].as_mut().expect("a wire stays while anything refers to it")
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, &Wire)> {
        (0..).zip(&self.all).filter_map(|(number, wire)| Some((number, wire.as_ref()?)))
    }

    /// `from` is a port and its number as a source.
    pub fn insert(&mut self, mut wire: Wire, from: Option<(End, u32)>, to: Option<End>) -> u32 {
        let number = self.vacant.pop().unwrap_or_else(|| {
            self.all.push(None);
            self.all.len() as u32 - 1
        });
        let join = |list: &mut Vec<u32>| {
            list.push(number);
            list.len() - 1
        };
        wire.from =
            from.map(|(end, source)| (end, source, join(&mut self.leaving[source as usize])));
        wire.to = to.map(|end| (end, join(self.arriving(end.member))));
        self.by_ends.extend(from.zip(to).map(|((from, _), to)| ((from, to), number)));
        self.all[number as usize] = Some(wire);
        number
    }

    /// Takes a wire from its source, and from its target unless messages that `count` are on their way.
    pub fn cut(&mut self, number: u32, count: bool) {
        let wire = self.get_mut(number);
        let (from, to, is_empty) = (wire.from.take(), wire.to, wire.under_way == 0);
        if let Some(((from, source, position), (to, _))) = from.zip(to) {
            self.by_ends.remove(&(from, to));
            let list = &mut self.leaving[source as usize];
            list.swap_remove(position);
            if let Some(&moved) = list.get(position) {
                self.get_mut(moved).from.iter_mut().for_each(|from| from.2 = position);
            }
        }
        if let Some((to, position)) = self.get_mut(number).to.take_if(|_| is_empty || !count) {
            let list = self.arriving(to.member);
            list.swap_remove(position);
            if let Some(&moved) = list.get(position) {
                self.get_mut(moved).to.iter_mut().for_each(|to| to.1 = position);
            }
        }
        self.spent.extend(is_empty.then_some(number));
    }

    pub fn sweep(&mut self) {
        for number in self.spent.drain(..) {
            self.all[number as usize] = None;
            self.vacant.push(number);
        }
    }

    /// Gives one model's deliveries, which hold the numbers of their wires, ranks in place of those.
    /// `senders` gets the sender of each rank.
    pub fn rank(&self, deliveries: &mut [Delivery], senders: &mut Vec<u32>) {
        deliveries.sort_unstable_by_key(|delivery| &self.get(delivery.rank()).rank);
        // The present source, and a sender for each of its delays.
        let (mut source, mut delays) = (None, Vec::new());
        for run in deliveries.chunk_by_mut(|a, b| a.rank() == b.rank()) {
            let (wire, rank) = (self.get(run[0].rank()), senders.len() as u32);
            if source.replace(&wire.rank.source) != Some(&wire.rank.source) || wire.rank.is_result {
                delays.clear();
            }
            let known = delays.iter().find(|&&(delay, _)| delay == wire.options.delay);
            senders.push(known.map_or(rank, |known| known.1));
            delays.extend(known.is_none().then_some((wire.options.delay, rank)));
            for it in run {
                *it = Delivery::new(it.port() as u32, rank, it.sent() as usize, it.message());
            }
        }
        deliveries.sort_unstable();
    }
}
