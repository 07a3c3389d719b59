//! One run's instances on a host, and the operations on them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sambridge_core::delegate::EarlyOutput;
use sambridge_core::{Error, Event, Message, Ports, Result, Simulator};
use sambridge_proto as pb;

use super::Shared;
use super::ahead::Runner;
use super::instances::Instances;
use crate::wire::{
    self, Budget, Field, Frame, Reader, Singular, convert, malformed, write_message,
};
use crate::wire::{advance, call, operation, outcome, output};

/// After a transition this long, it is worth a frame to send the output before the next one.
const SLOW: Duration = Duration::from_micros(20);

/// The way to a session's caller.
pub(crate) trait Outlet {
    /// Sends a frame now.
    fn send(&mut self, frame: &Frame) -> Result<()>;

    /// Sends one that may wait for more, but for no model that takes long.
    fn post(&mut self, frame: &Frame) -> Result<()> {
        self.send(frame)
    }

    /// Is told of each cycle that begins under a grant. Returns whether a frame costs so little now
    /// that it should be posted.
    fn begin(&mut self, time: f64) -> bool {
        let _ = time;
        false
    }
}

impl<F: FnMut(&Frame) -> Result<()>> Outlet for F {
    fn send(&mut self, frame: &Frame) -> Result<()> {
        self(frame)
    }
}

/// A session lives and dies on one thread, since a model may be tied to the thread that made it.
pub(crate) struct Session {
    instances: Instances,
    runner: Runner,
    reply: Frame,
    messages: Vec<Message>,
    events: Vec<Event>,
    slow: bool,
}

/// The content of an `Operation`.
#[derive(Clone, Copy)]
struct Operation<'a> {
    kind: u32,
    request: Reader<'a>,
    takes_early: bool,
}

/// The content of a `Call`, apart from its inputs.
#[derive(Default)]
struct Call {
    instance: u64,
    time: Option<f64>,
    elapsed: f64,
    early: bool,
}

impl Session {
    pub fn new(shared: Arc<Shared>) -> Self {
        let (messages, events) = (Vec::new(), Vec::new());
        let instances = Instances::new(shared);
        Self {
            instances,
            runner: Runner::default(),
            reply: Frame::default(),
            messages,
            events,
            slow: true,
        }
    }

    /// Performs the operations of a frame, and passes the frames of outcomes to `outlet`.
    /// After an error, the session has to end.
    pub fn perform(&mut self, mut frame: Reader<'_>, outlet: &mut impl Outlet) -> Result<()> {
        let mut reply = std::mem::take(&mut self.reply);
        let mut budget = Budget::default();
        let (mut holds_output, mut started) = (false, None);
        while let Some(field) = frame.field()? {
            let (wire::ITEM, Field::Nested(operation)) = field else { continue };
            let mut joined = Vec::new();
            let operation = read_operation(operation, &mut joined)?;
            if std::mem::replace(&mut holds_output, operation.kind == operation::OUTPUT)
                && !holds_output
            {
                // Others may be waiting for that output, and can work while this transition runs.
                if self.slow {
                    send_reply(&mut reply, outlet)?;
                }
                started = Some(Instant::now());
            }
            if operation.kind == operation::RUN_AHEAD {
                let Self { runner, instances, .. } = self;
                runner.perform(instances, operation.request, &mut budget, &mut reply, outlet);
                continue;
            }
            reply.nested(wire::ITEM, |reply| {
                if let Err(error) = self.operate(operation, &mut budget, reply) {
                    reply.generated(outcome::FAILURE, &convert::failure_to(&error));
                }
            });
            self.messages.clear();
            if reply.check_size().is_err() {
                break;
            }
        }
        if let Some(started) = started {
            self.slow = started.elapsed() > SLOW;
        }
        send_reply(&mut reply, outlet)?;
        self.reply = reply;
        self.runner.work_ahead(&mut self.instances)
    }

    /// Writes the fields of the operation's outcome, or nothing if it fails.
    fn operate(
        &mut self,
        operation: Operation<'_>,
        budget: &mut Budget,
        reply: &mut Frame,
    ) -> Result<()> {
        let request = operation.request;
        match operation.kind {
            operation::CREATE => {
                let (type_name, params) = wire::create::read(request, budget)?;
                reply.generated(outcome::CREATED, &self.instances.create(type_name, params)?);
            }
            operation::COUPLE => {
                reply.generated(outcome::CREATED, &self.instances.couple(&request.generated()?)?);
            }
            operation::REPORT => {
                reply.generated(outcome::FINDINGS, &self.instances.report(&request.generated()?)?);
            }
            operation::SAVE => {
                reply.generated(outcome::SAVED, &self.instances.save(&request.generated()?)?);
            }
            operation::RESTORE => {
                reply.generated(outcome::ADVANCE, &self.instances.restore(&request.generated()?)?);
            }
            operation::RELEASE => {
                self.instances.remove(request.generated::<pb::ReleaseRequest>()?.instance)?;
                reply.generated(outcome::RELEASED, &pb::Released {});
            }
            operation::INITIALIZE..=operation::OUTPUT => {
                self.call(operation, budget, reply)?;
            }
            _ => return Err(Error::invalid("the host does not know this operation")),
        }
        Ok(())
    }

