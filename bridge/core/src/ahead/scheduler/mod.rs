//! Keeps every part that can run at work, until all have reached the same time again.
//!
//! Between two such stretches the parts are members of the root coordinator, and take single cycles in
//! lockstep like any others.

mod failure;
mod lead;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use self::lead::Lead;
use super::horizons::Horizons;
use super::merge::Merge;
use super::parts::Parts;
use super::{Entry, Grant, Stamp, Standing};
use crate::coordinator::Coordinator;
use crate::delegate::Line;
use crate::{Error, ErrorKind, Message, Result, Text};

/// The top model's inputs that have yet to arrive, by the bits of their time.
pub(crate) type Injected = BTreeMap<u64, Vec<Message>>;

/// A grant lasts this share of the time so far, so that a pipeline soon fills, within these bounds.
const SLICES: u32 = 32;
const SHORTEST: Duration = Duration::from_micros(400);
const LONGEST: Duration = Duration::from_millis(20);
/// A host idles for a round trip after each grant, so that lasts at least so many of them.
const ROUND_TRIPS: u32 = 16;
/// The run's own parts get this share of a grant, since no host is served meanwhile.
const OWN_SHARE: u32 = 8;
/// After so many merged cycles, the hosts are looked after.
const UNATTENDED: u32 = 512;
/// How often it is found out exactly where the busy parts are.
const THOROUGH: Duration = Duration::from_millis(50);
/// What comes next in a stretch.
pub(crate) enum Next {
    Cycle(Stamp),
    /// Nothing by the time asked for.
    Later,
    /// Nothing: the root coordinator has its members back.
    Level,
}

struct Host {
    name: Text,
    line: Box<dyn Line>,
    parts: Vec<usize>,
    /// How many of them are busy, since when, and how long the others have run for since then.
    busy: usize,
    asked: Instant,
    took: Duration,
    /// The shortest round trip.
    latency: Option<Duration>,
    is_lost: bool,
}

pub(crate) struct Scheduler {
    parts: Parts,
    hosts: Vec<Host>,
    horizons: Horizons,
    merge: Merge,
    grant: Grant,
    journal: Vec<Entry>,
    is_traced: bool,
    /// Whether no part gets much ahead, for a caller that may want to stop at any time.
    pub stays_near: bool,
    lead: Lead,
    /// The stretch ends before this cycle.
    limit: Stamp,
    /// All cycles before this one are finished.
    frontier: Stamp,
    last: Option<Stamp>,
    started: Instant,
    searched: Instant,
    unattended: u32,
    /// Whether nothing can be done until a host answers.
    is_idle: bool,
    /// The earliest failure so far. The limit is its cycle.
    failure: Option<Error>,
    /// When to stop catching up with it.
    deadline: Option<Instant>,
}

impl Scheduler {
    pub fn new(parts: Parts, root: &mut Coordinator, is_traced: bool) -> Self {
        let (mut hosts, mut known, now) = (Vec::new(), BTreeMap::new(), Instant::now());
        for (part, state) in parts.states.iter().enumerate() {
            let Some(connection) = state.connection else { continue };
            let remote = root.remote(part as u32).expect("a part on a host has a proxy");
            let position = *known.entry(connection).or_insert_with(|| {
                let (name, line) = (Text::from(remote.host()), remote.line());
                let (parts, took, latency, is_lost) = Default::default();
                hosts.push(Host { name, line, parts, busy: 0, asked: now, took, latency, is_lost });
                hosts.len() - 1
            });
            hosts[position].parts.push(part);
        }
        Self {
            merge: Merge::new(parts.states.len()),
            parts,
            hosts,
            horizons: Horizons::default(),
            grant: Grant::default(),
            journal: Vec::new(),
            is_traced,
            stays_near: false,
            lead: Lead::default(),
            limit: Stamp::default(),
            frontier: Stamp::default(),
            last: None,
            started: now,
            searched: now,
            unattended: 0,
            is_idle: false,
            failure: None,
            deadline: None,
        }
    }

