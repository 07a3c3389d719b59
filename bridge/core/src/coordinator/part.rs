//! A coordinator as one part of a simulation, which runs as far as it is [granted](Grant).

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::{Coordinator, now};
use crate::ahead::{Entry, Grant, Post, Stamp, Stamped, Standing};
use crate::error::guard;
use crate::{Error, ErrorKind, Result, Timing, Value};

/// What a cycle, and a message or an event beside its value, count towards [`Grant::bytes`].
const CYCLE_BYTES: usize = 16;
const ENTRY_BYTES: usize = 80;

/// What a coordinator keeps from one grant to the next.
#[derive(Default)]
pub(crate) struct Part {
    inputs: VecDeque<Stamped>,
    /// The cycle whose output has left, while its inputs are not certain yet.
    open: Option<Stamp>,
    /// The [front](Grant::front), and whether each of its models has fixed times.
    front: Vec<(u32, bool)>,
    /// How many of those may be looked at, so that this costs no more than the cycles do.
    credit: usize,
    /// The models whose next event's work can be done now.
    ready: Vec<u32>,
    /// The first failure of such work, which counts once its time has come.
    failure: Option<(f64, Error)>,
}

impl Part {
    /// Whether it is between cycles, and holds no input.
    pub fn is_level(&self) -> bool {
        self.open.is_none() && self.inputs.is_empty()
    }

    pub fn advance(
        &mut self,
        coordinator: &mut Coordinator,
        grant: &mut Grant,
        journal: &mut Vec<Entry>,
        post: Post<'_>,
    ) -> Result<Standing> {
        let (before, mut slice) = (coordinator.transitions, Slice::new(grant.slice));
        self.accept(coordinator, grant)?;
        let (mut limit, mut bytes, mut cycles) = (grant.limit, 0, 0);
        loop {
            let stamp = self.due(coordinator);
            if coordinator.ended {
                limit = limit.min(Stamp::after(coordinator.last_time()));
            }
            let closed = stamp < grant.horizon;
            let is_own = self.open.is_none() && coordinator.next_stamp() == stamp;
            if stamp >= limit || !(closed || is_own && stamp == grant.horizon) {
                break;
            }
            if cycles > 0 && (cycles >= grant.cycles || bytes >= grant.bytes || slice.is_over()) {
                break;
            }
            if self.open.is_none() {
                journal.push(Entry::Begin(stamp));
                post(stamp.time(), journal)?;
            }
            if let Some((_, error)) = self.failure.take_if(|(time, _)| *time <= stamp.time()) {
                return Err(error);
            }
            bytes += self.cycle(coordinator, stamp, is_own, closed, journal)?;
            cycles += 1;
        }
        let (due, emitted) = (self.due(coordinator), self.open.is_some());
        let (last, ended) = (coordinator.last_time(), coordinator.ended);
        let mut standing = Standing { due, emitted, last, bytes, ended, ..Standing::default() };
        self.credit += 64 + 8 * (coordinator.transitions - before) as usize;
        if self.inputs.is_empty() && self.credit >= self.front.len() && !self.front.is_empty() {
            self.credit = 0;
            standing.quiet = guard(|| Ok(self.quiet(coordinator)))?;
            guard(|| {
                self.find_ready(coordinator, grant, &mut standing);
                Ok(())
            })?;
        }
        Ok(Standing { took: slice.start.elapsed(), ..standing })
    }

    /// Lets the models that [can](crate::Model::work_ahead) do the work of their next events.
    pub fn work_ahead(&mut self, coordinator: &mut Coordinator) -> Result<()> {
        for node in self.ready.drain(..) {
            let model = coordinator.store.model(coordinator.nodes[node as usize].spot);
            let work = coordinator.work.get_mut(node as usize);
            let Err(error) = super::timed(work, || guard(|| model.work_ahead())) else { continue };
            let time = coordinator.schedule.time_of(node);
            let error = coordinator.blame(node, "output", time, error);
            if error.kind() == ErrorKind::Interrupted {
                return Err(error);
            }
            if self.failure.as_ref().is_none_or(|(first, _)| time < *first) {
                self.failure = Some((time, error));
            }
            // No call is ever repeated.
            self.front.iter_mut().filter(|it| it.0 == node).for_each(|it| it.1 = false);
        }
        Ok(())
    }

    fn accept(&mut self, coordinator: &mut Coordinator, grant: &mut Grant) -> Result<()> {
        self.ready.clear();
        if !grant.front.is_empty() {
            self.front.clear();
        }
        for node in grant.front.drain(..) {
            let state = coordinator.nodes.get(node as usize);
            let model = coordinator.store.model(state.ok_or_else(|| refusal("a member"))?.spot);
            self.front.push((node, model.promise().timing != Timing::Reactive));
        }
        // A run that has relied on a broken promise fails here, and gives no wrong result.
        let (inputs, last) =
            (&mut grant.inputs.messages, self.inputs.back().map(|last| last.stamp));
        // It is stable, and so keeps each sender's order.
        inputs.sort_by_key(|input| input.stamp);
        let earliest = last.unwrap_or(coordinator.earliest_stamp());
        if let Some(late) = inputs.first().filter(|first| first.stamp < earliest) {
            return Err(too_late(late.stamp.time()));
        }
        match last {
            Some(_) => self.inputs.extend(inputs.drain(..)),
            None => {
                *inputs = std::mem::replace(&mut self.inputs, std::mem::take(inputs).into()).into()
            }
        }
        for Stamped { stamp, message } in grant.delayed.messages.drain(..) {
            let (held, active) = (coordinator.mail.messages.len(), coordinator.active.len());
            coordinator.receive(stamp.time(), message.port, message.value)?;
            if coordinator.active.len() != active {
                return Err(refusal("a delayed input"));
            }
            coordinator.mail.messages.truncate(held);
        }
        let arrival = Stamp::at(coordinator.transit.next);
        if arrival < self.open.unwrap_or(coordinator.earliest_stamp()) {
            return Err(too_late(arrival.time()));
        }
        Ok(())
    }

