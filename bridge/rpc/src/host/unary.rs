//! An instance for the unary calls: a session of its own, fed one operation at a time.

use std::sync::{Arc, mpsc};

use prost::Message as _;
use sambridge_core::Result;
use sambridge_proto as pb;
use sambridge_proto::{operation, outcome};
use tokio::sync::oneshot;
use tonic::Status;

use super::{Session, Shared};
use crate::wire::{Frame, Reader, convert, malformed};

type Errand = (operation::Kind, oneshot::Sender<Result<outcome::Kind>>);

/// The instance lives as long as a clone of this does.
#[derive(Clone)]
pub(super) struct Standalone {
    errands: mpsc::Sender<Errand>,
    /// Its number within its session.
    pub instance: u64,
    pub description: Arc<pb::Description>,
}

impl Standalone {
    pub async fn create(shared: &Arc<Shared>, request: pb::CreateRequest) -> Result<Self, Status> {
        let (errands, queue) = mpsc::channel::<Errand>();
        let serve = move |session: &mut Session| {
            for (operation, answer) in queue {
                let _ = answer.send(perform(session, operation));
            }
        };
        shared.start_session(serve).map_err(|error| convert::status_to(&error))?;
        let mut standalone = Self { errands, instance: 0, description: Arc::default() };
        let outcome::Kind::Created(created) =
            standalone.ask(operation::Kind::Create(request)).await?
        else {
            return Err(unexpected());
        };
        standalone.instance = created.instance;
        standalone.description = Arc::new(created.description.unwrap_or_default());
        Ok(standalone)
    }

    pub async fn ask(&self, operation: operation::Kind) -> Result<outcome::Kind, Status> {
        let (answer, answered) = oneshot::channel();
        let _ = self.errands.send((operation, answer));
        let outcome = answered.await.map_err(|_| Status::aborted("the instance has been lost"))?;
        outcome.map_err(|error| convert::status_to(&error))
    }
}

pub(super) fn unexpected() -> Status {
    Status::internal("an operation had an outcome of another kind")
}

fn perform(session: &mut Session, operation: operation::Kind) -> Result<outcome::Kind> {
    let operations = vec![pb::Operation { kind: Some(operation), look_ahead: false }];
    let frame = pb::Operations { operations }.encode_to_vec();
    let mut outcomes = pb::Outcomes::default();
    let keep = |reply: &Frame| outcomes.merge(reply.to_raw().into_bytes()).map_err(malformed);
    session.perform(Reader::new(&frame), keep)?;
    match outcomes.outcomes.pop().and_then(|outcome| outcome.kind) {
        Some(outcome::Kind::Failure(failure)) => Err(convert::failure_from(failure)),
        outcome => outcome.ok_or_else(|| malformed("an outcome is missing")),
    }
}
