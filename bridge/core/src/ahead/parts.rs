//! What the run knows of each part, and the messages that wait between them.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::cut::Site;
use super::merge::Merge;
use super::{Entry, Grant, Stamp, Stamped, Standing};
use crate::graph::{Graph, Lists};
use crate::network::{End, Link};
use crate::partition::Partition;
use crate::{Delay, Message, Timing};

/// The parts, upstream first. After them comes one for the top model's inputs.
pub(crate) struct Parts {
    pub(super) states: Vec<State>,
    pub(super) channels: Vec<Channel>,
    /// The one part whose models may end the run.
    pub(super) ender: Option<usize>,
}

pub(super) struct State {
    /// The connection of its host, or none if it is in this process.
    pub connection: Option<usize>,
    /// Its [front](Grant::front), until it has been told.
    front: Vec<u32>,
    pub inlets: Vec<usize>,
    pub outlets: Vec<usize>,
    /// By output, the channels that it leads into and the port at the end of each.
    targets: Lists<Target>,

    pub is_busy: bool,
    pub has_failed: bool,
    /// The first cycle that it may not have finished, with the inputs that it has been handed.
    pub due: Stamp,
    pub emitted: bool,
    /// The first cycle in which its front may send, with those inputs.
    pub quiet: Stamp,
    pub horizon: Stamp,
    /// The horizon and the limit of its last grant, if it could work ahead with later ones.
    eager: Option<(Stamp, Stamp)>,
    granted: (Stamp, Stamp),
    /// The last cycle that it has begun since it was last in lockstep.
    pub begun: Option<Stamp>,
    pub standing: Option<Standing>,
}

#[derive(Clone, Copy)]
struct Target {
    /// None for an output of the top model.
    channel: Option<u32>,
    port: u32,
}

/// The links from one part to another, either all with a delay or all without.
pub(super) struct Channel {
    pub to: usize,
    /// The least of their delays.
    lookahead: Option<f64>,
    /// Whether only the sender's front sends on it.
    pub from_front: bool,
    /// Whether what it brings can make the receiver's front send in the next cycle.
    pub to_front: bool,
    queue: VecDeque<Stamped>,
}

impl Channel {
    /// The first cycle in which anything can arrive that is sent from `stamp` on.
    #[inline]
    pub fn arrival(&self, stamp: Stamp) -> Stamp {
        self.lookahead.map_or(stamp, |least| Stamp::at(Delay::earliest(stamp.time(), least)))
    }

    /// The same for the messages that wait in it.
    #[inline]
    pub fn first_arrival(&self) -> Stamp {
        self.queue.front().map_or(Stamp::NEVER, |first| self.arrival(first.stamp))
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }
}

impl Parts {
    /// `timings` has those of each share's members.
    pub(super) fn new(
        partition: &Partition,
        sites: &[Site],
        timings: &[Vec<Timing>],
        ender: Option<u32>,
        resolution: Option<f64>,
    ) -> Self {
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
        let exits = between()
            .filter(|link| from_front(link))
            .map(|link| (link.from.member, link.from.port));
        let exits = Lists::new(count, exits.collect());
        let insides = Vec::from_iter((0..count).map(|part| {
            Inside::new(&partition.shares[part].links, &timings[part], exits.get(part), resolution)
        }));

        let (mut channels, mut known) = (Vec::<Channel>::new(), HashMap::default());
        let mut targets = vec![Vec::new(); count + 1];
        for link in &partition.links {
            let (from, to) = (sender(link), link.to.member as usize);
            let channel = insides.get(to).map(|inside| {
                let (lookahead, to_front) = inside.inputs[&link.to.port];
                let position = *known.entry((from, to, lookahead.is_some())).or_insert_with(|| {
                    let (from_front, queue) = (from_front(link), VecDeque::new());
                    channels.push(Channel { to, lookahead, from_front, to_front, queue });
                    channels.len() - 1
                });
                let channel = &mut channels[position];
                channel.lookahead = channel.lookahead.zip(lookahead).map(|(a, b)| a.min(b));
                channel.to_front |= to_front;
                position as u32
            });
            targets[from].push((link.from.port, Target { channel, port: link.to.port }));
        }
        let fronts = insides.into_iter().map(|inside| inside.front).chain([Vec::new()]);
        let mut states = Vec::from_iter(targets.into_iter().zip(fronts).enumerate().map(
            |(part, (targets, front))| {
                State::new(sites.get(part), front, targets, partition.sources(part))
            },
        ));
        let mut known = Vec::from_iter(known);
        known.sort_unstable_by_key(|&(_, position)| position);
        for ((from, to, _), position) in known {
            states[from].outlets.push(position);
            states[to].inlets.push(position);
        }
        Self { states, channels, ender: ender.map(|part| part as usize) }
    }

