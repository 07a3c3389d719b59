//! The messages that are on their way along delayed links.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Coordinator;
use super::routes::Route;
use crate::{Error, Message, Result};

pub(super) struct Transit {
    /// The time of the first arrival.
    pub next: f64,
    /// The bits of each arrival's time, which order as the times do, then its number in the order
    /// of sending, and its place in `parcels`.
    arrivals: BinaryHeap<Reverse<(u64, u64, u32)>>,
    parcels: Vec<Option<Parcel>>,
    vacant: Vec<u32>,
    sent: u64,
}

struct Parcel {
    sender: u32,
    route: Route,
    message: Message,
}

impl Default for Transit {
    fn default() -> Self {
        let (arrivals, parcels, vacant) = Default::default();
        Self { next: f64::INFINITY, arrivals, parcels, vacant, sent: 0 }
    }
}

impl Coordinator {
    /// Sends the message at position `sent` on a route whose delay has the position `delay`.
    pub(super) fn depart(
        &mut self,
        sender: u32,
        route: Route,
        delay: u32,
        sent: usize,
        time: f64,
    ) -> Result<()> {
        let lags = self.routes.lags[delay as usize].iter();
        let arrival = lags.fold(time, |time, lag| self.round(lag.after(time), time));
        let message = self.mail.messages[sent].clone();
        if arrival <= time {
            return Err(self.delay_is_lost(sender, message.port));
        }
        let Transit { next, arrivals, parcels, vacant, sent } = &mut self.transit;
        let place = vacant.pop().unwrap_or_else(|| {
            parcels.push(None);
            parcels.len() as u32 - 1
        });
        parcels[place as usize] = Some(Parcel { sender, route, message });
        arrivals.push(Reverse((arrival.to_bits(), *sent, place)));
        (*next, *sent) = (next.min(arrival), *sent + 1);
        Ok(())
    }

    /// Delivers the messages that arrive at `time`.
    #[inline]
    pub(super) fn arrive(&mut self, time: f64) -> Result<()> {
        if self.transit.next <= time { self.deliver_arrivals(time) } else { Ok(()) }
    }

    fn deliver_arrivals(&mut self, time: f64) -> Result<()> {
        while self.transit.next <= time {
            let Transit { next, arrivals, parcels, vacant, .. } = &mut self.transit;
            let Some(Reverse((.., place))) = arrivals.pop() else { break };
            *next = arrivals.peek().map_or(f64::INFINITY, |first| f64::from_bits(first.0.0));
            vacant.push(place);
            let Parcel { sender, route, message } =
                parcels[place as usize].take().expect("each arrival has its parcel");
            self.mail.messages.push(message);
            let delivered = self.deliver(sender, route, self.mail.messages.len() - 1);
            delivered.map_err(|error| error.at_time(time))?;
        }
        Ok(())
    }

    #[cold]
    fn delay_is_lost(&self, sender: u32, port: usize) -> Error {
        let label = self.source_label(sender, port);
        Error::invalid(format!("the delay of a message from `{label}` is lost in rounding"))
            .with_help("floats of this size lie further apart than that: lengthen the delay")
    }
}
