//! A model whose operations run on a host: the paper's Listing 2.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::{Duration, Instant};

use sambridge_core::ahead::{Entry, Grant};
use sambridge_core::delegate::{Awaited, Composite, Line, Place, Progress, Remote};
use sambridge_core::network::Network;
use sambridge_core::{Event, Fault, Inputs, Interface, Model, Outputs, Report, Result};
use sambridge_core::{Promise, Record, Remarks, Settings, Text, Timing, Transition, Value};
use sambridge_proto as pb;

use super::connection::Seat;
use super::exchange::Exchange;
use super::outcomes::{Early, Expected, unfitting};
use super::unary::cannot_restore;
use crate::wire::{self, Frame, ahead, call, convert, operation, write_message};

/// Stands for an instance on a host, and is a [`Model`] like any other.
///
/// A coordinator calls all hosts at once, and has each host couple its own instances, so that
/// messages between them do not travel. The instance is released when the proxy is dropped.
pub struct Proxy {
    seat: Seat,
    interface: Arc<Interface>,
    /// Whether it stands for a host's whole share of a network.
    composite: bool,
    promise: Promise,
    /// Whether the host knows the time of the next event, and so can compute its output early.
    takes_early: bool,
    advance: pb::Advance,
    /// Whether the next output has been asked for, or has come unasked.
    output_known: Cell<bool>,
    /// The time of the last output, which is that of the internal transition.
    event_time: Cell<f64>,
    /// What came with the last findings.
    remarks: RefCell<Remarks>,
    recipe: Option<Box<Value>>,
}

impl Proxy {
    /// A host's share has no `promise`.
    pub(super) fn new(seat: Seat, interface: Arc<Interface>, promise: Option<Promise>) -> Self {
        let unknown = Promise { may_end_run: true, ..Promise::with_timing(Timing::Reactive) };
        let (composite, promise) = (promise.is_none(), promise.unwrap_or(unknown));
        seat.connection.exchange().slots[seat.slot].interface = interface.clone();
        seat.connection.exchange().slots[seat.slot].composite = composite;
        let advance = pb::Advance { time_advance: f64::INFINITY, ..pb::Advance::default() };
        let (takes_early, (output_known, event_time, remarks)) = (true, Default::default());
        Self {
            seat,
            interface,
            composite,
            promise,
            takes_early,
            advance,
            output_known,
            event_time,
            remarks,
            recipe: None,
        }
    }

    pub(super) fn made_by(self, recipe: Record) -> Self {
        Self { recipe: Some(Box::new(recipe.into())), ..self }
    }

    /// The interface as the instance states it, with its claim to a pure output.
    #[doc(hidden)]
    pub fn declared_interface(&self) -> &Interface {
        &self.interface
    }

    pub(super) fn instance(&self) -> u64 {
        self.seat.instance.unwrap_or_default()
    }

    fn transition(&mut self, transition: Transition<'_>) -> Result<(), Fault> {
        self.request_transition(transition);
        Ok(self.await_transition()?)
    }

    #[inline]
    fn ask_for_output(&self, exchange: &mut Exchange, time: f64) {
        self.event_time.set(time);
        if !self.output_known.replace(true) {
            exchange.slots[self.seat.slot].time = time;
            exchange.request(self.seat.slot, Expected::Output, |operation| {
                operation.nested(operation::OUTPUT, |call| {
                    call.uint(call::INSTANCE, self.instance());
                    call.double(call::TIME, time);
                });
            });
        }
    }

    /// Performs an operation that does not travel in every cycle.
    pub(super) fn ask(
        &self,
        kind: u32,
        request: &impl prost::Message,
    ) -> Result<pb::outcome::Kind> {
        let mut exchange = self.seat.connection.exchange();
        exchange.request(self.seat.slot, Expected::Other, |frame| frame.generated(kind, request));
        exchange.wait_for_other(self.seat.slot)
    }

    fn findings(&self, time: f64, restless: bool, draws_only: bool) -> Result<pb::Findings> {
        let request = pb::ReportRequest { instance: self.instance(), time, restless, draws_only };
        match self.ask(operation::REPORT, &request)? {
            pb::outcome::Kind::Findings(findings) => {
                self.remarks.replace(convert::remarks_from(&findings));
                Ok(findings)
            }
            _ => Err(unfitting()),
        }
    }
}

