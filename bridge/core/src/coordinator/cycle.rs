//! The two phases of a cycle.

use std::ops::Range;

use super::{Coordinator, is, now, timed};
use crate::error::guard;
use crate::{Event, Fault, Inputs, Message, Model, Outputs, Result, Transition, envelope};

impl Coordinator {
    /// Initializes these models at `time`, between cycles.
    pub(super) fn begin(&mut self, nodes: Range<u32>, time: f64) -> Result<()> {
        for node in nodes.clone() {
            if let Some(remote) = self.remote(node) {
                remote.request_transition(Transition::Initialize);
                self.active.push(node);
            }
        }
        self.flush(time)?;
        for node in nodes.clone() {
            if !self.nodes[node as usize].has(is::REMOTE) {
                let model = self.store.model(self.nodes[node as usize].spot);
                let next =
                    guard(|| model.transit(Transition::Initialize, time, 0.0, &mut self.ended));
                let next = next.map_err(|error| self.blame(node, "initialize", time, error))?;
                self.reschedule(node, time, next);
            }
        }
        while let Some(node) = self.active.pop() {
            let next = self.await_transition(node, "initialize", time)?;
            self.reschedule(node, time, next);
        }
        if self.settings.records { self.start_logs(nodes) } else { Ok(()) }
    }

    /// The first phase, at [`next_time`](Self::next_time): the imminent models put out their
    /// messages. `closed` promises that nothing more will be received in this cycle.
    pub fn compute_output(&mut self, closed: bool) -> Result<()> {
        let time = self.next_time();
        self.check_progress(time)?;
        self.arrive(time)?;
        let mut imminent = std::mem::take(&mut self.scratch);
        imminent.clear();
        self.schedule.take_imminent(time, &mut imminent);
        // In the order of their names, which is that of their memory and mostly that of the bags.
        if imminent.len() > 1 {
            imminent.sort_unstable();
        }
        for &node in &imminent {
            let state = &mut self.nodes[node as usize];
            if !state.has(now::ACTIVE) {
                self.active.push(node);
            }
            state.flags |= now::ACTIVE | now::IMMINENT;
        }
        if self.use_early_output(time)? {
            imminent.retain(|&node| !self.nodes[node as usize].has(now::EMITTED));
        }
        if self.feeds.is_some() {
            self.emit_with_hosts(&mut imminent, time, closed)?;
        } else {
            for &node in &imminent {
                self.emit(node, time)?;
            }
        }
        self.scratch = imminent;
        self.reduce(true, time)?;
        if self.structure.is_some() {
            self.rank_leaving();
        }
        Ok(())
    }

    /// The second phase: every model that is imminent or has input makes its transition at `time`.
    pub fn transition(&mut self, time: f64) -> Result<()> {
        self.check_progress(time)?;
        self.reduce(false, time)?;
        self.transitions += self.active.len() as u64;
        if self.feeds.is_some() {
            self.transition_with_hosts(time)?;
        } else {
            for position in 0..self.active.len() {
                self.transition_here(self.active[position], time)?;
            }
        }
        self.instant = (time, if time == self.instant.0 { self.instant.1 + 1 } else { 1 });
        self.active.clear();
        self.mail.clear();
        self.pass_on_logs(time)?;
        if self.structure.is_some() { self.change(time) } else { Ok(()) }
    }

    #[inline]
    fn check_progress(&mut self, time: f64) -> Result<()> {
        if time == self.instant.0 && self.instant.1 >= self.settings.max_cycles_per_instant {
            return Err(self.stuck(time));
        }
        self.grid.as_ref().map_or(Ok(()), |grid| grid.check_resolution(time))
    }

    /// Calls a model's output function, and delivers what it puts out.
    #[inline(always)]
    pub(super) fn emit(&mut self, node: u32, time: f64) -> Result<()> {
        let start = self.mail.messages.len();
        let state = &self.nodes[node as usize];
        let messages = &mut self.mail.messages;
        let mut outputs = Outputs { time, interface: &state.interface, messages };
        let model = self.store.model(state.spot);
        timed(self.work.get_mut(node as usize), || guard(|| model.output(&mut outputs)))
            .map_err(|error| self.blame(node, "output", time, error))?;
        self.publish(node, time, start)
    }