    /// Begins a stretch through the time `until`. All cycles at the last one's time are done.
    pub fn set_off(&mut self, root: &Coordinator, injected: &Injected, until: f64) {
        let inputs = self.inputs();
        for (part, state) in self.parts.states.iter_mut().enumerate() {
            state.set_off(if part == inputs {
                first_time(injected)
            } else {
                root.time_of(part as u32)
            });
        }
        (self.limit, self.last) = (Stamp::after(until), None);
        (self.started, self.is_idle) = (Instant::now(), false);
        self.lead.pause();
        self.frontier = self.horizons.update(&mut self.parts);
    }

    /// The part that stands for the top model's inputs.
    fn inputs(&self) -> usize {
        self.parts.states.len() - 1
    }

    /// The time through which the stretch lasts.
    pub fn until(&self) -> f64 {
        if self.limit == Stamp::NEVER { f64::INFINITY } else { self.limit.time().next_down() }
    }

    /// A time before which there is no further cycle.
    pub fn next_time(&self) -> f64 {
        self.merge.next().min(self.frontier).time()
    }

    /// Runs the parts until it is known what comes next, if that is by the time `until`.
    #[inline]
    pub fn next(
        &mut self,
        root: &mut Coordinator,
        injected: &mut Injected,
        until: f64,
    ) -> Result<Next> {
        self.unattended += 1;
        if self.unattended > UNATTENDED {
            self.attend(root, false);
            self.is_idle = false;
        }
        loop {
            let (first, settled) = (self.merge.next(), self.frontier.min(self.limit));
            if first < settled {
                return Ok(if first.time() <= until { Next::Cycle(first) } else { Next::Later });
            }
            if settled == self.limit {
                self.failure.clone().map_or(Ok(()), |error| Err(self.with_shortfall(error)))?;
                if self.is_level() {
                    self.hand_back(root);
                    return Ok(Next::Level);
                }
            } else if settled.time() > until {
                return Ok(Next::Later);
            }
            self.attend(root, self.is_idle);
            self.is_idle = !self.run_own_parts(root, injected);
        }
    }

    /// Hands the events and top-level outputs of the [next](Self::next) cycle to `root`.
    #[inline]
    pub fn take(&mut self, root: &mut Coordinator) -> Result<()> {
        self.last = Some(self.merge.next());
        self.is_idle &= !self.merge.take(root)?;
        Ok(())
    }

    /// Ends the stretch with the furthest time that any part has reached.
    pub fn shorten(&mut self, root: &mut Coordinator) {
        while self.failure.is_none() && self.hosts.iter().any(|host| host.busy > 0) {
            self.collect(root, true);
        }
        let reached = self.parts.states.iter().map(|state| {
            let committed = state.standing.map_or(0.0, |standing| standing.committed);
            state.begun.map_or(committed, |begun| begun.time().max(committed))
        });
        self.limit = self.limit.min(Stamp::after(reached.fold(0.0, f64::max)));
        self.is_idle = false;
    }

    fn is_level(&self) -> bool {
        self.hosts.iter().all(|host| host.busy == 0)
            && self.parts.channels.iter().all(|it| it.is_empty())
    }

    fn hand_back(&mut self, root: &mut Coordinator) {
        for (part, state) in self.parts.states[..self.inputs()].iter().enumerate() {
            if let Some(Standing { due, last, ended, .. }) = state.standing {
                root.take_back(part as u32, last, due.time(), ended);
            }
        }
        self.last.into_iter().for_each(|last| root.set_last(last));
    }

    /// Takes in what the hosts have done, and gives them more to do.
    fn attend(&mut self, root: &mut Coordinator, wait: bool) {
        self.collect(root, wait);
        let before = std::mem::replace(&mut self.frontier, self.horizons.update(&mut self.parts));
        self.check_deadline(self.frontier > before);
        (0..self.hosts.len()).for_each(|host| self.dispatch(root, host));
        self.unattended = 0;
    }

