//! The reductions of a network: each keeps the last value of its sources.
//!
//! The values are the leaves of a binary tree, whose inner nodes combine their children. So a new value
//! costs the logarithm of their number, and the result depends on the last values alone, not on the
//! order in which they came.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use super::Coordinator;
use super::mail::NONE;
use crate::bag::Delivery;
use crate::network::{End, Link};
use crate::stage::{self, Stage};
use crate::{Error, Message, Reduce, Result, Value};

/// One source's place in one reduction.
#[derive(Clone, Copy)]
pub(super) struct Leaf {
    pub reduction: u32,
    pub position: u32,
}

#[derive(Default)]
pub(super) struct Reductions {
    all: Vec<Reduction>,
    known: HashMap<u32, u32>,
    /// Those with a new value. One that feeds another comes after it in `all`.
    changed: BTreeSet<u32>,
}

struct Reduction {
    kind: Reduce,
    /// The stages of its first link, from the position `tail` on.
    stages: Arc<Vec<Stage>>,
    tail: usize,
    /// Where its result goes: into another reduction, or else where that link ends.
    feeds: Option<Leaf>,
    to: End,
    rank: u32,
    leaves: u32,
    /// How many leaves have a value.
    filled: u32,
    /// Node n has the children 2n and 2n + 1. Null stands for no value.
    tree: Vec<Value>,
    /// The nodes whose parents are out of date.
    stale: Vec<u32>,
    /// What a sum comes to that has lost its last value.
    empty: Value,
}

impl Reductions {
    /// Gives a link its leaf, if it has a reduction from the stage `first` on.
    pub fn join(&mut self, link: &Link, rank: u32, first: usize) -> Option<Leaf> {
        let stages = link.stages.as_ref()?;
        let mut found = (first..).zip(&stages[first..]);
        let (at, (kind, number)) = found.find_map(|(at, stage)| Some((at, stage.reduction()?)))?;
        let reduction = self.known.get(&number).copied().unwrap_or_else(|| {
            let (feeds, stages) = (self.join(link, rank, at + 1), stages.clone());
            self.all
                .push(Reduction { feeds, ..Reduction::new(kind, stages, at + 1, link.to, rank) });
            self.known.insert(number, self.all.len() as u32 - 1);
            self.all.len() as u32 - 1
        });
        let leaves = &mut self.all[reduction as usize].leaves;
        *leaves += 1;
        Some(Leaf { reduction, position: *leaves - 1 })
    }

    /// Has the reduction at `position`, which may be the first that there is not, start anew for a
    /// link of a changing model. Its leaves are then taken and given up one by one.
    pub fn open(&mut self, position: u32, link: &Link, rank: u32) {
        let mut found = (1..).zip(link.stages());
        let (tail, (kind, _)) = (found.find_map(|(next, it)| Some((next, it.reduction()?))))
            .expect("the link has a reduction");
        let stages = link.stages.clone().unwrap_or_default();
        let new = Reduction { leaves: 1, ..Reduction::new(kind, stages, tail, link.to, rank) };
        match self.all.get_mut(position as usize) {
            // It may have yet to deliver what its last source has left.
            Some(old) => *old = Reduction { empty: std::mem::take(&mut old.empty), ..new },
            None => self.all.push(new),
        }
    }

    /// The old tree becomes the left half of the new, so the result depends on the positions alone.
    pub fn make_room(&mut self, Leaf { reduction, position }: Leaf) {
        let Reduction { leaves, tree, stale, .. } = &mut self.all[reduction as usize];
        while position >= *leaves {
            let moved = |node: u32| node + (1 << node.ilog2());
            let old = std::mem::replace(tree, vec![Value::Null; 4 * *leaves as usize]);
            tree[1] = old.get(1).cloned().unwrap_or_default();
            (0..).zip(old).skip(1).for_each(|(node, value)| tree[moved(node) as usize] = value);
            stale.iter_mut().for_each(|node| *node = moved(*node));
            *leaves *= 2;
        }
    }

    /// Takes out a source's last value.
    pub fn withdraw(&mut self, leaf: Leaf) {
        let last = self.last(leaf);
        if last == Value::Null {
            return;
        }
        self.put(leaf, Value::Null);
        let reduction = &mut self.all[leaf.reduction as usize];
        reduction.filled -= 1;
        match (reduction.filled, reduction.kind) {
            (0, Reduce::Sum) => reduction.empty = stage::zero_like(&last),
            (0, _) => self.close(leaf.reduction),
            _ => {}
        }
    }

