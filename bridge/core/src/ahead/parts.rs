//! What the run knows of each part.

use super::channel::Channel;
use super::merge::Merge;
use super::{Entry, Grant, Relay, Stamp, Stamped, Standing};
use crate::Message;
use crate::graph::Lists;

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
    /// As in a [`Grant`], until it has been told.
    pub front: Vec<u32>,
    pub relays: Vec<Relay>,
    pub inlets: Vec<usize>,
    pub outlets: Vec<usize>,
    /// By output, where this process has to take its messages.
    pub targets: Lists<Target>,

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
pub(super) struct Target {
    /// None for an output of the top model.
    pub outlet: Option<u32>,
    pub port: u32,
}

impl Parts {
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
                Entry::Traced(event) => merge.add_event(part, stamp, *event),
                Entry::Relayed(outlet, parcel) => {
                    let outlet = state.outlets.get(outlet as usize);
                    outlet
                        .into_iter()
                        .zip([*parcel])
                        .for_each(|(&it, parcel)| channels[it].parcels.push_back(parcel));
                }
                Entry::Sent(Message { port: source, value }) => {
                    let mut leaves = false;
                    for &Target { outlet, port } in state.targets.get(source) {
                        let Some(outlet) = outlet else {
                            leaves = true;
                            continue;
                        };
                        let message = Message { port: port as usize, value: value.clone() };
                        let channel = &mut channels[state.outlets[outlet as usize]];
                        channel.messages.push_back(Stamped { stamp, message });
                    }
                    if leaves {
                        let message = Message { port: source, value };
                        merge.add_output(part, Stamped { stamp, message });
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
        (grant.front, grant.relays) =
            (std::mem::take(&mut state.front), std::mem::take(&mut state.relays));
        let end = state.horizon.min(limit);
        for &inlet in &state.inlets {
            let channel = &mut channels[inlet];
            let first = channel.first_arrival();
            let is_any = match channel.lookahead {
                Some(_) => channel.take(if all { Stamp::NEVER } else { end }, &mut grant.delayed),
                None => channel.take(end, &mut grant.inputs),
            };
            if is_any && first < state.due {
                (state.due, state.emitted) = (first, false);
            }
            if is_any && channel.to_front {
                state.quiet = state.quiet.min(first.next());
            }
        }
        (state.is_busy, state.granted) = (true, (state.horizon, limit));
    }
}

impl State {
    pub fn new(connection: Option<usize>) -> Self {
        Self {
            connection,
            front: Vec::new(),
            relays: Vec::new(),
            inlets: Vec::new(),
            outlets: Vec::new(),
            targets: Lists::new(0, Vec::new()),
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
