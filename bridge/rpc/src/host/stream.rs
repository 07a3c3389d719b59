//! A session on the gRPC stream `Exchange`.

use std::pin::pin;
use std::sync::Arc;

use sambridge_core::{Error, ErrorKind, Result};
use sambridge_proto::RawFrame;
use tokio::runtime::Runtime;
use tokio::sync::{mpsc, watch};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use super::driver::Driver;
use super::{Session, Shared};
use crate::backoff::{Backoff, poll_once};
use crate::wire::{Frame, Inbox, convert};

pub(super) type Replies = ReceiverStream<Result<RawFrame, Status>>;

struct Stream {
    driver: Arc<Driver>,
    incoming: Streaming<RawFrame>,
    replies: mpsc::Sender<Result<RawFrame, Status>>,
    /// Closed when the server stops.
    serving: watch::Receiver<()>,
    backoff: Backoff,
}

pub(super) fn serve(
    shared: &Arc<Shared>,
    driver: Arc<Driver>,
    serving: watch::Receiver<()>,
    incoming: Streaming<RawFrame>,
) -> Result<Replies> {
    let (replies, outgoing) = mpsc::channel(2);
    let mut stream = Stream { driver, incoming, replies, serving, backoff: Backoff::default() };
    shared.start_session(move |session| {
        if let Err(status) = stream.serve(session) {
            let _ = stream.send(Err(status));
        }
    })?;
    Ok(ReceiverStream::new(outgoing))
}

impl Stream {
    fn serve(&mut self, session: &mut Session) -> Result<(), Status> {
        let (driver, mut inbox) = (self.driver.clone(), Inbox::default());
        while let Some(frame) = driver.attend(|runtime| self.receive(runtime))? {
            inbox.put(frame.into_bytes());
            let performed =
                session.perform(inbox.reader(), |reply: &Frame| self.send(Ok(reply.to_raw())));
            performed.map_err(|error| convert::status_to(&error))?;
        }
        Ok(())
    }

    fn receive(&mut self, runtime: &Runtime) -> Result<Option<RawFrame>, Status> {
        let (mut next, mut frame) = (pin!(self.incoming.message()), None);
        self.backoff.give_way(|| {
            frame = poll_once(runtime, &mut next);
            frame.is_some()
        });
        let serving = &mut self.serving;
        let frame = frame.filter(|_| serving.has_changed().is_ok());
        frame.unwrap_or_else(|| runtime.block_on(unless_stopped(serving, next)).unwrap_or(Ok(None)))
    }

    fn send(&mut self, reply: Result<RawFrame, Status>) -> Result<()> {
        let send = async {
            let sent = self.replies.send(reply).await;
            // Lets the connection's tasks write it now.
            tokio::task::yield_now().await;
            sent.ok()
        };
        let sent =
            self.driver.attend(|runtime| runtime.block_on(unless_stopped(&mut self.serving, send)));
        sent.flatten().ok_or_else(|| Error::new(ErrorKind::Host, "the caller has gone"))
    }
}

async fn unless_stopped<T>(
    serving: &mut watch::Receiver<()>,
    work: impl Future<Output = T>,
) -> Option<T> {
    tokio::select! {
        biased;
        _ = serving.changed() => None,
        output = work => Some(output),
    }
}