    /// The first cycle that it has not finished.
    #[inline]
    fn due(&self, coordinator: &Coordinator) -> Stamp {
        let own = self.open.unwrap_or_else(|| coordinator.next_stamp());
        self.inputs.front().map_or(own, |input| input.stamp.min(own))
    }

    /// Runs one cycle, or only its output unless it is `closed`. Returns what it counts in bytes.
    #[inline]
    fn cycle(
        &mut self,
        coordinator: &mut Coordinator,
        stamp: Stamp,
        is_own: bool,
        closed: bool,
        journal: &mut Vec<Entry>,
    ) -> Result<usize> {
        let (time, mut bytes) = (stamp.time(), CYCLE_BYTES);
        let mut count = |value: &Value| bytes += ENTRY_BYTES + value.size();
        coordinator.instant = (time, stamp.cycle);
        while let Some(Stamped { message, .. }) = self.inputs.pop_front_if(|i| i.stamp == stamp) {
            coordinator.receive(time, message.port, message.value)?;
        }
        if is_own {
            coordinator.compute_output(closed)?;
            if coordinator.mail.is_leaving() {
                let leaving = coordinator.outputs().inspect(|message| count(&message.value));
                leaving.for_each(|message| journal.push(Entry::Sent(message)));
            }
        }
        self.open = (!closed).then_some(stamp);
        if closed {
            // More may have been handed in for this time since the output.
            coordinator.arrive(time)?;
            coordinator.transition(time)?;
            if !coordinator.events.is_empty() {
                let events = coordinator.events.drain(..).inspect(|event| count(&event.value));
                journal.extend(events.map(|event| Entry::Traced(event.into())));
            }
        }
        Ok(bytes)
    }

    /// The time before which the front puts out nothing more, unless input makes it.
    fn quiet(&self, coordinator: &mut Coordinator) -> f64 {
        let (time, mut quiet) = (coordinator.instant.0, f64::INFINITY);
        for &(node, is_fixed) in &self.front {
            let state = &coordinator.nodes[node as usize];
            quiet = quiet.min(match is_fixed {
                true if state.has(now::IMMINENT) => {
                    let following = coordinator.store.model(state.spot).following_time();
                    coordinator.round(following, time)
                }
                true => coordinator.schedule.time_of(node),
                false if state.has(now::ACTIVE) => time,
                false => coordinator.schedule.time_of(node).min(coordinator.transit.next),
            });
        }
        quiet
    }

    fn find_ready(
        &mut self,
        coordinator: &mut Coordinator,
        grant: &Grant,
        standing: &mut Standing,
    ) {
        let certain = standing.due.min(grant.horizon).time();
        for &(node, _) in self.front.iter().filter(|&&(_, is_fixed)| is_fixed && grant.is_certain) {
            let state = &coordinator.nodes[node as usize];
            let needed = coordinator.store.model(state.spot).inputs_needed();
            let Some(needed) = needed.filter(|_| !state.has(now::IMMINENT)) else { continue };
            let time = coordinator.schedule.time_of(node);
            if needed < certain && Stamp::at(time) < grant.limit {
                self.ready.push(node);
                standing.committed = standing.committed.max(time);
            } else {
                standing.is_eager = true;
            }
        }
    }
}

impl Coordinator {
    /// The stamp of its next event of its own.
    #[inline]
    fn next_stamp(&self) -> Stamp {
        let time = self.next_time();
        if time == self.instant.0 { self.earliest_stamp() } else { Stamp::at(time) }
    }

    /// The stamp that follows its last cycle.
    #[inline]
    fn earliest_stamp(&self) -> Stamp {
        Stamp::new(self.instant.0, self.instant.1)
    }
}

fn refusal(what: &str) -> Error {
    Error::invalid(format!("a grant names {what} that the network does not have"))
}

#[cold]
fn too_late(time: f64) -> Error {
    Error::new(ErrorKind::Order, "input has come for a cycle that is over").at_time(time).with_help(
        "a model's events have come sooner than its host promised; `--lockstep` relies on no promise",
    )
}

/// A span of wall time. The clock is read the less often, the quicker the cycles are.
struct Slice {
    start: Instant,
    end: Instant,
    read: Instant,
    stride: u32,
    left: u32,
}

impl Slice {
    const QUICK: Duration = Duration::from_micros(10);
    const LONGEST_STRIDE: u32 = 16;

    fn new(length: Duration) -> Self {
        let read = Instant::now();
        Self { start: read, end: read + length, read, stride: 1, left: 1 }
    }

    #[inline]
    fn is_over(&mut self) -> bool {
        self.left -= 1;
        if self.left > 0 {
            return false;
        }
        let now = Instant::now();
        let is_quick = now - std::mem::replace(&mut self.read, now) < Self::QUICK;
        self.stride = if is_quick { Self::LONGEST_STRIDE.min(2 * self.stride) } else { 1 };
        self.left = self.stride;
        now >= self.end
    }
}
