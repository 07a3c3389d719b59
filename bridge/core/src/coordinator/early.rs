//! Computes early what will leave a network at its next event.
//!
//! A host sends that with its answer to a transition, so the next cycle needs no round trip for
//! output. Only the imminent models with a link to the outside are asked, and only if all of them
//! declare their output pure.

use super::{Coordinator, is, now, timed};
use crate::delegate::EarlyOutput;
use crate::error::guard;
use crate::network::Network;
use crate::{Message, Outputs, Result};

pub(super) struct Early {
    /// Whether each output of the network carries one port's messages as they are.
    possible: bool,
    /// The time that has been looked at, or NaN if the findings no longer hold.
    time: f64,
    available: bool,
    messages: Vec<Message>,
    /// The models that were asked, and how many of the messages each put out.
    senders: Vec<(u32, usize)>,
}

impl Early {
    pub fn new<M>(network: &Network<M>) -> Self {
        let mut fed = vec![false; network.interface.outputs().len()];
        let mut leaving = network.links.iter().filter(|link| link.to.is_boundary());
        let possible = leaving.all(|link| {
            link.stages.is_none()
                && link.delay.is_none()
                && !std::mem::replace(&mut fed[link.to.port as usize], true)
        });
        let (messages, senders) = (Vec::new(), Vec::new());
        Self { possible, time: f64::NAN, available: false, messages, senders }
    }

    /// For a network whose links are not known beforehand.
    pub fn rule_out(&mut self) {
        self.possible = false;
    }

    pub fn forget(&mut self) {
        self.time = f64::NAN;
    }

    /// An exporting model has made a transition, and moved its next event from `old` to `new`.
    #[inline]
    pub fn note_change(&mut self, old: f64, new: f64) {
        if old == self.time || new == self.time {
            self.time = f64::NAN;
        }
    }
}

impl Coordinator {
    /// Between cycles, adds what will leave at the next event to `leaving`, unless that is
    /// unavailable or unchanged since the last call.
    pub fn try_early_output(&mut self, leaving: &mut Vec<Message>) -> EarlyOutput {
        let time = self.next_time();
        if !self.early.possible || time == f64::INFINITY {
            self.early.time = f64::NAN;
            return EarlyOutput::Unavailable;
        }
        if self.early.time == time {
            return if self.early.available {
                EarlyOutput::Unchanged
            } else {
                EarlyOutput::Unavailable
            };
        }
        self.early.time = time;
        self.early.available = self.ask_exporters(time);
        if !self.early.available {
            return EarlyOutput::Unavailable;
        }
        let mut messages = self.early.messages.iter();
        for &(node, count) in &self.early.senders {
            let first_source = self.nodes[node as usize].first_source as usize;
            for Message { port, value } in messages.by_ref().take(count) {
                let routes = self.routes.by_source.get(first_source + port).iter();
                let ports =
                    routes.filter(|route| route.to.is_boundary()).map(|route| route.to.port);
                leaving.extend(ports.map(|port| Message { port: port as _, value: value.clone() }));
            }
        }
        EarlyOutput::Fresh
    }

    fn ask_exporters(&mut self, time: f64) -> bool {
        let Self { nodes, store, scratch, early, work, .. } = self;
        early.messages.clear();
        early.senders.clear();
        scratch.clear();
        self.schedule.list_imminent(time, scratch);
        scratch.retain(|&node| nodes[node as usize].has(is::EXPORTING));
        // In the order of the bags that the messages will fill.
        scratch.sort_unstable();
        let askable =
            |&node: &u32| nodes[node as usize].flags & (is::PURE | is::REMOTE) == is::PURE;
        scratch.iter().all(askable)
            && scratch.iter().all(|&node| {
                let state = &nodes[node as usize];
                let start = early.messages.len();
                let messages = &mut early.messages;
                let mut outputs = Outputs { time, interface: &state.interface, messages };
                // A failure is met again, and reported, if the event does come.
                let done = timed(work.get_mut(node as usize), || {
                    guard(|| store.model(state.spot).output(&mut outputs))
                })
                .is_ok();
                early.senders.push((node, early.messages.len() - start));
                done
            })
    }

    /// Delivers what an early output has computed for `time`. Returns whether there was one.
    #[inline]
    pub(super) fn use_early_output(&mut self, time: f64) -> Result<bool> {
        if std::mem::replace(&mut self.early.time, f64::NAN) != time || !self.early.available {
            return Ok(false);
        }
        let mut early = std::mem::take(&mut self.early.messages);
        let mut messages = early.drain(..);
        for position in 0..self.early.senders.len() {
            let (node, count) = self.early.senders[position];
            let start = self.mail.messages.len();
            self.mail.messages.extend(messages.by_ref().take(count));
            self.nodes[node as usize].flags |= now::EMITTED;
            self.publish(node, time, start)?;
        }
        drop(messages);
        self.early.messages = early;
        Ok(true)
    }
}
