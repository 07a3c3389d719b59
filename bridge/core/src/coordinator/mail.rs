//! The messages of one cycle, and who gets which.
//!
//! A message is stored once. Each receiver's inbox points to it, so fan-out copies nothing,
//! and all storage is used again in the next cycle.

use super::routes::{Check, Route};
use super::{Coordinator, now};
use crate::bag::Delivery;
use crate::network::End;
use crate::{Error, Message, Result, Value, envelope, order};

pub(super) const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Mail {
    pub messages: Vec<Message>,
    /// The first `in_use` belong to this cycle's receivers.
    inboxes: Vec<Inbox>,
    in_use: usize,
    /// What leaves through the network's own outputs.
    leaving: Vec<Delivery>,
}

/// Most receivers get one message, for which nothing is allocated.
#[derive(Default)]
struct Inbox {
    first: Delivery,
    /// All of them, if there are several.
    all: Vec<Delivery>,
}

impl Inbox {
    #[inline(always)]
    fn add(&mut self, delivery: Delivery) {
        if self.all.is_empty() {
            self.all.push(self.first);
        }
        self.all.push(delivery);
    }
}

impl Mail {
    /// The content of an inbox in the order of its bags, and the messages that it points to.
    #[inline(always)]
    pub fn open(&mut self, inbox: u32) -> (&[Delivery], &[Message]) {
        let Inbox { first, all } = &mut self.inboxes[inbox as usize];
        if all.is_empty() {
            return (std::slice::from_ref(first), &self.messages);
        }
        if !all.is_sorted() {
            all.sort_unstable();
        }
        (all, &self.messages)
    }

    #[inline(always)]
    fn new_inbox(&mut self, first: Delivery) -> u32 {
        if self.in_use == self.inboxes.len() {
            self.inboxes.push(Inbox::default());
        }
        let inbox = &mut self.inboxes[self.in_use];
        inbox.first = first;
        inbox.all.clear();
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

    /// After [`compute_output`](Self::compute_output), what leaves the network: each bag in its
    /// order, and across ports as it was sent.
    pub fn outputs(&mut self) -> impl Iterator<Item = Message> {
        let Mail { messages, leaving, .. } = &mut self.mail;
        leaving.sort_unstable();
        let interleaving = self.routes.interleaving.last() == Some(&End::BOUNDARY);
        let senders = if interleaving { &self.routes.senders[..] } else { &[] };
        let leaving = order::interleaved(leaving, senders);
        (0..leaving.len()).map(move |position| Message {
            port: leaving[position].port(),
            value: messages[leaving[position].message()].value.clone(),
        })
    }

    /// Delivers the messages from position `start` on, which all come from `sender`.
    #[inline(always)]
    pub(super) fn route(&mut self, sender: u32, first_source: u32, start: usize) -> Result<()> {
        let Self { mail, routes, nodes, active, .. } = self;
        let nodes = &mut nodes[..];
        for sent in start..mail.messages.len() {
            let port = mail.messages[sent].port;
            for &Route { to, rank, checks } in routes.by_source.get(first_source as usize + port) {
                let arriving = match checks {
                    NONE => sent,
                    _ => match check(&mut mail.messages, sent, &routes.checks[checks as usize]) {
                        Ok(converted) => converted,
                        Err(reason) => return Err(self.misfit(sender, port, &reason)),
                    },
                };
                let delivery = Delivery::new(to.port, rank, sent, arriving);
                let Some(node) = nodes.get_mut(to.member as usize) else {
                    mail.leaving.push(delivery);
                    continue;
                };
                if let Some(inbox) = mail.inboxes.get_mut(node.inbox as usize) {
                    inbox.add(delivery);
                    continue;
                }
                node.inbox = mail.new_inbox(delivery);
                if !node.has(now::ACTIVE) {
                    node.flags |= now::ACTIVE;
                    active.push(to.member);
                }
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
    Check { ports, opens, exact }: &Check,
) -> Result<usize, String> {
    let mut converted = opens.then(|| envelope::open(&messages[message].value)).flatten();
    for port in ports.iter() {
        let value = converted.as_ref().unwrap_or(&messages[message].value);
        let refusal = |reason| format!("`{}` takes {}, and {reason}", port.name(), port.ty());
        let ty = port.ty();
        let conformed = if *exact { envelope::conform(ty, value) } else { ty.conform(value) };
        converted = conformed.map_err(refusal)?.or(converted);
    }
    let Some(value) = converted else { return Ok(message) };
    messages.push(Message { port: messages[message].port, value });
    Ok(messages.len() - 1)
}
