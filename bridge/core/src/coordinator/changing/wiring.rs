//! Makes and breaks a changing model's couplings, and delivers along them.

use std::collections::hash_map::Entry;

use super::super::mail::{NONE, check};
use super::super::reductions::Leaf;
use super::super::routes::{Check, Route};
use super::wires::{Group, Rank, Wire};
use super::{Coordinator, Structure, own};
use crate::bag::Delivery;
use crate::children::Children;
use crate::delay::Lag;
use crate::flatten::{Terminal, direct_link};
use crate::network::{End, Link};
use crate::stage::Stage;
use crate::{Coupling, Delay, Error, Reduce, Result, Text, envelope};

/// A name such as `car[12]` comes by its number, as a copy does.
fn family(name: &Text) -> (Text, Option<u32>) {
    let parts = name.strip_suffix(']').and_then(|name| name.rsplit_once('['));
    let numbered = parts.and_then(|(family, text)| {
        let number = text.parse::<u32>().ok().filter(|number| number.to_string() == text)?;
        Some((family.into(), Some(number)))
    });
    numbered.unwrap_or((name.clone(), None))
}

impl Wire {
    /// One that does nothing to its messages.
    pub fn plain(rank: Rank, options: Coupling) -> Self {
        let check =
            Check { stages: None, leaf: None, opens: false, exact: false, delay: None, number: 0 };
        Self { rank, from: None, to: None, options, check, lag: None, under_way: 0 }
    }
}

impl Coordinator {
    /// Returns the new wire. In a reduction it takes the first free position, or else `position`.
    pub(super) fn couple(
        &mut self,
        [from, to]: &[Text; 2],
        options: Coupling,
        position: Option<u32>,
    ) -> Result<u32> {
        let Structure { path, children, executive, wires, .. } = self.structure();
        let [source, target] = self.ends(path, from, to).map_err(|(_, error)| error)?;
        if wires.by_ends.contains_key(&(source.0, target.0)) {
            let error = Error::invalid(format!("there already is a coupling `{from} -> {to}`"));
            return Err(error.with_help("to change its options, decouple it first"));
        }
        let child = |end: End| children.get(end.member as usize);
        let ends = [(source, from), (target, to)].map(|((end, port), text)| Terminal {
            end,
            label: path.join(text),
            port,
            step: child(end).and_then(|child| child.step),
        });
        let (link, unit) = direct_link(&ends, Some(&options), executive.scale)?;
        let delay = link.delay.iter().flat_map(Delay::couplings).next();
        Delay::check_resolution(delay.unwrap_or_default().0, self.settings.resolution)?;
        let rank = Rank {
            is_result: false,
            source: child(link.from).map(|child| family(&child.name)),
            port: source.1.name.clone(),
            target_port: link.to.port,
            number: wires.made,
        };
        let opens = !link.exact && source.1.exact;
        let (reduce, labels) = (options.reduce, ends.map(|end| end.label));
        let mut wire = Wire::plain(rank, options);
        let leaf =
            reduce.map(|it| self.join_group(&link, it, unit, &labels, position)).transpose()?;
        wire.check = Check { stages: link.stages, leaf, opens, exact: link.exact, ..wire.check };
        wire.lag = delay.map(|delay| Lag::new(delay, self.grid.as_ref()));
        let first = self.nodes.get(link.from.member as usize).map_or(0, |node| node.first_source);
        let wires = &mut own(&mut self.structure).wires;
        wires.made += 1;
        Ok(wires.insert(wire, Some((link.from, first + link.from.port)), Some(link.to)))
    }

    fn join_group(
        &mut self,
        link: &Link,
        reduce: Reduce,
        unit: Option<Text>,
        labels: &[Text; 2],
        position: Option<u32>,
    ) -> Result<Leaf> {
        let (wires, key) = (&mut own(&mut self.structure).wires, (link.to, reduce));
        if !wires.groups.contains_key(&key) {
            let (source, port, target_port) = (None, Text::default(), link.to.port);
            let rank = Rank { is_result: true, source, port, target_port, number: reduce as u64 };
            let wire = wires.insert(
                Wire::plain(rank, Coupling::new().reduce(reduce)),
                None,
                Some(link.to),
            );
            let reduction = wires.idle.pop().unwrap_or(wires.groups.len() as u32);
            let (outcome, positions, free) = Default::default();
            wires.groups.insert(key, Group { reduction, wire, outcome, positions, free });
        }
        let Group { reduction, wire, outcome, positions, free } =
            wires.groups.get_mut(&key).expect("it has just been made");
        if *positions as usize == free.len() {
            (*outcome, *positions, *free) = Default::default();
            self.routes.reductions.open(*reduction, link, *wire);
        }
        let mut tail = link.stages().split(|stage| matches!(stage, Stage::Reduce(..)));
        outcome.join(reduce, unit, tail.next_back().unwrap_or_default(), labels.each_ref())?;
        let position = position.or(free.first().copied()).unwrap_or(*positions);
        free.extend(*positions..position);
        free.remove(&position);
        *positions = (position + 1).max(*positions);
        let leaf = Leaf { reduction: *reduction, position };
        self.routes.reductions.make_room(leaf);
        Ok(leaf)
    }

