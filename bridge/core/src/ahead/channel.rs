//! The messages on their way from one part to another.

use std::collections::VecDeque;

use super::{Mail, Parcel, Stamp, Stamped};
use crate::Delay;

/// The links from one part to another, either all with a delay or all without.
#[derive(Default)]
pub(super) struct Channel {
    pub to: usize,
    /// The least of their delays.
    pub lookahead: Option<f64>,
    /// Whether only the sender's front sends on it.
    pub from_front: bool,
    /// Whether what it brings can make the receiver's front send in the next cycle.
    pub to_front: bool,
    /// It has parcels between two hosts, and messages otherwise.
    pub messages: VecDeque<Stamped>,
    pub parcels: VecDeque<Parcel>,
}

#[inline]
fn arrival(stamp: Stamp, lookahead: Option<f64>) -> Stamp {
    lookahead.map_or(stamp, |least| Stamp::at(Delay::earliest(stamp.time(), least)))
}

impl Channel {
    /// The first cycle in which anything can arrive that is sent from `stamp` on.
    #[inline]
    pub fn arrival(&self, stamp: Stamp) -> Stamp {
        arrival(stamp, self.lookahead)
    }

    /// The same for what waits in it.
    #[inline]
    pub fn first_arrival(&self) -> Stamp {
        let first = self.parcels.front().map(|parcel| parcel.first);
        first
            .or(self.messages.front().map(|it| it.stamp))
            .map_or(Stamp::NEVER, |it| self.arrival(it))
    }

    pub fn is_empty(&self) -> bool {
        self.messages.is_empty() && self.parcels.is_empty()
    }

    /// Moves into `mail` all that may arrive before the cycle `end`. Returns whether there was any.
    pub fn take(&mut self, end: Stamp, mail: &mut Mail) -> bool {
        let (lookahead, is_any) = (self.lookahead, self.first_arrival() < end);
        let is_due = |sent: Stamp| arrival(sent, lookahead) < end || end == Stamp::NEVER;
        let count = self.messages.partition_point(|waiting| is_due(waiting.stamp));
        mail.messages.extend(self.messages.drain(..count));
        while let Some(whole) = self.parcels.pop_front_if(|parcel| is_due(parcel.last)) {
            mail.parcels.push(whole.encoded);
        }
        if let Some(parcel) = self.parcels.front_mut().filter(|parcel| is_due(parcel.first)) {
            mail.parcels.push((parcel.split_off)(parcel, &is_due));
        }
        is_any
    }
}
