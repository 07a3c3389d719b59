//! Cuts a network into shares, each of which runs behind a coupled adapter.
//!
//! A coordinator then sees one proxy per host, however many models that host has, and messages
//! between them never travel. Links keep their order, so every bag does too.

use std::sync::Arc;

use foldhash::HashMap;

use crate::delegate::{Awaited, Place};
use crate::error::guard;
use crate::network::{End, Link, Member, Models, Network};
use crate::{CoupledAdapter, Delay, Interface, Model, Port, Result, Settings, TimeScale};

/// Some of a network's members, as a network of their own.
#[derive(Default)]
pub(crate) struct Share {
    /// The host that couples them, or none for this process.
    place: Option<Place>,
    interface: Interface,
    members: Vec<Member<Box<dyn Model>>>,
    pub links: Vec<Link>,
    /// Its inputs and its outputs, by what they carry.
    crossings: [HashMap<Crossing, u32>; 2],
}

/// What starts at one port of the whole network. Envelopes have a port of their own, and so has
/// what is delayed.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Crossing {
    origin: End,
    exact: bool,
    /// It is empty for all that is delayed only once it has crossed.
    delay: Option<Delay>,
    /// A number that nothing else has: for what is changed before it enters, and for what waits
    /// before it crosses, which a checkpoint keeps link by link.
    apart: Option<u32>,
}

/// Where the delays of the links from and to the boundary are waited out.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum BoundaryDelays {
    /// In the shares, so that the coordinator holds nothing while they run ahead.
    Inside,
    /// With the coordinator, which may itself be handed inputs late.
    Outside,
}

/// A network whose members have been shared out.
pub(crate) struct Partition {
    interface: Arc<Interface>,
    staying: Vec<Member<Box<dyn Model>>>,
    boundary_delays: BoundaryDelays,
    pub shares: Vec<Share>,
    /// The links that stay with the coordinator. There, the shares follow the staying members.
    pub links: Vec<Link>,
}

pub(crate) fn place_of(member: &mut Member<Box<dyn Model>>, settings: &Settings) -> Option<Place> {
    let place = member.model.as_remote()?.place().filter(|it| it.saves || !settings.resumable);
    place.filter(|place| place.runs_ahead || member.time_scale == TimeScale::ONE)
}

/// Gives each host that can couple its models all of them, as one share.
pub(crate) fn gather(mut network: Models, settings: &Settings) -> Result<Models> {
    let (mut places, mut by_connection) = (Vec::new(), HashMap::default());
    let share_of = |member: &mut _| {
        place_of(member, settings).map(|place| {
            *by_connection.entry(place.connection).or_insert_with(|| {
                places.push(Some(place));
                places.len() as u32 - 1
            })
        })
    };
    let shares: Vec<_> = network.members.iter_mut().map(share_of).collect();
    if places.is_empty() {
        return Ok(network);
    }
    Partition::new(network, &shares, places, BoundaryDelays::Outside).couple(settings)
}

impl Partition {
    /// `share_of` has each member's position among `places`, unless it stays.
    pub fn new(
        network: Models,
        share_of: &[Option<u32>],
        places: Vec<Option<Place>>,
        boundary_delays: BoundaryDelays,
    ) -> Self {
        let shares = places.into_iter().map(|place| Share { place, ..Share::default() }).collect();
        let interface = network.interface.clone();
        let mut partition =
            Self { interface, staying: Vec::new(), boundary_delays, shares, links: Vec::new() };
        let mut sizes = vec![0; partition.shares.len() + 1];
        let seat = |share: &Option<u32>| {
            let size = &mut sizes[share.map_or(0, |share| share as usize + 1)];
            *size += 1;
            (share.map(|share| share as usize), *size - 1)
        };
        let seats: Vec<_> = share_of.iter().map(seat).collect();
        network.links.iter().for_each(|link| partition.add_link(&network, link, &seats, sizes[0]));
        partition.mark_relays(sizes[0]);
        for (member, (share, _)) in network.members.into_iter().zip(seats) {
            match share {
                Some(share) => partition.shares[share].members.push(member),
                None => partition.staying.push(member),
            }
        }
        partition
    }