    pub(super) fn decouple(&mut self, [from, to]: &[Text; 2]) -> Result<()> {
        let Structure { path, wires, .. } = self.structure();
        let [source, target] = self.ends(path, from, to).map_err(|(_, error)| error)?;
        let missing = || Error::invalid(format!("there is no coupling `{from} -> {to}`"));
        self.cut(*wires.by_ends.get(&(source.0, target.0)).ok_or_else(missing)?, true);
        Ok(())
    }

    /// Breaks a wire. A source that has left a reduction no longer counts there, whatever it has sent.
    pub(super) fn cut(&mut self, number: u32, delivers: bool) {
        let wires = &mut own(&mut self.structure).wires;
        let wire = wires.get_mut(number);
        let (leaf, is_result) = (wire.check.leaf.take(), wire.rank.is_result);
        let key = wire.to.map(|to| to.0).zip(wire.options.reduce);
        wires.cut(number, delivers && leaf.is_none());
        let Some(Entry::Occupied(mut group)) = key.map(|key| wires.groups.entry(key)) else {
            return;
        };
        if is_result {
            let reduction = group.remove().reduction;
            self.routes.reductions.close(reduction);
            wires.idle.push(reduction);
        } else if let Some(leaf) = leaf {
            group.get_mut().free.insert(leaf.position);
            self.routes.reductions.withdraw(leaf);
        }
    }

    /// Breaks all wires from and to a node.
    pub(super) fn isolate(&mut self, node: u32) {
        let state = &self.nodes[node as usize];
        for source in (state.first_source as usize..).take(state.interface.outputs().len()) {
            while let Some(&wire) = self.structure().wires.leaving[source].last() {
                self.cut(wire, true);
            }
        }
        while let Some(&wire) = own(&mut self.structure).wires.arriving(node).last() {
            self.cut(wire, false);
        }
    }

    /// As [`route`](Self::route).
    pub(in crate::coordinator) fn route_changing(
        &mut self,
        sender: u32,
        first_source: u32,
        start: usize,
        time: f64,
    ) -> Result<()> {
        for sent in start..self.mail.messages.len() {
            let (message, structure) = (&self.mail.messages[sent], own(&mut self.structure));
            let (port, source) = (message.port as u32, first_source as usize + message.port);
            if structure.orders.0 == (End { member: sender, port }) {
                let plain = envelope::open(&message.value);
                structure.orders.1.push(plain.unwrap_or_else(|| message.value.clone()));
            }
            for position in 0..structure.wires.leaving[source].len() {
                let wires = &mut own(&mut self.structure).wires;
                let number = wires.leaving[source][position];
                let wire = wires.get_mut(number);
                let arrival = wire.lag.as_ref().map(|lag| lag.after(time));
                wire.under_way += u32::from(arrival.is_some());
                let arriving = check(&mut self.mail.messages, sent, &wire.check)
                    .map_err(|reason| self.wrong_type(sender, sent, &reason))?;
                match arrival.map(|arrival| self.round(arrival, time)) {
                    Some(arrival) => {
                        self.send_off(sender, route(number), arriving, time, arrival)?
                    }
                    None => self.land(number, sent, arriving),
                }
            }
        }
        Ok(())
    }

    /// Delivers the message at position `sent`, which has waited out the delay of a wire.
    pub(in crate::coordinator) fn arrive_changing(&mut self, number: u32, sent: usize) {
        self.land(number, sent, sent);
        let Structure { wires, departed, .. } = own(&mut self.structure);
        let wire = wires.get_mut(number);
        wire.under_way -= 1;
        departed.undelivered += u64::from(wire.to.is_none() && wire.options.reduce.is_none());
        if wire.from.is_none() {
            wires.cut(number, true);
        }
    }

    fn land(&mut self, number: u32, sent: usize, arriving: usize) {
        let wire = self.structure().wires.get(number);
        match (wire.check.leaf, wire.to) {
            (Some(leaf), _) => {
                self.routes.reductions.put(leaf, self.mail.messages[arriving].value.clone());
            }
            (_, Some((to, _))) => {
                self.post(to.member, Delivery::new(to.port, number, sent, arriving))
            }
            _ => {}
        }
    }

    pub(in crate::coordinator) fn rank_leaving(&mut self) {
        own(&mut self.structure).wires.rank(&mut self.mail.leaving, &mut self.routes.senders);
    }

    pub(in crate::coordinator) fn rank_inboxes(&mut self) {
        for &node in &self.active {
            let inbox = self.mail.content(&self.nodes[node as usize].inbox);
            own(&mut self.structure).wires.rank(inbox, &mut self.routes.senders);
        }
    }
}

/// What stands for a wire while a message is on its way.
pub(super) fn route(wire: u32) -> Route {
    Route { to: End { member: NONE, port: 0 }, rank: wire, checks: NONE }
}