    /// Takes in what a part has done.
    pub(super) fn absorb(&mut self, part: usize, journal: &mut Vec<Entry>, merge: &mut Merge) {
        let Self { states, channels, .. } = self;
        let state = &mut states[part];
        let mut stamp = state.begun.unwrap_or_default();
        for entry in journal.drain(..) {
            match entry {
                Entry::Begin(begun) => {
                    (stamp, state.begun) = (begun, Some(begun));
                    (state.due, state.emitted) = (begun, false);
                    merge.add_cycle(part, begun);
                }
                Entry::Traced(event) => merge.add_event(part, stamp, event),
                Entry::Sent(Message { port: source, value }) => {
                    let mut leaves = false;
                    for &Target { channel, port } in state.targets.get(source) {
                        let Some(channel) = channel else {
                            leaves = true;
                            continue;
                        };
                        let message = Message { port: port as usize, value: value.clone() };
                        channels[channel as usize].queue.push_back(Stamped { stamp, message });
                    }
                    if leaves {
                        merge.add_output(
                            part,
                            Stamped { stamp, message: Message { port: source, value } },
                        );
                    }
                }
            }
        }
    }

    /// The first cycle that a part may not have finished, with the inputs that wait for it.
    pub(super) fn first_due(&self, part: usize) -> Stamp {
        let State { due, inlets, .. } = &self.states[part];
        inlets.iter().map(|&inlet| self.channels[inlet].first_arrival()).fold(*due, Stamp::min)
    }

    /// Whether a part would do anything with a grant up to `limit`.
    pub(super) fn can_advance(&self, part: usize, limit: Stamp) -> bool {
        let state = &self.states[part];
        let can_emit = !state.emitted && state.due == state.horizon && state.due < limit;
        self.first_due(part) < state.horizon.min(limit)
            || can_emit
            || state.eager.is_some_and(|granted| granted != (state.horizon, limit))
    }

    /// Fills a grant up to `limit`, and notes that the part has it. With `all`, that holds every
    /// delayed message, however late it arrives.
    pub(super) fn hand_over(&mut self, part: usize, limit: Stamp, all: bool, grant: &mut Grant) {
        let Self { states, channels, ender } = self;
        let state = &mut states[part];
        (grant.horizon, grant.limit, grant.is_certain) =
            (state.horizon, limit, *ender != Some(part));
        grant.front = std::mem::take(&mut state.front);
        for &inlet in &state.inlets {
            let channel = &mut channels[inlet];
            let first = channel.first_arrival();
            let count = channel.queue.partition_point(|waiting| match channel.lookahead {
                Some(_) => all || channel.arrival(waiting.stamp) <= state.horizon.min(limit),
                None => waiting.stamp < state.horizon.min(limit),
            });
            if count == 0 {
                continue;
            }
            if first < state.due {
                (state.due, state.emitted) = (first, false);
            }
            if channel.to_front {
                state.quiet = state.quiet.min(first.next());
            }
            let list =
                if channel.lookahead.is_some() { &mut grant.delayed } else { &mut grant.inputs };
            list.extend(channel.queue.drain(..count));
        }
        // It is stable, and so keeps each sender's order.
        grant.inputs.sort_by_key(|input| input.stamp);
        (state.is_busy, state.granted) = (true, (state.horizon, limit));
    }
}

impl State {
    fn new(
        site: Option<&Site>,
        front: Vec<u32>,
        targets: Vec<(u32, Target)>,
        sources: usize,
    ) -> Self {
        Self {
            connection: if let Some(&Site::Host(connection)) = site {
                Some(connection)
            } else {
                None
            },
            front,
            inlets: Vec::new(),
            outlets: Vec::new(),
            targets: Lists::new(sources, targets),
            is_busy: false,
            has_failed: false,
            due: Stamp::NEVER,
            emitted: false,
            quiet: Stamp::NEVER,
            horizon: Stamp::NEVER,
            eager: None,
            granted: Default::default(),
            begun: None,
            standing: None,
        }
    }

    /// Leaves lockstep, with its next event at `next`.
    pub fn set_off(&mut self, next: f64) {
        (self.due, self.quiet, self.horizon) = (Stamp::at(next), Stamp::at(next), Stamp::default());
        (self.emitted, self.eager, self.begun, self.standing) = (false, None, None, None);
    }

    /// The first cycle in which it may send, with the inputs that it has been handed.
    #[inline]
    pub fn sends(&self) -> Stamp {
        if self.emitted { self.due.next() } else { self.due }
    }

    pub fn stand(&mut self, standing: Standing) {
        (self.is_busy, self.due, self.emitted) = (false, standing.due, standing.emitted);
        self.quiet = self.quiet.max(Stamp::at(standing.quiet)).max(self.sends());
        self.eager = standing.is_eager.then_some(self.granted);
        let committed = self.standing.map_or(0.0, |last| last.committed).max(standing.committed);
        self.standing = Some(Standing { committed, ..standing });
    }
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