    /// A delay is waited out in the receiver's share, which can then be ahead of the sender. One that
    /// its share cannot hold is outside.
    fn add_link(
        &mut self,
        network: &Models,
        link: &Link,
        seats: &[(Option<usize>, u32)],
        staying: u32,
    ) {
        let seated = |end: End| match seats.get(end.member as usize) {
            Some(&(share, member)) => (share, End { member, ..end }),
            None => (None, end),
        };
        let ((from_share, from), (to_share, to)) = (seated(link.from), seated(link.to));
        let holds = |share: Option<usize>| {
            share.is_some_and(|share| self.shares[share].place.is_none_or(|place| place.runs_ahead))
        };
        let (mut outer, mut before, mut after) = (Link { from, to, ..link.clone() }, None, None);
        if let Some(share) = from_share.filter(|_| from_share == to_share)
            && (link.delay.is_none() && !link.changes() || holds(to_share))
        {
            return self.shares[share].links.push(outer);
        }
        // A host of release 0.1 cannot change a message.
        let is_held = holds(to_share);
        let is_changed = link.changes() && !is_held;
        let inside = self.boundary_delays == BoundaryDelays::Inside;
        if is_held && (inside || !from.is_boundary()) {
            after = outer.delay.take();
        } else if inside && to.is_boundary() && holds(from_share) {
            before = outer.delay.take();
        }
        let boundary = |port| End { member: End::BOUNDARY, port };
        let proxy = |share: usize, port| End { member: staying + share as u32, port };
        let label = || network.source_label(link.from).to_string();
        let crossing = |delay, waits: bool| Crossing {
            origin: link.from,
            exact: link.exact,
            delay,
            apart: waits.then_some(link.number),
        };
        if let Some(position) = from_share {
            let share = &mut self.shares[position];
            let (port, is_new) =
                share.port(crossing(before.clone(), before.is_some()), false, label);
            let inner = Link { to: boundary(port), stages: None, delay: before, ..outer.clone() };
            share.links.extend(is_new.then_some(inner));
            outer.from = proxy(position, port);
        }
        let Some(position) = to_share else { return self.links.push(outer) };
        if is_changed {
            return self.enter_changed(network, link, outer, position, staying);
        }
        // A message enters a share once, however many models receive it there.
        let share = &mut self.shares[position];
        let delay = outer.delay.clone().or(after.as_ref().map(|_| Delay::default()));
        let (port, is_new) =
            share.port(crossing(delay, is_held && outer.delay.is_some()), true, label);
        share.links.push(Link { from: boundary(port), delay: after, ..outer.clone() });
        self.links.extend(is_new.then(|| Link {
            to: proxy(position, port),
            stages: None,
            ..outer
        }));
    }

    /// Has `outer` do the stages of `link`, and lead to a port of the share for that link, or for
    /// its reduction.
    fn enter_changed(
        &mut self,
        network: &Models,
        link: &Link,
        outer: Link,
        share: usize,
        staying: u32,
    ) {
        // From the top down, since the models' own numbers as senders count up.
        let reduction = link.reduction();
        let own =
            End::BOUNDARY - 1 - reduction.map_or(2 * self.links.len() as u32, |it| 2 * it + 1);
        let origin = reduction.map_or(link.from, |_| link.to);
        let crossing = Crossing { origin, exact: false, delay: None, apart: Some(own) };
        let label = || network.target_label(link.to).to_string();
        let (port, is_new) = self.shares[share].port(crossing, true, label);
        let from = End { member: End::BOUNDARY, port };
        let sender = if reduction.is_some() { own } else { link.sender };
        let inner = Link { from, stages: None, sender, delay: None, ..outer };
        self.shares[share].links.extend(is_new.then_some(inner));
        self.links.push(Link { to: End { member: staying + share as u32, port }, ..outer });
    }