    fn collect(&mut self, root: &mut Coordinator, wait: bool) {
        let mut busy = Vec::from_iter(self.hosts.iter().filter(|host| host.busy > 0));
        let due = |host: &Host| host.parts.iter().map(|&part| self.parts.states[part].due).min();
        let Some(slowest) = (0..busy.len()).min_by_key(|&host| due(busy[host])) else {
            if wait && self.failure.is_none() && self.frontier < self.limit {
                let error = Error::new(ErrorKind::Order, "the hosts wait for each other");
                self.fail(
                    self.frontier,
                    error.with_help("one breaks the protocol; try `--lockstep`"),
                );
            }
            return;
        };
        busy.swap(0, slowest);
        busy[0].line.attend(&Vec::from_iter(busy.iter().map(|host| &*host.line)), wait);
        let is_time = self.searched.elapsed() >= THOROUGH;
        if is_time {
            self.searched = Instant::now();
            self.merge.age();
        }
        for host in 0..self.hosts.len() {
            if let Err(error) = self.collect_from(root, host, is_time || self.failure.is_some()) {
                self.abandon(root, error);
            }
        }
    }

    /// A host answers for its parts in their order.
    fn collect_from(&mut self, root: &mut Coordinator, host: usize, thorough: bool) -> Result<()> {
        for position in 0..self.hosts[host].parts.len() {
            let part = self.hosts[host].parts[position];
            if !self.parts.states[part].is_busy || self.hosts[host].is_lost {
                continue;
            }
            let remote = root.remote(part as u32).expect("a part on a host has a proxy");
            let progress = remote.take_progress(&mut self.journal, thorough);
            self.parts.absorb(part, &mut self.journal, &mut self.merge);
            let Some(outcome) = progress? else { break };
            let Host { busy, asked, took, latency, .. } = &mut self.hosts[host];
            *took += outcome.as_ref().map_or(Duration::ZERO, |standing| standing.took);
            *busy -= 1;
            if *busy == 0 {
                let trip = asked.elapsed().saturating_sub(*took);
                *latency = Some(latency.map_or(trip, |least| least.min(trip)));
            }
            self.conclude(part, outcome);
        }
        Ok(())
    }

    fn conclude(&mut self, part: usize, outcome: Result<Standing>) {
        match outcome {
            Ok(standing) => {
                self.parts.states[part].stand(standing);
                self.merge.close_batch(part, standing.bytes);
                if standing.ended && self.parts.ender != Some(part) {
                    let error =
                        "a model has ended the run, though its host said that it never would";
                    self.fail(Stamp::at(standing.last), Error::new(ErrorKind::Order, error));
                } else if standing.ended {
                    self.limit = self.limit.min(Stamp::after(standing.last));
                }
            }
            Err(error) => {
                let state = &mut self.parts.states[part];
                (state.is_busy, state.has_failed) = (false, true);
                self.fail(self.parts.states[part].due, error);
            }
        }
    }

    fn dispatch(&mut self, root: &mut Coordinator, host: usize) {
        let Host { busy: 0, is_lost: false, latency, .. } = self.hosts[host] else { return };
        let slice = self
            .slice()
            .max(latency.map_or(Duration::ZERO, |trip| trip.min(LONGEST) * ROUND_TRIPS));
        let mut asked = None;
        for position in 0..self.hosts[host].parts.len() {
            let part = self.hosts[host].parts[position];
            if self.prepare_grant(part, slice) {
                let remote = root.remote(part as u32).expect("a part on a host has a proxy");
                remote.request_advance(&mut self.grant);
                self.hosts[host].busy += 1;
                asked = Some(part);
            }
        }
        let Some(remote) = asked.and_then(|part| root.remote(part as u32)) else { return };
        (self.hosts[host].asked, self.hosts[host].took) = (Instant::now(), Duration::ZERO);
        if let Err(error) = remote.flush() {
            self.abandon(root, error);
        }
    }

