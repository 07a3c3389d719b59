//! The phases of a cycle where some models live on hosts.
//!
//! Round trips are the cost, so each phase first sends every host its requests, then runs the local
//! models, and only then waits. A model whose inputs are already certain in the first phase is
//! asked for its transition there too.

use super::{Coordinator, Node, is, now, timed};
use crate::Result;
use crate::delegate::Remote;
use crate::error::guard;
use crate::graph::Lists;
use crate::network::Link;

pub(super) fn feeds(nodes: &[Node], links: &[Link]) -> Option<Lists<u32>> {
    let is_remote = |node: u32| nodes.get(node as usize).is_some_and(|node| node.has(is::REMOTE));
    nodes.iter().any(|node| node.has(is::REMOTE)).then(|| {
        let inner = links.iter().filter(|link| !link.from.is_boundary() && link.delay.is_none());
        let pairs = inner.map(|link| (link.from.member, link.to.member));
        let mut pairs: Vec<_> = pairs.filter(|pair| is_remote(pair.1)).collect();
        pairs.sort_unstable();
        pairs.dedup();
        Lists::new(nodes.len(), pairs)
    })
}

impl Coordinator {
    #[inline]
    pub(crate) fn remote(&mut self, node: u32) -> Option<&mut dyn Remote> {
        let state = &self.nodes[node as usize];
        if state.has(is::REMOTE) { self.store.model(state.spot).as_remote() } else { None }
    }

    pub(super) fn emit_with_hosts(
        &mut self,
        imminent: &mut Vec<u32>,
        time: f64,
        closed: bool,
    ) -> Result<()> {
        // Outputs that are at hand come first: they may settle what a host will receive.
        let mut unknown = 0;
        for position in 0..imminent.len() {
            let node = imminent[position];
            let pure = self.nodes[node as usize].has(is::PURE);
            if self.remote(node).map_or(pure, |remote| remote.holds_output()) {
                self.emit(node, time)?;
            } else {
                imminent[unknown] = node;
                unknown += 1;
            }
        }
        imminent.truncate(unknown);
        if imminent.is_empty() {
            return Ok(());
        }

        for &node in imminent.iter() {
            if let Some(remote) = self.remote(node) {
                remote.request_output(time);
            }
        }
        if self.structure.is_none() {
            self.request_certain_transitions(imminent, time, closed)?;
        }
        self.flush(time)?;

        for remote in [false, true] {
            for &node in imminent.iter() {
                if self.nodes[node as usize].has(is::REMOTE) == remote {
                    self.emit(node, time)?;
                }
            }
        }
        Ok(())
    }

    /// `imminent` are the models whose output is not known yet.
    fn request_certain_transitions(
        &mut self,
        imminent: &[u32],
        time: f64,
        closed: bool,
    ) -> Result<()> {
        self.mark_awaiting(imminent, true);
        let uncertain =
            if closed { now::AWAITING } else { now::AWAITING | is::EXPOSED } | is::REDUCING;
        for position in 0..self.active.len() {
            let node = self.active[position];
            let state = &self.nodes[node as usize];
            if state.has(is::REMOTE) && !state.has(uncertain) {
                self.request_transition(node, time)?;
            }
        }
        self.mark_awaiting(imminent, false);
        Ok(())
    }

    fn mark_awaiting(&mut self, senders: &[u32], awaiting: bool) {
        let Some(feeds) = &self.feeds else { return };
        for &receiver in senders.iter().flat_map(|&sender| feeds.get(sender as usize)) {
            let flags = &mut self.nodes[receiver as usize].flags;
            *flags = if awaiting { *flags | now::AWAITING } else { *flags & !now::AWAITING };
        }
    }

    pub(super) fn transition_with_hosts(&mut self, time: f64) -> Result<()> {
        if self.structure.is_some() {
            self.rank_inboxes();
        }
        for position in 0..self.active.len() {
            let node = self.active[position];
            let state = &self.nodes[node as usize];
            if state.has(is::REMOTE) && !state.has(now::REQUESTED) {
                self.request_transition(node, time)?;
            }
        }
        self.flush(time)?;
        for position in 0..self.active.len() {
            let node = self.active[position];
            if !self.nodes[node as usize].has(is::REMOTE) {
                self.transition_here(node, time)?;
            }
        }
        for position in 0..self.active.len() {
            let node = self.active[position];
            if self.nodes[node as usize].has(is::REMOTE) {
                let next = self.await_transition(node, self.due_operation(node), time)?;
                self.conclude(node, time, next);
            }
        }
        Ok(())
    }

    fn request_transition(&mut self, node: u32, time: f64) -> Result<()> {
        self.nodes[node as usize].flags |= now::REQUESTED;
        self.with_transition(node, time, |model, transition| {
            if let Some(remote) = model.as_remote() {
                remote.request_transition(transition);
            }
            Ok(())
        })
    }

    /// Returns the time of the model's next event.
    pub(super) fn await_transition(&mut self, node: u32, name: &str, time: f64) -> Result<f64> {
        let slack = self.slack();
        let model = self.store.model(self.nodes[node as usize].spot);
        let work = self.work.get_mut(node as usize);
        let next = timed(work, || {
            guard(|| {
                model.as_remote().map_or(Ok(()), |remote| remote.await_transition())?;
                crate::model::outlook(model, time, slack, &mut self.ended)
            })
        });
        next.map_err(|error| self.blame(node, name, time, error))
    }

    /// Sends the hosts of the active models what has been requested of them.
    pub(super) fn flush(&mut self, time: f64) -> Result<()> {
        for position in 0..self.active.len() {
            if let Some(remote) = self.remote(self.active[position]) {
                remote.flush().map_err(|error| error.at_time(time))?;
            }
        }
        Ok(())
    }
}
