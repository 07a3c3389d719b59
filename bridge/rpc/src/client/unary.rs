//! Frames for a host without the stream: each operation becomes one unary call.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};

use prost::Message as _;
use sambridge_core::{Error, Result};
use sambridge_proto as pb;
use sambridge_proto::operation::Kind as Operation;
use sambridge_proto::outcome::Kind as Outcome;
use tonic::{Code, Response, Status};

use super::dial::{
    HostClient, Line, ModelClient, StateClient, is_connection_failure, lost, lost_by,
};
use super::event_loop::{Chore, EventLoop, Task};
use super::{Carrier, Tick};
use crate::Monitor;
use crate::wire::{Field, Frame, Inbox, Reader, convert};

/// The calls are made in the background, so that other hosts and local models can work.
pub(super) struct Calls {
    frames: tokio::sync::mpsc::UnboundedSender<(Vec<Operation>, Chore)>,
    outcomes: mpsc::Receiver<Result<Outcome>>,
    /// What `try_receive` has found and left.
    failure: Option<Error>,
    /// Dropping it abandons a call that is under way.
    _calls: Task<()>,
    events: Arc<EventLoop>,
}

impl Calls {
    /// `bare` says that the server has no `ModelHost`, and so one model.
    pub fn start(Line { host, model, state, events }: Line, bare: bool) -> Self {
        let (frames, mut queue) = tokio::sync::mpsc::unbounded_channel::<(Vec<_>, _)>();
        let (answers, outcomes) = mpsc::channel();
        let mut caller = Caller { host, model, state, bare, setup: None };
        let calls = events.spawn(async move {
            while let Some((operations, _chore)) = queue.recv().await {
                for operation in operations {
                    let outcome = caller.perform(operation).await.or_else(failure);
                    let connected = outcome.is_ok();
                    if answers.send(outcome).is_err() || !connected {
                        return;
                    }
                }
            }
        });
        Self { frames, outcomes, failure: None, _calls: calls, events }
    }
}

fn failure(status: Status) -> Result<Outcome> {
    if is_connection_failure(&status) {
        return Err(lost_by(&status));
    }
    Ok(refusal(&convert::status_from(&status)))
}

fn refusal(error: &Error) -> Outcome {
    Outcome::Failure(convert::failure_to(error))
}

pub(super) fn cannot_restore() -> Error {
    Error::invalid("it has saved its state, and its host cannot restore one")
        .with_help("put it on a host like the one that it was saved on")
}

fn deliver(outcome: Outcome, inbox: &mut Inbox) {
    let outcomes = vec![pb::Outcome { kind: Some(outcome), ..pb::Outcome::default() }];
    inbox.put(pb::Outcomes { outcomes }.encode_to_vec().into());
}

impl Carrier for Calls {
    fn send(&mut self, frame: &Frame, _: Tick<'_>) -> Result<()> {
        let bytes = frame.to_raw().into_bytes();
        let (mut frame, mut operations) = (Reader::new(&bytes), Vec::new());
        // One by one, since the frame around the deepest value is a level more than prost allows.
        while let Some((_, Field::Nested(operation))) = frame.field()? {
            operations.extend(operation.generated::<pb::Operation>()?.kind);
        }
        // If the calls have ended, the next `receive` learns why.
        let _ = self.frames.send((operations, self.events.chore()));
        Ok(())
    }

    fn receive(&mut self, inbox: &mut Inbox, tick: Tick<'_>) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)?;
        loop {
            match self.outcomes.recv_timeout(Monitor::TICK) {
                Ok(outcome) => return outcome.map(|outcome| deliver(outcome, inbox)),
                Err(RecvTimeoutError::Timeout) => tick()?,
                Err(RecvTimeoutError::Disconnected) => return Err(lost("the calls have ended")),
            }
        }
    }

    fn try_receive(&mut self, inbox: &mut Inbox) -> bool {
        let Ok(outcome) = self.outcomes.try_recv() else { return false };
        self.failure = outcome.map(|outcome| deliver(outcome, inbox)).err();
        self.failure.is_none()
    }
}

struct Caller {
    host: HostClient,
    model: ModelClient,
    state: StateClient,
    bare: bool,
    /// How a bare server's model is set up, while it is in use.
    setup: Option<pb::SetupRequest>,
}

impl Caller {
    async fn perform(&mut self, operation: Operation) -> Result<Outcome, Status> {
        let advance = |reply: Response<pb::Advance>| Outcome::Advance(reply.into_inner());
        let Self { host, model, state, .. } = self;
        Ok(match operation {
            Operation::Initialize(pb::Call { instance, .. }) => {
                let setup = self.setup.clone().unwrap_or_default();
                advance(model.do_initialize(pb::SetupRequest { instance, ..setup }).await?)
            }
            Operation::InternalTransition(call) => advance(model.internal_transition(call).await?),
            Operation::ExternalTransition(call) => advance(model.external_transition(call).await?),
            Operation::ConfluentTransition(call) => {
                advance(model.confluent_transition(call).await?)
            }
            Operation::TimeAdvance(call) => advance(model.time_advance(call).await?),
            Operation::Output(call) => {
                Outcome::Output(model.output_function(call).await?.into_inner())
            }
            Operation::Create(request) if self.bare => self.claim(request).await?,
            Operation::Create(request) => {
                let mut created = host.create(request).await?.into_inner();
                if created.description.is_none() {
                    let request = pb::SetupRequest { instance: created.instance, ..<_>::default() };
                    created.description = Some(model.describe(request).await?.into_inner());
                }
                Outcome::Created(created)
            }
            Operation::Release(_) if self.bare => {
                self.setup = None;
                Outcome::Released(pb::Released {})
            }
            Operation::Release(request) => {
                Outcome::Released(host.release(request).await?.into_inner())
            }
            Operation::Report(_) if self.bare => Outcome::Findings(pb::Findings::default()),
            Operation::Report(request) => Outcome::Findings(match host.report(request).await {
                Err(status) if status.code() == Code::Unimplemented => pb::Findings::default(),
                reply => reply?.into_inner(),
            }),
            Operation::Save(request) => Outcome::Saved(match state.save(request).await {
                Err(status) if status.code() == Code::Unimplemented => pb::Saved::default(),
                reply => reply?.into_inner(),
            }),
            Operation::Restore(request) => match state.restore(request).await {
                Err(status) if status.code() == Code::Unimplemented => refusal(&cannot_restore()),
                reply => advance(reply?),
            },
            Operation::Couple(_) | Operation::RunAhead(_) => {
                return Err(Status::unimplemented("coupling needs the stream"));
            }
        })
    }

    /// Takes the one model of a bare server.
    async fn claim(&mut self, request: pb::CreateRequest) -> Result<Outcome, Status> {
        if self.setup.is_some() {
            let error = Error::invalid("the host has one model, and that is already in use");
            return Ok(refusal(&error.with_help("start another server, or serve `ModelHost` too")));
        }
        let setup = pb::SetupRequest { instance: 0, params: request.params, seed: request.seed };
        let description = self.model.describe(setup.clone()).await?.into_inner();
        let (wanted, offered) = (&request.r#type, &description.type_name);
        if !wanted.is_empty() && !offered.is_empty() && wanted != offered {
            let error = Error::invalid(format!("there is no type `{wanted}`"));
            return Ok(refusal(&error.with_help(format!("the host's one model is a `{offered}`"))));
        }
        self.setup = Some(setup);
        Ok(Outcome::Created(pb::Created { instance: 0, description: Some(description) }))
    }
}
