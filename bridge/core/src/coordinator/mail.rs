//! The messages of one cycle, and who gets which.
//!
//! A message is stored once. Each receiver's inbox points to it, so fan-out copies nothing,
//! and all storage is used again in the next cycle.

use smallvec::SmallVec;

use super::routes::Route;
use super::{Coordinator, now};
use crate::bag::Delivery;
use crate::{Error, Message, Result, Value};

pub(super) const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Mail {
    pub messages: Vec<Message>,
    /// The first `in_use` belong to this cycle's receivers.
    inboxes: Vec<SmallVec<[Delivery; 1]>>,
    in_use: usize,
    /// What leaves through the network's own outputs.
    leaving: Vec<Delivery>,
}

impl Mail {
    /// The content of an inbox in the order of its bags, and the messages that it points to.
    #[inline(always)]
    pub fn open(&mut self, inbox: u32) -> (&[Delivery], &[Message]) {
        let deliveries = &mut self.inboxes[inbox as usize][..];
        if deliveries.len() > 1 {
            deliveries.sort_unstable();
        }
        (deliveries, &self.messages)
    }

    #[inline(always)]
    fn new_inbox(&mut self) -> u32 {
        match self.inboxes.get_mut(self.in_use) {
            Some(inbox) => inbox.clear(),
            None => self.inboxes.push(SmallVec::new()),
        }
        self.in_use += 1;
        self.in_use as u32 - 1
    }

    #[inline]
    pub fn clear(&mut self) {
        self.messages.clear();
        self.leaving.clear();
        self.in_use = 0;
    }
}

impl Coordinator {
    /// Takes in a value that has passed the network's input at the position `port`.
    pub fn receive(&mut self, port: usize, value: Value) -> Result<()> {
        self.mail.messages.push(Message { port, value });
        self.route(NONE, 0, self.mail.messages.len() - 1)
    }

    /// After [`compute_output`](Self::compute_output), what leaves the network: port by port, and
    /// each bag in its order.
    pub fn outputs(&mut self) -> impl Iterator<Item = Message> {
        let Mail { messages, leaving, .. } = &mut self.mail;
        leaving.sort_unstable();
        leaving.iter().map(|delivery| Message {
            port: delivery.port as usize,
            value: messages[delivery.message as usize].value.clone(),
        })
    }

    /// Delivers the messages from position `start` on, which all come from `sender`.
    #[inline(always)]
    pub(super) fn route(&mut self, sender: u32, first_source: u32, start: usize) -> Result<()> {
        for message in start..self.mail.messages.len() {
            let port = self.mail.messages[message].port;
            for route in self.routes.by_source.get(first_source as usize + port) {
                let Route { to, rank, checks } = *route;
                let position = message as u32;
                let mut delivery =
                    Delivery { port: to.port, rank, sent: position, message: position };
                if let Some(checks) = self.routes.checks.get(checks as usize) {
                    match check(&mut self.mail.messages, message, checks) {
                        Ok(converted) => delivery.message = converted,
                        Err(reason) => return Err(self.misfit(sender, port, &reason)),
                    }
                }
                let Some(node) = self.nodes.get_mut(to.member as usize) else {
                    self.mail.leaving.push(delivery);
                    continue;
                };
                if node.inbox == NONE {
                    node.inbox = self.mail.new_inbox();
                    if !node.has(now::ACTIVE) {
                        node.flags |= now::ACTIVE;
                        self.active.push(to.member);
                    }
                }
                self.mail.inboxes[node.inbox as usize].push(delivery);
            }
        }
        Ok(())
    }

    #[cold]
    fn misfit(&self, sender: u32, port: usize, reason: &str) -> Error {
        // A host's share of a network names its ports after the models behind them.
        let label = match self.nodes.get(sender as usize) {
            Some(node) => self.paths[sender as usize].join(node.interface.outputs()[port].name()),
            None => self.interface.inputs()[port].name().into(),
        };
        Error::invalid(format!("`{label}` sent a value of the wrong type\n{reason}"))
    }
}

/// Passes a message through typed ports. Returns the position of what comes out.
fn check(
    messages: &mut Vec<Message>,
    message: usize,
    ports: &[crate::Port],
) -> Result<u32, String> {
    let mut converted = None;
    for port in ports {
        let value = converted.as_ref().unwrap_or(&messages[message].value);
        let refusal = |reason| format!("`{}` takes {}, and {reason}", port.name(), port.ty());
        converted = port.ty().conform(value).map_err(refusal)?.or(converted);
    }
    let Some(value) = converted else { return Ok(message as u32) };
    messages.push(Message { port: messages[message].port, value });
    Ok(messages.len() as u32 - 1)
}
