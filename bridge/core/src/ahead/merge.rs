//! The cycles of all parts, in the order of a run in lockstep.
//!
//! What a part has done counts against it until the slowest part has got there too. That bounds what
//! waits here, and with it the messages that wait for their receivers.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};

use super::{Stamp, Stamped};
use crate::coordinator::Coordinator;
use crate::{Event, Result};

/// The bytes that one part may be ahead by, and all of them together.
const PART_BYTES: usize = 1 << 20;
const ALL_BYTES: usize = 128 << 20;
/// The grants that fill a part's buffer. It may be ahead by so many, however large their messages.
const BATCHES: usize = 4;

pub(super) struct Merge {
    backlogs: Vec<Backlog>,
    /// The first stamp of each backlog that has any.
    heads: BinaryHeap<Reverse<(Stamp, usize)>>,
    capacity: usize,
}

#[derive(Default)]
struct Backlog {
    stamps: VecDeque<Stamp>,
    events: VecDeque<(Stamp, Event)>,
    outputs: VecDeque<Stamped>,
    /// The last cycle and the size of what each grant has brought, and the sum of those sizes.
    batches: VecDeque<(Stamp, usize)>,
    bytes: usize,
    /// Its cycles that have been merged lately.
    recent: u64,
}

impl Merge {
    pub fn new(parts: usize) -> Self {
        let backlogs = (0..parts).map(|_| Backlog::default()).collect();
        Self { backlogs, heads: BinaryHeap::new(), capacity: PART_BYTES.min(ALL_BYTES / parts) }
    }

    #[inline]
    pub fn add_cycle(&mut self, part: usize, stamp: Stamp) {
        let stamps = &mut self.backlogs[part].stamps;
        if stamps.is_empty() {
            self.heads.push(Reverse((stamp, part)));
        }
        stamps.push_back(stamp);
    }

    #[inline]
    pub fn add_event(&mut self, part: usize, stamp: Stamp, event: Event) {
        self.backlogs[part].events.push_back((stamp, event));
    }

    #[inline]
    pub fn add_output(&mut self, part: usize, output: Stamped) {
        self.backlogs[part].outputs.push_back(output);
    }

    /// Counts what has been added since the last call.
    pub fn close_batch(&mut self, part: usize, bytes: usize) {
        let backlog = &mut self.backlogs[part];
        if let Some(&last) = backlog.stamps.back() {
            backlog.bytes = backlog.bytes.saturating_add(bytes);
            backlog.batches.push_back((last, bytes));
        }
    }

    /// What one grant may bring.
    pub fn batch_bytes(&self) -> usize {
        self.capacity / BATCHES
    }

    pub fn has_room(&self, part: usize) -> bool {
        let Backlog { batches, bytes, .. } = &self.backlogs[part];
        batches.len() < BATCHES || *bytes < self.capacity
    }

    /// How many more cycles a part may run, so that the others could catch up in about a second.
    pub fn near_cycles(&self, part: usize) -> u64 {
        let Backlog { stamps, recent, .. } = &self.backlogs[part];
        (32 + 4 * recent).saturating_sub(stamps.len() as u64)
    }

    /// To be called 20 times a second, so that "lately" is the last quarter of one.
    pub fn age(&mut self) {
        self.backlogs.iter_mut().for_each(|backlog| backlog.recent = backlog.recent * 4 / 5);
    }

    /// The first cycle that some part has begun.
    #[inline]
    pub fn next(&self) -> Stamp {
        self.heads.peek().map_or(Stamp::NEVER, |first| first.0.0)
    }

    /// Hands that cycle's events and top-level outputs to `root`. Returns whether that has made room.
    #[inline]
    pub fn take(&mut self, root: &mut Coordinator) -> Result<bool> {
        let (stamp, mut made_room) = (self.next(), false);
        while let Some(mut head) = self.heads.peek_mut().filter(|head| head.0.0 == stamp) {
            let part = head.0.1;
            let Backlog { stamps, events, outputs, batches, bytes, recent } =
                &mut self.backlogs[part];
            stamps.pop_front();
            match stamps.front() {
                Some(&next) => head.0.0 = next,
                None => _ = PeekMut::pop(head),
            }
            *recent += 1;
            while let Some((_, event)) = events.pop_front_if(|event| event.0 == stamp) {
                root.events().push(event);
            }
            while let Some(output) = outputs.pop_front_if(|output| output.stamp == stamp) {
                root.let_out(part as u32, output.message)?;
            }
            while let Some((_, size)) = batches.pop_front_if(|batch| batch.0 <= stamp) {
                (*bytes, made_room) = (bytes.saturating_sub(size), true);
            }
        }
        Ok(made_room)
    }
}
