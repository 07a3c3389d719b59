//! The operations of all proxies on one host, gathered into frames and matched with outcomes.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use sambridge_core::{Error, ErrorKind, Result};
use sambridge_proto as pb;

use super::outcomes::{Expected, Slot, unfitting};
use super::peer::Peer;
use super::unclaimed::retell;
use super::watch::Watch;
use super::{Carrier, Traffic, TransportKind};
use crate::wire::{self, Budget, Field, Frame, Inbox, operation};

pub(super) struct Exchange {
    watch: Watch,
    /// There is none once the connection has closed.
    carrier: Option<Box<dyn Carrier>>,
    peer: Arc<Peer>,
    /// Whether each operation is a round trip of its own.
    unbatched: bool,
    outgoing: Frame,
    inbox: Inbox,
    /// The slot and the kind of each outcome to come. The last `unsent` are still in `outgoing`.
    pending: VecDeque<(usize, Expected)>,
    unsent: usize,
    pub slots: Vec<Slot>,
    vacant: Vec<usize>,
    /// Instances that have become members of another, and need no release.
    pub absorbed: HashSet<u64>,
    pub traffic: Traffic,
    /// Whether to measure the waits.
    pub timed: bool,
    /// Once the connection has failed, every later use fails the same way: nothing is retried.
    failure: Option<Error>,
    /// Where the first of the failed outcomes lies that no proxy has taken yet.
    unclaimed: Option<(usize, Expected)>,
}

impl Exchange {
    pub fn new(watch: Watch, carrier: Box<dyn Carrier>, peer: Arc<Peer>, traffic: Traffic) -> Self {
        Self {
            watch,
            carrier: Some(carrier),
            peer,
            unbatched: traffic.transport == TransportKind::GrpcCalls,
            outgoing: Frame::default(),
            inbox: Inbox::default(),
            pending: VecDeque::new(),
            unsent: 0,
            slots: Vec::new(),
            vacant: Vec::new(),
            absorbed: HashSet::new(),
            traffic,
            timed: false,
            failure: None,
            unclaimed: None,
        }
    }

    pub fn new_slot(&mut self) -> usize {
        self.vacant.pop().unwrap_or_else(|| {
            self.slots.push(Slot::default());
            self.slots.len() - 1
        })
    }

    /// Gives up a slot, and releases its instance with the next frame.
    pub fn release(&mut self, slot: usize, instance: Option<u64>) {
        self.unclaimed.take_if(|(failed, _)| *failed == slot);
        let unanswered = std::mem::take(&mut self.slots[slot]).unanswered;
        match unanswered {
            0 => self.vacant.push(slot),
            // Outcomes are still on their way to it, so it is not used again.
            _ => self.slots[slot].unanswered = unanswered,
        }
        if let Some(instance) = instance.filter(|instance| !self.absorbed.remove(instance)) {
            let request = pb::ReleaseRequest { instance };
            self.request(slot, Expected::Nothing, |op| op.generated(operation::RELEASE, &request));
        }
    }

    /// Adds the operation that `write` fills to the next frame.
    #[inline]
    pub fn request(&mut self, slot: usize, expected: Expected, write: impl FnOnce(&mut Frame)) {
        self.outgoing.nested(wire::ITEM, write);
        self.slots[slot].unanswered += u32::from(expected != Expected::Nothing);
        self.pending.push_back((slot, expected));
        self.unsent += 1;
    }

    /// Sends what has been requested.
    #[inline]
    pub fn flush(&mut self) -> Result<()> {
        if self.unsent == 0 {
            return Ok(());
        }
        // Two sides that both write large frames, and neither of which reads, would wait for ever.
        while self.pending.len() > self.unsent {
            self.receive()?;
        }
        self.attempt(|Self { watch, carrier, outgoing, .. }| {
            outgoing.check_size().map_err(|error| error.on_host(&watch.name))?;
            let carrier = carrier.as_mut().ok_or_else(unfitting)?;
            watch.during("was lost", |tick| carrier.send(outgoing, tick))
        })?;
        self.traffic.round_trips += if self.unbatched { self.unsent as u64 } else { 1 };
        self.traffic.bytes_sent += self.outgoing.len() as u64;
        self.outgoing.clear();
        self.unsent = 0;
        Ok(())
    }