impl Model for Proxy {
    // Asking the host for output commits it to the event, however pure the model behind is.
    fn interface(&self) -> Interface {
        Interface::clone(&self.interface).pure_output(false)
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.transition(Transition::Initialize)
    }

    fn time_advance(&self) -> f64 {
        self.advance.time_advance
    }

    fn next_time(&self) -> Option<f64> {
        self.advance.next_time
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let Seat { connection, slot, .. } = &self.seat;
        let mut exchange = connection.exchange();
        self.ask_for_output(&mut exchange, outputs.time());
        exchange.wait(*slot, |slot| slot.output.take())?;
        for message in exchange.slots[*slot].outputs.drain(..) {
            if self.composite {
                outputs.forward(message);
            } else {
                let sent = outputs.send_value(message.port, message.value);
                sent.map_err(|error| error.on_host(connection.name()))?;
            }
        }
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.transition(Transition::Internal(self.event_time.get()))
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.transition(Transition::External(elapsed, inputs))
    }

    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.transition(Transition::Confluent(inputs))
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        Ok(self
            .findings(time, false, false)?
            .result
            .as_ref()
            .map(convert::value_from)
            .transpose()?)
    }

    fn recipe(&self) -> Option<Value> {
        self.recipe.as_deref().cloned()
    }

    fn remark(&self, path: &Text, _: f64, report: &mut Report) {
        let connection = &self.seat.connection;
        report.remarks.absorb(self.remarks.take(), path, connection.name());
        if connection.has_ignored_a_seed() {
            report.remarks.unseeded.insert(connection.name().into());
        }
    }

    fn ends_run(&self) -> bool {
        self.advance.ends_run
    }

    fn promise(&self) -> Promise {
        self.promise
    }

    fn as_remote(&mut self) -> Option<&mut dyn Remote> {
        Some(self)
    }

    fn as_composite(&mut self) -> Option<&mut dyn Composite> {
        if self.composite { Some(self) } else { None }
    }
}

impl Remote for Proxy {
    fn configure(&mut self, settings: &Settings) {
        // Only a host that has coupled its share rounds times as we do.
        self.takes_early = self.composite || settings.resolution.is_none();
        self.takes_early &= !settings.removable || self.interface.has_pure_output();
        let mut exchange = self.seat.connection.exchange();
        (exchange.timed, exchange.traced) = (settings.profile, settings.trace);
    }

    fn holds_output(&mut self) -> bool {
        self.output_known.get()
    }

    fn request_output(&mut self, time: f64) {
        self.ask_for_output(&mut self.seat.connection.exchange(), time);
    }

    fn request_transition(&mut self, transition: Transition<'_>) {
        let (kind, time, elapsed, inputs) = match transition {
            Transition::Initialize => (operation::INITIALIZE, 0.0, 0.0, None),
            Transition::Internal(time) => (operation::INTERNAL, time, 0.0, None),
            Transition::External(e, inputs) => {
                (operation::EXTERNAL, inputs.time(), e, Some(inputs))
            }
            Transition::Confluent(inputs) => {
                (operation::CONFLUENT, inputs.time(), 0.0, Some(inputs))
            }
        };
        let mut exchange = self.seat.connection.exchange();
        exchange.slots[self.seat.slot].time = time;
        exchange.request(self.seat.slot, Expected::Advance, |operation| {
            operation.nested(kind, |call| {
                call.uint(call::INSTANCE, self.instance());
                call.double(call::TIME, time);
                if elapsed != 0.0 {
                    call.double(call::ELAPSED, elapsed);
                }
                for (port, value) in inputs.iter().flat_map(|inputs| inputs.interleaved()) {
                    let ports = self.interface.inputs();
                    call.nested(call::INPUT, |to| {
                        write_message(to, ports, self.composite, port, value)
                    });
                }
            });
            // An output at time 0 would begin a cycle, where a saved state may yet be restored.
            let takes_early = self.takes_early && kind != operation::INITIALIZE;
            operation.uint(operation::EARLY_OUTPUT, takes_early.into());
        });
    }

    fn flush(&mut self) -> Result<()> {
        self.seat.connection.flush()
    }