    fn call(
        &mut self,
        operation: Operation<'_>,
        budget: &mut Budget,
        reply: &mut Frame,
    ) -> Result<()> {
        let Operation { kind, request, takes_early } = operation;
        let Self { instances, messages, events, .. } = self;
        let Call { instance, time, elapsed, early } = read_call(request)?;
        let instance = instances.get(instance)?;
        let (simulator, numbered) = (&mut instance.simulator, instance.coupled);
        if let operation::EXTERNAL | operation::CONFLUENT = kind {
            read_inputs(request, simulator.interface().inputs(), budget, messages)?;
        }
        let time_advance = match kind {
            operation::INITIALIZE => simulator.initialize(),
            operation::INTERNAL => simulator.internal_transition(),
            operation::EXTERNAL => simulator.external_transition(elapsed, time, messages.drain(..)),
            operation::CONFLUENT => simulator.confluent_transition(messages.drain(..)),
            operation::TIME_ADVANCE => simulator.time_advance(),
            _ => {
                if early {
                    simulator.early_output(messages)?;
                } else {
                    time.into_iter().for_each(|time| simulator.align(time));
                    simulator.output(messages)?;
                }
                reply.nested(outcome::OUTPUT, |reply| {
                    write_outputs(reply, simulator, numbered, messages)
                });
                return Ok(());
            }
        }?;
        reply.nested(outcome::ADVANCE, |reply| {
            reply.double(advance::TIME_ADVANCE, time_advance);
            if let Some(next_time) = simulator.model().next_time() {
                reply.double(advance::NEXT_TIME, next_time);
            }
            if simulator.model().ends_run() {
                reply.uint(advance::ENDS_RUN, 1);
            }
        });
        if let Some(composite) = simulator.model().as_composite() {
            composite.drain_events(events);
        }
        for event in events.drain(..) {
            reply.nested(outcome::EVENT, |reply| wire::write_event(reply, &event));
        }
        if kind != operation::TIME_ADVANCE {
            let held = instance.holds_early && kind == operation::EXTERNAL;
            instance.holds_early =
                takes_early && write_early(reply, simulator, numbered, held, messages);
        }
        Ok(())
    }
}

/// Writes the next output if it is certain or pure. `held` says that the caller still has the last
/// early output, and so does the result.
fn write_early(
    reply: &mut Frame,
    simulator: &mut Simulator,
    numbered: bool,
    held: bool,
    messages: &mut Vec<Message>,
) -> bool {
    if simulator.next_time() == simulator.last_time() {
        reply.nested(outcome::EARLY_OUTPUT, |reply| match simulator.output(messages) {
            Ok(()) => write_outputs(reply, simulator, numbered, messages),
            Err(error) => reply.generated(output::FAILURE, &convert::failure_to(&error)),
        });
        return false;
    }
    match simulator.try_early_output(messages) {
        EarlyOutput::Unchanged if held => {
            reply.nested(outcome::EARLY_OUTPUT, |reply| reply.uint(output::UNCHANGED, 1));
            true
        }
        // A large output might travel in vain, and next to its own cost a round trip is nothing.
        EarlyOutput::Fresh if !messages.iter().any(|message| message.value.exceeds(32 << 10)) => {
            reply.nested(outcome::EARLY_OUTPUT, |reply| {
                write_outputs(reply, simulator, numbered, messages)
            });
            true
        }
        _ => false,
    }
}

fn write_outputs(reply: &mut Frame, simulator: &Simulator, numbered: bool, messages: &[Message]) {
    let ports = simulator.interface().outputs();
    for Message { port, value } in messages {
        reply.nested(output::MESSAGE, |reply| write_message(reply, ports, numbered, *port, value));
    }
}

fn send_reply(reply: &mut Frame, outlet: &mut impl Outlet) -> Result<()> {
    reply.check_size()?;
    outlet.send(reply)?;
    reply.clear();
    Ok(())
}

fn read_operation<'a>(whole: Reader<'a>, joined: &'a mut Vec<u8>) -> Result<Operation<'a>> {
    let (mut reader, mut request, mut takes_early) = (whole, Singular::default(), false);
    while let Some(field) = reader.field()? {
        match field {
            (operation::EARLY_OUTPUT, Field::Uint(flag)) => takes_early = flag != 0,
            (kind @ operation::INITIALIZE..=operation::RESTORE, Field::Nested(content)) => {
                request.meet(kind, content);
            }
            _ => {}
        }
    }
    if whole.len() == 0 {
        return Err(malformed("an operation is empty"));
    }
    Ok(Operation { kind: request.number, request: request.content(whole, joined), takes_early })
}

fn read_call(mut reader: Reader<'_>) -> Result<Call> {
    let mut call = Call::default();
    while let Some(field) = reader.field()? {
        match field {
            (call::INSTANCE, Field::Uint(instance)) => call.instance = instance,
            (call::TIME, Field::Double(time)) => call.time = Some(time),
            (call::ELAPSED, Field::Double(elapsed)) => call.elapsed = elapsed,
            (call::EARLY, Field::Uint(flag)) => call.early = flag != 0,
            _ => {}
        }
    }
    Ok(call)
}

fn read_inputs(
    mut reader: Reader<'_>,
    ports: &Ports,
    budget: &mut Budget,
    inputs: &mut Vec<Message>,
) -> Result<()> {
    while let Some(field) = reader.field()? {
        if let (call::INPUT, Field::Nested(message)) = field {
            wire::read_message(message, ports, "input", budget, |it| inputs.push(it))?;
        }
    }
    Ok(())
}
