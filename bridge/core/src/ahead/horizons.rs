//! How far each part may run.
//!
//! A part's horizon is the first cycle in which anything may still arrive that has not been sent yet.
//! Its senders may send at their own next events, or one cycle after something reaches them in turn.
//! That is a question of shortest paths, in stamps, and Dijkstra's algorithm answers it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Stamp;
use super::parts::Parts;

/// The storage of the search.
#[derive(Default)]
pub(super) struct Horizons {
    /// By part, the first cycle in which any of its models may send, and that for its front.
    sends: Vec<[Stamp; 2]>,
    arrivals: Vec<Stamp>,
    open: BinaryHeap<Reverse<(Stamp, usize, bool)>>,
}

impl Horizons {
    /// Moves each part's horizon on. Returns the first cycle that some part has not finished.
    pub fn update(&mut self, Parts { states, channels, .. }: &mut Parts) -> Stamp {
        let Self { sends, arrivals, open } = self;
        let mut frontier = Stamp::NEVER;
        sends.clear();
        for (part, state) in states.iter().enumerate() {
            let mut first = [state.sends(), state.quiet.max(state.sends())];
            frontier = frontier.min(state.due);
            for channel in state.inlets.iter().map(|&inlet| &channels[inlet]) {
                let arrival = channel.first_arrival();
                frontier = frontier.min(arrival);
                for stamp in &mut first[..1 + usize::from(channel.to_front)] {
                    *stamp = arrival.next().min(*stamp);
                }
            }
            sends.push(first);
            if !state.outlets.is_empty() {
                open.extend(
                    [false, true].map(|front| Reverse((first[usize::from(front)], part, front))),
                );
            }
        }
        arrivals.clear();
        arrivals.resize(states.len(), Stamp::NEVER);
        while let Some(Reverse((stamp, part, front))) = open.pop() {
            if stamp != sends[part][usize::from(front)] {
                continue;
            }
            let outlets = states[part].outlets.iter().map(|&outlet| &channels[outlet]);
            for channel in outlets.filter(|channel| channel.from_front == front) {
                let arrival = channel.arrival(stamp);
                arrivals[channel.to] = arrivals[channel.to].min(arrival);
                for front in [false, true].into_iter().filter(|&front| !front || channel.to_front) {
                    let known = &mut sends[channel.to][usize::from(front)];
                    if arrival.next() < *known {
                        *known = arrival.next();
                        open.push(Reverse((*known, channel.to, front)));
                    }
                }
            }
        }
        for (state, &arrival) in states.iter_mut().zip(&*arrivals) {
            state.horizon = state.horizon.max(arrival);
        }
        frontier
    }
}