    fn await_transition(&mut self) -> Result<()> {
        let mut exchange = self.seat.connection.exchange();
        self.advance = exchange.wait(self.seat.slot, |slot| slot.advance.take())?;
        let slot = &mut exchange.slots[self.seat.slot];
        match std::mem::take(&mut slot.early) {
            Early::Unchanged => {}
            Early::Absent => slot.output = None,
            Early::Fresh(output) => {
                std::mem::swap(&mut slot.outputs, &mut slot.early_outputs);
                slot.output = Some(output);
            }
        }
        self.output_known.set(slot.output.is_some());
        Ok(())
    }

    fn save(&mut self) -> Result<Option<Value>> {
        if !self.seat.connection.saves() {
            return Ok(None);
        }
        match self.ask(operation::SAVE, &pb::SaveRequest { instance: self.instance() })? {
            pb::outcome::Kind::Saved(saved) => {
                saved.state.as_ref().map(convert::value_from).transpose()
            }
            _ => Err(unfitting()),
        }
    }

    fn request_restore(&mut self, state: &Value, time: f64) -> Result<()> {
        let Seat { connection, slot, .. } = &self.seat;
        if !connection.saves() {
            return Err(cannot_restore().on_host(connection.name()));
        }
        let (instance, state) = (self.instance(), Some(convert::state_to(state)?));
        let request = pb::RestoreRequest { instance, state, time };
        let write = |frame: &mut Frame| frame.generated(operation::RESTORE, &request);
        connection.exchange().request(*slot, Expected::Advance, write);
        Ok(())
    }

    fn await_restore(&mut self) -> Result<()> {
        let deadline = self.seat.connection.exchange().replace_deadline(None);
        let outcome = self.await_transition();
        self.seat.connection.exchange().replace_deadline(deadline);
        outcome
    }

    fn place(&self) -> Option<Place> {
        self.seat.connection.place(self.instance()).filter(|_| !self.composite)
    }

    fn couple(&mut self, network: &Network<u64>, settings: &Settings) -> Result<Awaited> {
        let connection = &self.seat.connection;
        let request = wire::network::network_to(network, settings);
        connection.exchange().absorbed.extend(network.members.iter().map(|member| member.model));
        let pending = connection.request_instance(|it| it.generated(operation::COUPLE, &request));
        connection.flush()?;
        let interface = network.interface.clone();
        Ok(Box::new(|| Ok(Box::new(Self::new(pending.wait_for_seat()?.0, interface, None)))))
    }

    fn host(&mut self) -> &str {
        self.seat.connection.name()
    }

    fn line(&mut self) -> Box<dyn Line> {
        Box::new(self.seat.connection.clone())
    }

    fn request_advance(&mut self, grant: &mut Grant) {
        let mut exchange = self.seat.connection.exchange();
        self.output_known.set(false);
        (exchange.slots[self.seat.slot].output, exchange.heard) = (None, Instant::now());
        exchange.request(self.seat.slot, Expected::Standing, |operation| {
            operation.nested(operation::RUN_AHEAD, |fields| {
                ahead::write_grant(fields, self.instance(), grant);
            });
        });
    }

    fn take_progress(&mut self, journal: &mut Vec<Entry>, thorough: bool) -> Progress {
        self.seat.connection.exchange().take_progress(self.seat.slot, journal, thorough)
    }
}

impl Composite for Proxy {
    // The host was told the paths and the settings when it coupled its share.
    fn enclose(&mut self, _: &Text, _: &Settings) {}

    fn drain_events(&mut self, events: &mut Vec<Event>) {
        events.append(&mut self.seat.connection.exchange().slots[self.seat.slot].events);
    }

    fn report(&mut self, time: f64, report: &mut Report) -> Result<()> {
        let findings = self.findings(time, false, report.remarks_only)?;
        report.transitions = report.transitions.saturating_add(findings.transitions);
        report.messages = report.messages.saturating_add(findings.messages);
        let host = Text::from(self.seat.connection.name());
        report
            .remarks
            .hosts
            .extend(findings.work.keys().map(|it| (it.as_str().into(), host.clone())));
        let work = findings.work.into_iter();
        report.work.extend(work.map(|(path, nanos)| (path.into(), Duration::from_nanos(nanos))));
        for (path, result) in findings.results {
            report.results.insert(path.into(), convert::value_from(&result)?);
        }
        Ok(())
    }

    fn restless(&mut self, time: f64, models: &mut Vec<(Text, u64)>) -> Result<()> {
        let restless = self.findings(time, true, false)?.restless;
        models.extend(restless.into_iter().map(|(path, count)| (path.into(), count)));
        Ok(())
    }
}
