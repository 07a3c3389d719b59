//! What the links between the parts, and within each, allow.

use foldhash::HashMap;

use super::Relay;
use super::channel::Channel;
use super::cut::Site;
use super::parts::{Parts, State, Target};
use crate::Timing;
use crate::graph::{Graph, Lists};
use crate::network::{End, Link};
use crate::partition::Partition;

/// `timings` has those of each share's members.
pub(super) fn wire(
    partition: &Partition,
    sites: &[Site],
    timings: &[Vec<Timing>],
    ender: Option<u32>,
    resolution: Option<f64>,
) -> Parts {
    let count = sites.len();
    let sender = |link: &Link| (link.from.member as usize).min(count);
    let between = || partition.links.iter().filter(|link| !link.to.is_boundary());
    let pairs = between().map(|link| (sender(link) as u32, link.to.member));
    let loops = Graph::new(count + 1, pairs).loops();
    // A coordinator knows nothing of the times of models behind a proxy.
    let from_front = |link: &Link| {
        loops[sender(link)] == loops[link.to.member as usize]
            && sites[sender(link)] != Site::Lockstep
    };
    let exits =
        between().filter(|link| from_front(link)).map(|link| (link.from.member, link.from.port));
    let exits = Lists::new(count, exits.collect());
    let insides = Vec::from_iter((0..count).map(|part| {
        Inside::new(&partition.shares[part].links, &timings[part], exits.get(part), resolution)
    }));

    let connection = |part: usize| match sites.get(part) {
        Some(&Site::Host(connection)) => Some(connection),
        _ => None,
    };
    let mut states = Vec::from_iter((0..=count).map(|part| State::new(connection(part))));
    let (mut channels, mut known) = (Vec::<Channel>::new(), HashMap::default());
    let mut targets = vec![Vec::new(); count + 1];
    for link in &partition.links {
        let (from, to, output, port) =
            (sender(link), link.to.member as usize, link.from.port, link.to.port);
        let outlet = insides.get(to).map(|inside| {
            let (lookahead, to_front) = inside.inputs[&port];
            let outlet = *known.entry((from, to, lookahead.is_some())).or_insert_with(|| {
                states[to].inlets.push(channels.len());
                states[from].outlets.push(channels.len());
                channels.push(Channel {
                    to,
                    lookahead,
                    from_front: from_front(link),
                    ..Channel::default()
                });
                states[from].outlets.len() - 1
            });
            let channel = &mut channels[states[from].outlets[outlet]];
            channel.lookahead = channel.lookahead.zip(lookahead).map(|(a, b)| a.min(b));
            channel.to_front |= to_front;
            outlet as u32
        });
        let relayed = outlet.filter(|_| connection(from).and(connection(to)).is_some());
        if connection(from).is_some() {
            states[from].relays.push(Relay { output, to: relayed.zip(Some(port)) });
        }
        targets[from].extend(relayed.is_none().then_some((output, Target { outlet, port })));
    }
    for (part, (state, targets)) in states.iter_mut().zip(targets).enumerate() {
        state.targets = Lists::new(partition.sources(part), targets);
    }
    states.iter_mut().zip(insides).for_each(|(state, inside)| state.front = inside.front);
    Parts { states, channels, ender: ender.map(|part| part as usize) }
}

/// What the links within one part tell.
struct Inside {
    front: Vec<u32>,
    /// By input, its least delay if it has any, and whether it leads to a reactive model of the front.
    inputs: HashMap<u32, (Option<f64>, bool)>,
}

impl Inside {
    /// `exits` are the outputs that lead round a loop.
    fn new(links: &[Link], timings: &[Timing], exits: &[u32], resolution: Option<f64>) -> Self {
        let reacts = |end: End| timings.get(end.member as usize) == Some(&Timing::Reactive);
        let exits = foldhash::HashSet::from_iter(exits);
        let senders =
            links.iter().filter(|link| link.to.is_boundary() && exits.contains(&link.to.port));
        let inner = links.iter().filter(|link| !link.from.is_boundary() && reacts(link.to));
        let backwards =
            Graph::new(timings.len(), inner.map(|link| (link.to.member, link.from.member)));
        let in_front = backwards.reached(senders.map(|link| link.from.member));
        let mut inputs = HashMap::default();
        for link in links.iter().filter(|link| link.from.is_boundary()) {
            let lookahead = link.delay.as_ref().map(|delay| delay.lookahead(resolution));
            let (least, to_front) = inputs.entry(link.from.port).or_insert((lookahead, false));
            *least = least.zip(lookahead).map(|(a, b)| a.min(b));
            *to_front |= reacts(link.to) && in_front[link.to.member as usize].is_some();
        }
        let front = (0..).zip(in_front).filter_map(|(member, found)| found.map(|_| member));
        Self { front: front.collect(), inputs }
    }
}
