//! The messages of one cycle, and who gets which.
//!
//! A message is stored once. Each receiver's inbox points to it, so fan-out copies nothing,
//! and all storage is used again in the next cycle.

use super::routes::{Check, Route};
use super::{Coordinator, Node, now};
use crate::bag::Delivery;
use crate::network::End;
use crate::stage::{self, Stage};
use crate::{Error, Message, Result, Text, Value, envelope, order};

pub(super) const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Mail {
    pub messages: Vec<Message>,
    /// The places of all inboxes.
    places: Vec<Delivery>,
    /// What leaves through the network's own outputs.
    pub leaving: Vec<Delivery>,
}

/// One model's places. It has one for each link to it, and more once it has needed them.
#[derive(Clone, Copy)]
pub(super) struct Inbox {
    start: u32,
    room: u32,
    pub count: u32,
    /// The [way](Delivery::way) of the last delivery, or 0.
    way: u64,
}

impl Inbox {
    #[inline(always)]
    pub fn clear(&mut self) {
        (self.count, self.way) = (0, 0);
    }
}

/// Adds a delivery to an inbox that has room. Returns whether that has made its model active.
#[inline(always)]
fn put(places: &mut [Delivery], node: &mut Node, delivery: Delivery) -> bool {
    let Inbox { start, count, way, .. } = node.inbox;
    places[start as usize + count as usize] = delivery;
    (node.inbox.count, node.inbox.way) = (count + 1, delivery.way());
    let flags = node.flags;
    node.flags = flags | now::ACTIVE | if delivery.way() < way { now::UNSORTED } else { 0 };
    flags & now::ACTIVE == 0
}

impl Mail {
    pub fn new_inbox(&mut self, room: u32) -> Inbox {
        let start = self.places.len();
        self.places.resize(start + room as usize, Delivery::default());
        Inbox { start: start as u32, room, count: 0, way: 0 }
    }

    pub fn content(&mut self, inbox: &Inbox) -> &mut [Delivery] {
        &mut self.places[inbox.start as usize..][..inbox.count as usize]
    }

    /// The content of a model's inbox in the order of its bags, and the messages that it points to.
    #[inline(always)]
    pub fn open(&mut self, node: &Node) -> (&[Delivery], &[Message]) {
        let deliveries = &mut self.places[node.inbox.start as usize..][..node.inbox.count as usize];
        if node.has(now::UNSORTED) {
            deliveries.sort_unstable();
        }
        (deliveries, &self.messages)
    }

    /// Adds a delivery for `member`, which may be the boundary.
    fn post(&mut self, nodes: &mut [Node], active: &mut Vec<u32>, member: u32, delivery: Delivery) {
        let Some(node) = nodes.get_mut(member as usize) else {
            return self.leaving.push(delivery);
        };
        if node.inbox.count == node.inbox.room {
            self.widen(&mut node.inbox);
        }
        if put(&mut self.places, node, delivery) {
            active.push(member);
        }
    }

    #[cold]
    fn widen(&mut self, inbox: &mut Inbox) {
        let Inbox { start, room, count, way } = *inbox;
        *inbox = Inbox { count, way, ..self.new_inbox(2 * room.max(1)) };
        self.places.copy_within(start as usize..(start + count) as usize, inbox.start as usize);
    }

    #[inline]
    pub fn is_leaving(&self) -> bool {
        !self.leaving.is_empty()
    }

    #[inline]
    pub fn clear(&mut self) {
        // A number owns nothing, which the compiler does not see.
        match self.messages.iter().all(|message| message.value.is_scalar()) {
            true => self.messages.drain(..).for_each(std::mem::forget),
            false => self.messages.clear(),
        }
        self.leaving.clear();
    }
}