    fn mark_relays(&mut self, staying: u32) {
        let on_host = |shares: &[Share], end: End| {
            let position = end.member.checked_sub(staying)? as usize;
            shares.get(position)?.place.map(|_| position)
        };
        for relayed in [true, false] {
            for link @ &Link { from, to, .. } in &self.links {
                if let Some(share) = on_host(&self.shares, from)
                    && (on_host(&self.shares, to).is_some() && link.stages.is_none()) == relayed
                {
                    self.shares[share].interface.outputs.mark_relayed(from.port, relayed);
                }
            }
        }
        for &Link { from, to, .. } in &self.links {
            if let Some((sender, receiver)) =
                on_host(&self.shares, from).zip(on_host(&self.shares, to))
            {
                let relayed = self.shares[sender].interface.outputs.is_relayed(from.port as usize);
                self.shares[receiver].interface.inputs.mark_relayed(to.port, relayed);
            }
        }
    }

    /// The number of a share's outputs, or else that of the whole's inputs.
    pub fn sources(&self, share: usize) -> usize {
        self.shares.get(share).map_or(self.interface.inputs(), |it| it.interface.outputs()).len()
    }

    /// The network of the staying members, and of one member for each share.
    pub fn couple(self, settings: &Settings) -> Result<Models> {
        let Self { interface, staying: mut members, shares, links, .. } = self;
        // All hosts are asked first, so that they work at the same time.
        let asked = shares.into_iter().map(|share| share.couple(settings));
        for (interface, awaited) in asked.collect::<Result<Vec<_>>>()? {
            let model = guard(|| Ok(awaited()?))?;
            members.push(Member { path: "".into(), interface, model, time_scale: TimeScale::ONE });
        }
        Ok(Network { interface, members, links })
    }
}

impl Share {
    /// The position of the port that carries `crossing`, and whether it is new.
    fn port(
        &mut self,
        crossing: Crossing,
        is_input: bool,
        label: impl Fn() -> String,
    ) -> (u32, bool) {
        let Interface { inputs, outputs, .. } = &mut self.interface;
        let (ports, known) = if is_input {
            (inputs, &mut self.crossings[0])
        } else {
            (outputs, &mut self.crossings[1])
        };
        let next = ports.len() as u32;
        let port =
            *known.entry(crossing).or_insert_with_key(|Crossing { exact, delay, .. }| {
                let mut label = label();
                label.extend(exact.then_some(" (as an object)"));
                label.extend(delay.as_ref().map(|_| " (delayed)"));
                while ports.position(&label).is_some() {
                    label = format!("{label} #{next}");
                }
                ports.push(Port::from(label));
                next
            });
        (port, port == next)
    }

    fn couple(self, settings: &Settings) -> Result<(Arc<Interface>, Awaited)> {
        let Self { place, interface, mut members, links, .. } = self;
        if place.is_none() {
            // What is pure here is put out before the hosts are asked, which can save them a frame.
            let is_pure = members.iter().all(|member| member.interface.has_pure_output());
            let interface = Arc::new(interface.pure_output(is_pure));
            let network = Network { interface: interface.clone(), members, links };
            let model = Box::new(CoupledAdapter::share(network, settings.clone()));
            return Ok((interface, Box::new(|| Ok(model))));
        }
        let instance = |member: &mut Member<_>| Member {
            model: place_of(member, settings)
                .expect("the members of a host's share are there")
                .instance,
            path: member.path.clone(),
            interface: member.interface.clone(),
            time_scale: member.time_scale,
        };
        let instances = members.iter_mut().map(instance).collect();
        let share = Network { interface: Arc::new(interface), members: instances, links };
        let remote = members[0].model.as_remote().expect("a model with a place is remote");
        let awaited = guard(|| Ok(remote.couple(&share, settings)?))?;
        Ok((share.interface, awaited))
    }
}
