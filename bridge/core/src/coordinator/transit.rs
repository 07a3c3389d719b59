//! The messages that are on their way along delayed links.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use foldhash::HashMap;

use super::Coordinator;
use super::mail::NONE;
use super::routes::Route;
use crate::{Error, Message, Result, Value, envelope};

pub(super) struct Transit {
    /// The time of the first arrival.
    pub next: f64,
    arrivals: Arrivals,
    parcels: Vec<Option<Parcel>>,
    vacant: Vec<u32>,
    sent: u64,
}

/// The bits of an arrival's time, which order as the times do, then its number in the order of
/// sending, and its place in [`Transit::parcels`].
type Arrival = (u64, u64, u32);

/// With one length of delay, the members' messages come in order, and so do those from outside.
/// Each kind has a lane, and only a message that overtakes needs the heap.
#[derive(Default)]
struct Arrivals {
    lanes: [VecDeque<Arrival>; 2],
    overtaking: BinaryHeap<Reverse<Arrival>>,
}

impl Arrivals {
    #[inline]
    fn push(&mut self, is_outside: bool, arrival: Arrival) {
        let lane = &mut self.lanes[usize::from(is_outside)];
        match lane.back().is_none_or(|last| last.0 <= arrival.0) {
            true => lane.push_back(arrival),
            false => self.overtaking.push(Reverse(arrival)),
        }
    }

    /// The first arrival, and its lane unless it is in the heap.
    #[inline]
    fn first(&self) -> Option<(Arrival, Option<usize>)> {
        let mut first = self.overtaking.peek().map(|first| (first.0, None));
        for (number, lane) in self.lanes.iter().enumerate() {
            if let Some(&front) = lane.front().filter(|&&it| first.is_none_or(|f| it < f.0)) {
                first = Some((front, Some(number)));
            }
        }
        first
    }

    /// Takes the first arrival, if it is due at `time`. If not, returns when it is.
    #[inline]
    fn pop(&mut self, time: f64) -> Result<u32, f64> {
        let ((bits, _, place), lane) = self.first().ok_or(f64::INFINITY)?;
        if f64::from_bits(bits) > time {
            return Err(f64::from_bits(bits));
        }
        match lane {
            Some(lane) => _ = self.lanes[lane].pop_front(),
            None => _ = self.overtaking.pop(),
        }
        Ok(place)
    }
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

impl Transit {
    #[inline]
    pub fn add(&mut self, arrival: f64, sender: u32, route: Route, message: Message) {
        let Self { next, arrivals, parcels, vacant, sent } = self;
        let place = vacant.pop().unwrap_or_else(|| {
            parcels.push(None);
            parcels.len() as u32 - 1
        });
        parcels[place as usize] = Some(Parcel { sender, route, message });
        arrivals.push(sender == NONE, (arrival.to_bits(), *sent, place));
        (*next, *sent) = (next.min(arrival), *sent + 1);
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
        self.send_off(sender, route, sent, time, arrival)
    }

    #[inline]
    pub(super) fn send_off(
        &mut self,
        sender: u32,
        route: Route,
        sent: usize,
        time: f64,
        arrival: f64,
    ) -> Result<()> {
        let message = self.mail.messages[sent].clone();
        if arrival <= time {
            return Err(self.delay_is_lost(sender, message.port));
        }
        self.transit.add(arrival, sender, route, message);
        Ok(())
    }

    /// By the number of a link, or of a changing model's wire, what is on its way there.
    pub(super) fn waiting_by_link(&self) -> HashMap<u32, Vec<(f64, u64, Value)>> {
        let Transit { arrivals: Arrivals { lanes, overtaking }, parcels, .. } = &self.transit;
        let mut waiting = HashMap::<_, Vec<_>>::default();
        for &(bits, order, place) in lanes.iter().flatten().chain(overtaking.iter().map(|it| &it.0))
        {
            let parcel = parcels[place as usize].as_ref().expect("each arrival has its parcel");
            let check = self.routes.checks.get(parcel.route.checks as usize);
            let (number, opens) =
                check.map_or((parcel.route.rank, false), |it| (it.number, it.opens));
            // Under another placement, the sender's host would have opened it.
            let plain = opens.then(|| envelope::open(&parcel.message.value)).flatten();
            let value = plain.unwrap_or_else(|| parcel.message.value.clone());
            waiting.entry(number).or_default().push((f64::from_bits(bits), order, value));
        }
        waiting
    }

    /// Delivers the messages that arrive at `time`.
    #[inline]
    pub(super) fn arrive(&mut self, time: f64) -> Result<()> {
        if self.transit.next <= time { self.deliver_arrivals(time) } else { Ok(()) }
    }

    fn deliver_arrivals(&mut self, time: f64) -> Result<()> {
        self.transit.next = loop {
            let Transit { arrivals, parcels, vacant, .. } = &mut self.transit;
            let place = match arrivals.pop(time) {
                Ok(place) => place,
                Err(next) => break next,
            };
            vacant.push(place);
            let Parcel { sender, route, message } =
                parcels[place as usize].take().expect("each arrival has its parcel");
            self.mail.messages.push(message);
            let sent = self.mail.messages.len() - 1;
            match self.structure {
                Some(_) => self.arrive_changing(route.rank, sent),
                None => self.deliver(sender, route, sent).map_err(|error| error.at_time(time))?,
            }
        };
        Ok(())
    }

    #[cold]
    fn delay_is_lost(&self, sender: u32, port: usize) -> Error {
        let label = self.source_label(sender, port);
        Error::invalid(format!("the delay of a message from `{label}` is lost in rounding"))
            .with_help("floats of this size lie further apart than that: lengthen the delay")
    }
}