impl Coordinator {
    /// Takes in a value that has passed the network's input at the position `port`, at `time`.
    pub fn receive(&mut self, time: f64, port: usize, value: Value) -> Result<()> {
        self.mail.messages.push(Message { port, value });
        self.route(NONE, 0, self.mail.messages.len() - 1, time)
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

    /// Takes in a message of the member `sender` for the network's own outputs alone, where the other
    /// receivers have had it.
    pub(crate) fn let_out(&mut self, sender: u32, message: Message) -> Result<()> {
        let source = self.nodes[sender as usize].first_source as usize + message.port;
        let sent = self.mail.messages.len();
        self.mail.messages.push(message);
        for position in 0..self.routes.by_source.get(source).len() {
            let route = self.routes.by_source.get(source)[position];
            if route.to.is_boundary() {
                self.deliver(sender, route, sent)?;
            }
        }
        Ok(())
    }

    /// Forgets what has been [let out](Self::let_out).
    pub(crate) fn clear_mail(&mut self) {
        self.mail.clear();
    }

    /// Delivers the messages from position `start` on, which all come from `sender` at `time`.
    #[inline(always)]
    pub(super) fn route(
        &mut self,
        sender: u32,
        first_source: u32,
        start: usize,
        time: f64,
    ) -> Result<()> {
        if self.structure.is_some() {
            return self.route_changing(sender, first_source, start, time);
        }
        for sent in start..self.mail.messages.len() {
            let Self { mail, routes, nodes, active, .. } = self;
            let source = first_source as usize + mail.messages[sent].port;
            let routes = routes.by_source.get(source);
            let (places, nodes, mut done) = (&mut mail.places[..], &mut nodes[..], 0);
            // Plain routes come first.
            for &Route { to, rank, checks } in routes {
                let node = nodes.get_mut(to.member as usize).filter(|_| checks == NONE);
                let Some(node) = node.filter(|it| it.inbox.count < it.inbox.room) else { break };
                if put(places, node, Delivery::new(to.port, rank, sent, sent)) {
                    active.push(to.member);
                }
                done += 1;
            }
            if done < routes.len() {
                self.route_checked(sender, source, done, sent, time)?;
            }
        }
        Ok(())
    }

    /// The same for one message, along the routes of `source` from position `first` on.
    fn route_checked(
        &mut self,
        sender: u32,
        source: usize,
        first: usize,
        sent: usize,
        time: f64,
    ) -> Result<()> {
        for position in first..self.routes.by_source.get(source).len() {
            let route = self.routes.by_source.get(source)[position];
            match self.routes.checks.get(route.checks as usize).and_then(|check| check.delay) {
                Some(delay) => self.depart(sender, route, delay, sent, time)?,
                None => self.deliver(sender, route, sent)?,
            }
        }
        Ok(())
    }

    /// Passes the message at position `sent` through a route's checks, to its end.
    pub(super) fn deliver(&mut self, sender: u32, route: Route, sent: usize) -> Result<()> {
        let Route { to, rank, checks } = route;
        let checks = self.routes.checks.get(checks as usize);
        let leaf = checks.and_then(|check| check.leaf);
        let arriving = match checks.filter(|check| check.opens || check.stages.is_some()) {
            None => sent,
            Some(checks) => check(&mut self.mail.messages, sent, checks)
                .map_err(|reason| self.wrong_type(sender, sent, &reason))?,
        };
        let Some(leaf) = leaf else {
            self.post(to.member, Delivery::new(to.port, rank, sent, arriving));
            return Ok(());
        };
        self.routes.reductions.put(leaf, self.mail.messages[arriving].value.clone());
        if let Some(node) = self.nodes.get_mut(to.member as usize).filter(|it| !it.has(now::ACTIVE))
        {
            node.flags |= now::ACTIVE;
            self.active.push(to.member);
        }
        Ok(())
    }

    pub(super) fn post(&mut self, member: u32, delivery: Delivery) {
        self.mail.post(&mut self.nodes, &mut self.active, member, delivery);
    }

    #[cold]
    pub(super) fn wrong_type(&self, sender: u32, sent: usize, reason: &str) -> Error {
        let label = self.source_label(sender, self.mail.messages[sent].port);
        Error::invalid(format!("`{label}` sent a value of the wrong type\n{reason}"))
    }

    #[cold]
    pub(super) fn target_label(&self, to: End) -> Text {
        match self.nodes.get(to.member as usize) {
            Some(node) => self.paths[to.member as usize]
                .join(node.interface.inputs()[to.port as usize].name()),
            None => self.interface.outputs()[to.port as usize].name().into(),
        }
    }

    #[cold]
    pub(super) fn source_label(&self, sender: u32, port: usize) -> Text {
        // A share of a network names its ports after the models behind them.
        match self.nodes.get(sender as usize) {
            Some(node) => self.paths[sender as usize].join(node.interface.outputs()[port].name()),
            None => self.interface.inputs()[port].name().into(),
        }
    }
}

/// Passes a message through its stages. Returns the position of what comes out.
pub(super) fn check(
    messages: &mut Vec<Message>,
    message: usize,
    Check { stages, opens, exact, .. }: &Check,
) -> Result<usize, String> {
    let (sent, stages) = (&messages[message].value, stages.as_ref().map_or(&[][..], |it| it));
    let mut converted = opens.then(|| envelope::open(sent)).flatten();
    if *exact {
        for port in stages.iter().filter_map(Stage::checked) {
            let conformed = envelope::conform(port.ty(), converted.as_ref().unwrap_or(sent));
            converted = conformed.map_err(|reason| stage::misfit(port, &reason))?.or(converted);
        }
    } else {
        converted = Stage::pass(stages, converted.as_ref().unwrap_or(sent))?.or(converted);
    }
    let Some(value) = converted else { return Ok(message) };
    messages.push(Message { port: messages[message].port, value });
    Ok(messages.len() - 1)
}