    /// Counts, traces and delivers the messages from position `start` on, which `node` put out.
    #[inline(always)]
    pub(super) fn publish(&mut self, node: u32, time: f64, start: usize) -> Result<()> {
        let state = &self.nodes[node as usize];
        if state.has(is::RECORDED) {
            self.input_logs.note_output(node, &state.interface, &self.mail.messages[start..])?;
        }
        if !state.has(is::COMPOSITE) {
            let sent = &self.mail.messages[start..];
            self.messages += sent.len() as u64;
            if self.settings.trace {
                let watched = self.watched.get(state.first_source as usize..).unwrap_or_default();
                let sent = sent.iter().filter(|message| watched.get(message.port) != Some(&false));
                self.events.extend(sent.map(|Message { port, value }| {
                    let port = &state.interface.outputs()[*port];
                    let plain = port.exact.then(|| envelope::open(value)).flatten();
                    let value = plain.unwrap_or_else(|| value.clone());
                    Event::new(time, self.paths[node as usize].text(), port.name.clone(), value)
                }));
            }
        }
        self.route(node, state.first_source, start, time).map_err(|error| error.at_time(time))
    }

    #[inline(always)]
    pub(super) fn transition_here(&mut self, node: u32, time: f64) -> Result<()> {
        let (slack, mut ended) = (self.slack(), self.ended);
        let next = self.with_transition(node, time, |model, transition| {
            model.transit(transition, time, slack, &mut ended)
        })?;
        self.ended = ended;
        self.conclude(node, time, next);
        Ok(())
    }

    /// Picks the transition that is due for an active model, and passes it to `call`.
    #[inline(always)]
    pub(super) fn with_transition<T>(
        &mut self,
        node: u32,
        time: f64,
        call: impl FnOnce(&mut dyn Model, Transition<'_>) -> Result<T, Fault>,
    ) -> Result<T> {
        let state = &self.nodes[node as usize];
        let inputs;
        let transition = if state.inbox.count == 0 {
            Transition::Internal(time)
        } else {
            let (deliveries, messages) = self.mail.open(state);
            let senders = if state.has(is::INTERLEAVING) { &self.routes.senders[..] } else { &[] };
            inputs = Inputs { time, interface: &state.interface, deliveries, messages, senders };
            if state.has(now::IMMINENT) {
                Transition::Confluent(&inputs)
            } else {
                Transition::External(time - state.last, &inputs)
            }
        };
        if state.has(is::RECORDED) {
            self.input_logs.open_entry(node, time, transition)?;
        }
        let model = self.store.model(state.spot);
        timed(self.work.get_mut(node as usize), || guard(|| call(model, transition)))
            .map_err(|error| self.blame(node, self.due_operation(node), time, error))
    }

    pub(super) fn due_operation(&self, node: u32) -> &'static str {
        let state = &self.nodes[node as usize];
        match (state.has(now::IMMINENT), state.inbox.count > 0) {
            (true, false) => "internal_transition",
            (true, true) => "confluent_transition",
            (false, _) => "external_transition",
        }
    }

    /// Closes the cycle for a model that has made its transition.
    #[inline(always)]
    pub(super) fn conclude(&mut self, node: u32, time: f64, next: f64) {
        let state = &mut self.nodes[node as usize];
        state.streak = if state.last == time { state.streak.saturating_add(1) } else { 1 };
        state.last = time;
        state.inbox.clear();
        state.flags &= !now::ANY;
        let is_recorded = state.has(is::RECORDED);
        if state.has(is::COMPOSITE) {
            // Its inner models are counted instead.
            self.transitions -= 1;
            if (self.settings.trace || self.settings.records)
                && let Some(composite) = self.store.model(state.spot).as_composite()
            {
                composite.drain_events(&mut self.events);
            }
        }
        self.reschedule(node, time, next);
        if is_recorded {
            self.close_entry(node);
        }
    }

    #[inline(always)]
    pub(super) fn reschedule(&mut self, node: u32, time: f64, next: f64) {
        let next = self.round(next, time);
        if self.nodes[node as usize].has(is::EXPORTING) {
            self.early.note_change(self.schedule.time_of(node), next);
        }
        self.schedule.set(node, next);
    }
}
