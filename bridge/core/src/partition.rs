//! Gathers the models of each host into one coupled model that runs there.
//!
//! A coordinator then sees one proxy per host, however many models that host has, and messages
//! between them never travel. Links keep their order, so every bag does too.

use std::sync::Arc;

use foldhash::HashMap;

use crate::error::guard;
use crate::network::{End, Link, Member, Network};
use crate::{Interface, Model, Port, Result, Settings, Text};

type Models = Network<Box<dyn Model>>;

/// One host's share of the network.
#[derive(Default)]
struct Share {
    interface: Interface,
    proxies: Vec<Box<dyn Model>>,
    members: Vec<Member<u64>>,
    links: Vec<Link>,
    /// The port of the share that carries what starts at a port of the whole network. Envelopes
    /// have a port of their own.
    crossings: HashMap<(End, bool), u32>,
}

/// Where a member of the whole network has gone.
#[derive(Clone, Copy)]
struct Seat {
    share: Option<usize>,
    member: u32,
}

pub(crate) fn gather(mut network: Models, settings: &Settings) -> Result<Models> {
    let place = |member: &mut Member<Box<dyn Model>>| member.model.as_remote()?.place();
    let places: Vec<_> = network.members.iter_mut().map(place).collect();
    if places.iter().all(Option::is_none) {
        return Ok(network);
    }

    let mut shares: Vec<Share> = Vec::new();
    let mut by_connection = HashMap::default();
    let mut sizes: HashMap<Option<usize>, u32> = HashMap::default();
    let seat = |place: &Option<crate::delegate::Place>| {
        let share = place.map(|place| {
            *by_connection.entry(place.connection).or_insert_with(|| {
                shares.push(Share::default());
                shares.len() - 1
            })
        });
        let size = sizes.entry(share).or_default();
        *size += 1;
        Seat { share, member: *size - 1 }
    };
    let seats: Vec<_> = places.iter().map(seat).collect();
    let links = split_links(&network, &seats, sizes.get(&None).copied().unwrap_or(0), &mut shares);

    let mut members = Vec::new();
    for ((member, seat), place) in network.members.into_iter().zip(seats).zip(places) {
        let Some((share, place)) = seat.share.zip(place) else {
            members.push(member);
            continue;
        };
        let Member { path, interface, model } = member;
        shares[share].members.push(Member { path, interface, model: place.instance });
        shares[share].proxies.push(model);
    }
    for Share { interface, mut proxies, members: inner, links, .. } in shares {
        let share = Network { interface: Arc::new(interface), members: inner, links };
        let remote = proxies[0].as_remote().expect("a model with a place is remote");
        let model = guard(|| Ok(remote.couple(&share, settings)?))?;
        members.push(Member { path: Text::default(), interface: share.interface, model });
    }
    Ok(Network { interface: network.interface, members, links })
}

/// Gives each share its links and ports, and returns the links that stay with the coordinator.
/// There, the shares' proxies follow the `staying` members.
fn split_links(network: &Models, seats: &[Seat], staying: u32, shares: &mut [Share]) -> Vec<Link> {
    let seated = |end: End| match seats.get(end.member as usize) {
        Some(seat) => (seat.share, End { member: seat.member, ..end }),
        None => (None, end),
    };
    let boundary = |port| End { member: End::BOUNDARY, port };
    let proxy = |share: usize, port| End { member: staying + share as u32, port };
    let mut links = Vec::new();
    for Link { from: origin, to, checks, sender, exact } in network.links.iter().cloned() {
        let ((from_share, mut from), (to_share, to)) = (seated(origin), seated(to));
        let label = || match network.source_label(origin) {
            label if exact => format!("{label} (as an object)").into(),
            label => Port::from(label),
        };
        if let Some(position) = from_share {
            let share = &mut shares[position];
            if from_share == to_share {
                share.links.push(Link { from, to, checks, sender, exact });
                continue;
            }
            let port = *share.crossings.entry((origin, exact)).or_insert_with(|| {
                let port = share.interface.outputs.len() as u32;
                share.interface.outputs.push(label());
                share.links.push(Link { from, to: boundary(port), checks: None, sender, exact });
                port
            });
            from = proxy(position, port);
        }
        let Some(position) = to_share else {
            links.push(Link { from, to, checks, sender, exact });
            continue;
        };
        // A message enters a host once, however many models receive it there.
        let share = &mut shares[position];
        let port = *share.crossings.entry((origin, exact)).or_insert_with(|| {
            let port = share.interface.inputs.len() as u32;
            share.interface.inputs.push(label());
            links.push(Link { from, to: proxy(position, port), checks: None, sender, exact });
            port
        });
        share.links.push(Link { from: boundary(port), to, checks, sender, exact });
    }
    links
}
