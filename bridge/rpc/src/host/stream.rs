//! A session on the gRPC stream `Exchange`.

use std::sync::Arc;

use sambridge_core::{Error, ErrorKind, Result};
use sambridge_proto::RawFrame;
use tokio::sync::mpsc::{self, error::TryRecvError};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use super::Shared;
use crate::patience::Patience;
use crate::wire::{Frame, Inbox, convert};

pub(super) type Replies = ReceiverStream<Result<RawFrame, Status>>;

pub(super) fn serve(shared: &Arc<Shared>, mut incoming: Streaming<RawFrame>) -> Result<Replies> {
    let (to_session, mut frames) = mpsc::channel::<RawFrame>(1);
    let (replies, outgoing) = mpsc::channel(2);
    let refusals = replies.clone();
    shared.start_session(move |session| {
        let (mut patience, mut inbox) = (Patience::default(), Inbox::default());
        while let Some(frame) = next_frame(&mut frames, &mut patience) {
            inbox.put(frame.into_bytes());
            let send = |reply: &Frame| {
                let gone = |_| Error::new(ErrorKind::Host, "the caller has gone");
                replies.blocking_send(Ok(reply.to_raw())).map_err(gone)
            };
            if let Err(error) = session.perform(inbox.reader(), send) {
                let _ = replies.blocking_send(Err(convert::status_to(&error)));
                return;
            }
        }
    })?;
    tokio::spawn(async move {
        while let Some(received) = incoming.message().await.transpose() {
            let open = match received {
                Ok(frame) => to_session.send(frame).await.is_ok(),
                Err(status) => return drop(refusals.send(Err(status)).await),
            };
            if !open {
                return;
            }
        }
    });
    Ok(ReceiverStream::new(outgoing))
}

fn next_frame(frames: &mut mpsc::Receiver<RawFrame>, patience: &mut Patience) -> Option<RawFrame> {
    let mut received = Err(TryRecvError::Empty);
    patience.wait(|| {
        received = frames.try_recv();
        !matches!(received, Err(TryRecvError::Empty))
    });
    received.ok().or_else(|| frames.blocking_recv())
}