    fn slice(&self) -> Duration {
        (self.started.elapsed() / SLICES).clamp(SHORTEST, LONGEST)
    }

    /// Fills the grant for a part, unless that would do nothing or is far enough ahead.
    fn prepare_grant(&mut self, part: usize, slice: Duration) -> bool {
        let (parts, state) = (&self.parts, &self.parts.states[part]);
        let ender = parts.ender.filter(|&ender| ender != part);
        let end = ender.map(|ender| parts.first_due(ender).min(parts.states[ender].horizon));
        let limit = end.map_or(self.limit, |end| Stamp::after(end.time()).min(self.limit));
        let reach = self.stays_near.then(|| self.lead.reach(self.frontier.time()));
        let limit = reach.map_or(limit, |reach| Stamp::after(reach).min(limit));
        let is_last = self.frontier >= self.limit;
        let has_mail = || state.inlets.iter().any(|&inlet| !parts.channels[inlet].is_empty());
        let wanted = if is_last {
            self.failure.is_none() && has_mail()
        } else {
            parts.can_advance(part, limit)
        };
        if state.is_busy || state.has_failed || !wanted {
            return false;
        }
        let cycles = if self.stays_near { self.merge.near_cycles(part) } else { u64::MAX };
        let is_awaited = is_last || parts.first_due(part) <= self.frontier;
        if !is_awaited && (cycles == 0 || !self.merge.has_room(part)) {
            return false;
        }
        (self.grant.slice, self.grant.cycles, self.grant.bytes) =
            (slice, cycles, self.merge.batch_bytes());
        self.parts.hand_over(part, limit, is_last, &mut self.grant);
        true
    }

    /// Returns whether any has run.
    fn run_own_parts(&mut self, root: &mut Coordinator, injected: &mut Injected) -> bool {
        let mut has_run = false;
        for part in
            (0..self.parts.states.len()).cycle().skip(self.inputs()).take(self.parts.states.len())
        {
            if self.parts.states[part].connection.is_some()
                || !self.prepare_grant(part, self.slice() / OWN_SHARE)
            {
                continue;
            }
            let is_inputs = part == self.inputs();
            let Self { grant, journal, .. } = self;
            let outcome = match (!is_inputs).then(|| root.composite(part as u32)).flatten() {
                Some(composite) => composite.advance(grant, journal, &mut |_, _| Ok(())),
                None => Ok(take_inputs(injected, grant, journal)),
            };
            self.parts.absorb(part, &mut self.journal, &mut self.merge);
            let has_work = outcome.as_ref().is_ok_and(|standing| standing.committed > 0.0);
            self.conclude_own(root, part, outcome);
            self.attend(root, false);
            if let Some(composite) = has_work.then(|| root.composite(part as u32)).flatten()
                && let Err(error) = composite.work_ahead()
            {
                self.conclude_own(root, part, Err(error));
            }
            has_run = true;
        }
        has_run
    }
}

fn first_time(injected: &Injected) -> f64 {
    injected.first_key_value().map_or(f64::INFINITY, |(&bits, _)| f64::from_bits(bits))
}

/// Has the top model's inputs act as a part that puts them out.
fn take_inputs(injected: &mut Injected, grant: &Grant, journal: &mut Vec<Entry>) -> Standing {
    let (mut cycles, mut bytes) = (0, 0);
    while Stamp::at(first_time(injected)) < grant.limit
        && (cycles == 0 || cycles < grant.cycles && bytes < grant.bytes)
        && let Some((bits, messages)) = injected.pop_first()
    {
        (cycles, bytes) = (cycles + 1, bytes + messages.len() * size_of::<Entry>());
        journal.push(Entry::Begin(Stamp::at(f64::from_bits(bits))));
        journal.extend(messages.into_iter().map(Entry::Sent));
    }
    Standing { due: Stamp::at(first_time(injected)), bytes, ..Standing::default() }
}