    /// Waits until `take` finds in the slot what it is looking for.
    #[inline]
    pub fn wait<T>(
        &mut self,
        slot: usize,
        take: impl Fn(&mut Slot) -> Option<Result<T>>,
    ) -> Result<T> {
        loop {
            if let Some(answer) = take(&mut self.slots[slot]) {
                return answer.map_err(|error| {
                    self.unclaimed.take_if(|(failed, _)| *failed == slot);
                    error.on_host(&self.watch.name)
                });
            }
            if self.slots[slot].unanswered == 0 {
                return Err(Error::new(ErrorKind::Order, "no operation has been requested"));
            }
            let sent = if self.pending.len() == self.unsent { self.flush() } else { Ok(()) };
            sent.and_then(|()| self.receive()).map_err(|error| {
                // The wait has been ended by the failure of a model elsewhere.
                let is_misplaced = error.model().is_some() && !self.slots[slot].composite;
                if is_misplaced { retell(&error) } else { error }
            })?;
        }
    }

    /// Waits for the outcome of an operation that does not travel in every cycle.
    pub fn wait_for_other(&mut self, slot: usize) -> Result<pb::outcome::Kind> {
        self.wait(slot, |slot| slot.other.take().map(|answer| *answer))
    }

    /// Has the host finish the releases, unless it is busy or the run has been ended. Models may
    /// write files as they are dropped, and whoever started the host is about to stop it.
    pub fn close(&mut self) {
        let idle = self.pending.len() == self.unsent && self.failure.is_none();
        if idle && self.watch.options.monitor.raised_at().is_none() {
            let mut outcome = self.flush();
            while outcome.is_ok() && !self.pending.is_empty() {
                outcome = self.receive();
            }
            outcome.unwrap_or_else(|error| self.watch.options.monitor.raise(error));
        }
        self.carrier = None;
    }

    /// Takes in what the host has answered so far, and returns a failure that no proxy has taken.
    pub fn unclaimed_failure(&mut self) -> Option<Error> {
        while self.failure.is_none()
            && self.pending.len() > self.unsent
            && self.carrier.as_mut()?.try_receive(&mut self.inbox)
        {
            self.failure = self.sort_outcomes().err();
        }
        let (slot, expected) = self.unclaimed?;
        let slot = &self.slots[slot];
        let failure = slot.failure(expected)?.clone();
        Some(if expected == Expected::Other { failure } else { failure.at_time(slot.time) })
    }

    fn receive(&mut self) -> Result<()> {
        self.attempt(|exchange| {
            let Self { watch, carrier, inbox, traffic, timed, .. } = exchange;
            let carrier = carrier.as_mut().ok_or_else(unfitting)?;
            let start = timed.then(Instant::now);
            let received = watch.during("was lost", |tick| carrier.receive(inbox, tick));
            traffic.waited += start.map_or(Duration::ZERO, |start| start.elapsed());
            received.and_then(|()| exchange.sort_outcomes())
        })
    }

    /// Puts each outcome in the inbox into its slot.
    #[inline]
    fn sort_outcomes(&mut self) -> Result<()> {
        let Self { watch, peer, inbox, pending, unsent, slots, traffic, unclaimed, .. } = self;
        peer.hear();
        watch.during("was lost", |_| {
            let (mut frame, mut budget) = (inbox.reader(), Budget::default());
            traffic.bytes_received += frame.len() as u64;
            while let Some(field) = frame.field()? {
                let (wire::ITEM, Field::Nested(outcome)) = field else { continue };
                let sent = pending.len() > *unsent;
                let (slot, expected) =
                    sent.then(|| pending.pop_front()).flatten().ok_or_else(unfitting)?;
                if expected != Expected::Nothing {
                    slots[slot].accept(expected, outcome, &mut budget)?;
                    if slots[slot].failure(expected).is_some() {
                        unclaimed.get_or_insert((slot, expected));
                    }
                }
            }
            Ok(())
        })
    }

    /// Runs one use of the carrier. Its failure is that of the connection.
    #[inline]
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        work(self).map_err(|error| self.failure.insert(error).clone())
    }
}
