//! An instance for the unary calls: a session of its own, fed one operation at a time.

use std::collections::HashMap;
use std::sync::{Arc, Weak, mpsc};
use std::time::Instant;

use prost::Message as _;
use sambridge_core::{Result, limits};
use sambridge_proto as pb;
use sambridge_proto::{operation, outcome};
use tokio::sync::oneshot;
use tonic::Status;

use super::callers::Caller;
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
        shared.start(0, serve).map_err(|error| convert::status_to(&error))?;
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

/// The instances by their numbers, each with the time and the connection of its last call.
#[derive(Default)]
pub(super) struct Table(HashMap<u64, (Standalone, Instant, Weak<Caller>)>);

impl Table {
    pub fn find(&mut self, number: u64, caller: Weak<Caller>) -> Option<Standalone> {
        let entry = self.0.get_mut(&number)?;
        (entry.1, entry.2) = (Instant::now(), caller);
        Some(entry.0.clone())
    }

    /// When the table is full, the longest unused of the instances whose caller has gone makes way.
    pub fn insert(
        &mut self,
        number: u64,
        new: Standalone,
        caller: Weak<Caller>,
    ) -> Result<(), Status> {
        let limit = limits::RUNS_PER_HOST;
        if self.0.len() >= limit && !self.0.contains_key(&number) {
            let abandoned = self.0.iter().filter(|(_, entry)| entry.2.strong_count() == 0);
            let oldest = abandoned.min_by_key(|(_, entry)| entry.1).map(|(&number, _)| number);
            let full =
                format!("the host is at its limit of {limit} instances from Create: Release some");
            self.remove(oldest.ok_or_else(|| Status::resource_exhausted(full))?);
        }
        self.0.insert(number, (new, Instant::now(), caller));
        Ok(())
    }

    pub fn remove(&mut self, number: u64) {
        self.0.remove(&number);
    }
}

pub(super) fn unexpected() -> Status {
    Status::internal("an operation had an outcome of another kind")
}

fn perform(session: &mut Session, operation: operation::Kind) -> Result<outcome::Kind> {
    let operations = vec![pb::Operation { kind: Some(operation), look_ahead: false }];
    let frame = pb::Operations { operations }.encode_to_vec();
    let mut outcomes = pb::Outcomes::default();
    let keep = &mut |reply: &Frame| outcomes.merge(reply.to_raw().into_bytes()).map_err(malformed);
    session.perform(Reader::new(&frame), keep)?;
    match outcomes.outcomes.pop().and_then(|outcome| outcome.kind) {
        Some(outcome::Kind::Failure(failure)) => Err(convert::failure_from(failure)),
        outcome => outcome.ok_or_else(|| malformed("an outcome is missing")),
    }
}
