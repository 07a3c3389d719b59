//! The operations of all proxies on one host, gathered into frames and matched with outcomes.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::task::Context;
use std::time::{Duration, Instant};

use sambridge_core::ahead::Entry;
use sambridge_core::delegate::Progress;
use sambridge_core::{Error, ErrorKind, Result};
use sambridge_proto as pb;

use super::outcomes::{Expected, Slot, unfitting};
use super::peer::Peer;
use super::unclaimed::retell;
use super::watch::Watch;
use super::{Carrier, Traffic, TransportKind};
use crate::Monitor;
use crate::backoff::Backoff;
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
    /// Whether the run keeps a trace, for which it goes on to a failure that it has been told of.
    pub traced: bool,
    /// While the host runs ahead: when it was last asked or heard, and whether the run has yet to
    /// take what it has said.
    pub heard: Instant,
    pub unread: bool,
    /// For the waits that this host comes first in, and how long the last has taken.
    pub backoff: Backoff,
    pub last_wait: Duration,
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
            traced: false,
            heard: Instant::now(),
            unread: false,
            backoff: Backoff::default(),
            last_wait: Duration::ZERO,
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

    /// Sets how long a call may take, and returns how long it might before.
    pub fn replace_deadline(&mut self, deadline: Option<Duration>) -> Option<Duration> {
        std::mem::replace(&mut self.watch.options.deadline, deadline)
    }

    pub fn monitor(&self) -> &Monitor {
        &self.watch.options.monitor
    }

    pub fn carrier(&mut self) -> Option<&mut (dyn Carrier + 'static)> {
        self.carrier.as_deref_mut()
    }

    pub fn has_news(&mut self, context: &mut Context<'_>) -> bool {
        self.unread
            || self.failure.is_some()
            || self.carrier().is_none_or(|it| it.has_news(context))
    }

    /// As [`Remote::take_progress`](sambridge_core::delegate::Remote::take_progress).
    pub fn take_progress(
        &mut self,
        slot: usize,
        journal: &mut Vec<Entry>,
        thorough: bool,
    ) -> Progress {
        let gathered = self.attempt(|exchange| {
            while exchange.slots[slot].unanswered > 0 {
                let Self { watch, carrier, inbox, .. } = exchange;
                let carrier = carrier.as_mut().ok_or_else(unfitting)?;
                if !watch.during("was lost", |tick| carrier.gather(inbox, thorough, tick))? {
                    break;
                }
                exchange.sort_outcomes()?;
            }
            Ok(())
        });
        std::mem::swap(journal, &mut self.slots[slot].journal);
        if std::mem::take(&mut self.unread) {
            self.heard = Instant::now();
        }
        if let Some(outcome) = self.slots[slot].standing.take() {
            self.unclaimed.take_if(|(failed, _)| *failed == slot);
            return Ok(Some(outcome.map_err(|error| error.on_host(&self.watch.name))));
        }
        gathered?;
        if thorough && self.heard.elapsed() >= Monitor::TICK {
            self.watch.tick(self.heard)?;
        }
        Ok(None)
    }

    /// Takes in what the host has answered so far, and returns a failure that no proxy has taken,
    /// and whether the run should go on to it.
    pub fn unclaimed_failure(&mut self) -> Option<(Error, bool)> {
        while self.failure.is_none()
            && self.pending.len() > self.unsent
            && self.carrier.as_mut()?.try_receive(&mut self.inbox)
        {
            self.failure = self.sort_outcomes().err();
        }
        let (slot, expected) = self.unclaimed?;
        let slot = &self.slots[slot];
        let failure = slot.failure(expected)?.clone();
        let failure =
            if expected == Expected::Other { failure } else { failure.at_time(slot.time) };
        Some((failure, expected == Expected::Standing && self.traced))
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
        let Self { watch, peer, inbox, pending, unsent, slots, traffic, unclaimed, unread, .. } =
            self;
        peer.hear();
        watch.during("was lost", |_| {
            let (mut frame, mut budget) = (inbox.reader(), Budget::default());
            traffic.bytes_received += frame.len() as u64;
            while let Some(field) = frame.field()? {
                let (wire::ITEM, Field::Nested(outcome)) = field else { continue };
                let sent = pending.len() > *unsent;
                let &(slot, expected) = pending.front().filter(|_| sent).ok_or_else(unfitting)?;
                match expected {
                    Expected::Nothing => {}
                    Expected::Standing => {
                        *unread = true;
                        if !slots[slot].accept_progress(outcome, &mut budget)? {
                            continue;
                        }
                    }
                    _ => slots[slot].accept(expected, outcome, &mut budget)?,
                }
                pending.pop_front();
                if slots[slot].failure(expected).is_some() {
                    unclaimed.get_or_insert((slot, expected));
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