    /// Has a reduction forget its values, and deliver nothing for that.
    pub fn close(&mut self, position: u32) {
        let Reduction { filled, tree, stale, .. } = &mut self.all[position as usize];
        (*filled, *tree, *stale) = Default::default();
        self.changed.remove(&position);
    }

    /// Whether any has a result to deliver.
    pub fn have_changed(&self) -> bool {
        !self.changed.is_empty()
    }

    /// The members at which they end.
    pub fn receivers(&self) -> impl Iterator<Item = u32> {
        self.all.iter().map(|reduction| reduction.to.member)
    }

    /// Null if it has had none.
    pub fn last(&self, Leaf { reduction, position }: Leaf) -> Value {
        let Reduction { leaves, tree, .. } = &self.all[reduction as usize];
        tree.get((leaves + position) as usize).cloned().unwrap_or_default()
    }

    /// Takes in the new values, and delivers nothing.
    pub fn settle(&mut self) -> Result<(), String> {
        while let Some(position) = self.changed.pop_last() {
            let reduction = &mut self.all[position as usize];
            if let (value, Some(leaf)) = (reduction.result()?, reduction.feeds) {
                self.put(leaf, value);
            }
        }
        Ok(())
    }

    pub fn put(&mut self, Leaf { reduction, position }: Leaf, value: Value) {
        let Reduction { leaves, filled, tree, stale, .. } = &mut self.all[reduction as usize];
        tree.resize(2 * *leaves as usize, Value::Null);
        let node = *leaves + position;
        *filled += u32::from(std::mem::replace(&mut tree[node as usize], value) == Value::Null);
        if stale.is_empty() {
            self.changed.insert(reduction);
        }
        stale.push(node);
    }
}

impl Reduction {
    fn new(kind: Reduce, stages: Arc<Vec<Stage>>, tail: usize, to: End, rank: u32) -> Self {
        let (feeds, leaves, filled, tree, stale, empty) = Default::default();
        Self { kind, stages, tail, feeds, to, rank, leaves, filled, tree, stale, empty }
    }

    /// What it passes on.
    fn result(&mut self) -> Result<Value, String> {
        let Self { kind, tree, stale, .. } = self;
        let refusal = |what| format!("there is no {kind} of {what}");
        // From the highest node down, which is a queue in which each parent follows its children.
        stale.sort_unstable_by(|a, b| b.cmp(a));
        let mut next = 0;
        while let Some(parent) = stale.get(next).map(|node| node / 2) {
            next += 1;
            if parent > 0 && stale.last() != Some(&parent) {
                stale.push(parent);
                tree[parent as usize] = match &tree[2 * parent as usize..][..2] {
                    [Value::Null, only] | [only, Value::Null] => only.clone(),
                    both => stage::combine(*kind, &both[0], &both[1]).map_err(refusal)?,
                };
            }
        }
        stale.clear();
        let whole = match kind {
            _ if self.filled == 0 => self.empty.clone(),
            Reduce::Mean => stage::mean(&tree[1], self.filled).map_err(refusal)?,
            _ => tree[1].clone(),
        };
        Ok(Stage::pass(&self.stages[self.tail..], &whole)?.unwrap_or(whole))
    }
}

impl Coordinator {
    /// Delivers the results of the reductions that have had a new value: those that leave the
    /// network, or else those for its members.
    #[inline]
    pub(crate) fn reduce(&mut self, leaving: bool, time: f64) -> Result<()> {
        if self.routes.reductions.changed.is_empty() {
            Ok(())
        } else {
            self.deliver_results(leaving).map_err(|error| error.at_time(time))
        }
    }

    fn deliver_results(&mut self, leaving: bool) -> Result<()> {
        let mut before = NONE;
        while let Some(&position) = self.routes.reductions.changed.range(..before).next_back() {
            let reductions = &mut self.routes.reductions;
            let reduction = &mut reductions.all[position as usize];
            let Reduction { feeds, to, rank, .. } = *reduction;
            before = position;
            if to.is_boundary() != leaving {
                continue;
            }
            reductions.changed.remove(&position);
            match (reduction.result(), feeds) {
                (Ok(value), Some(leaf)) => reductions.put(leaf, value),
                (Ok(value), None) => {
                    let sent = self.mail.messages.len();
                    self.mail.messages.push(Message { port: 0, value });
                    self.post(to.member, Delivery::new(to.port, rank, sent, sent));
                }
                (Err(reason), _) => {
                    let label = self.target_label(to);
                    return Err(Error::invalid(format!(
                        "`reduce` has failed for `{label}`\n{reason}"
                    )));
                }
            }
        }
        Ok(())
    }
}
