//! Frames on the gRPC stream `Exchange`.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use sambridge_core::Result;
use sambridge_proto::RawFrame;
use tokio::sync::mpsc;
use tokio_stream::Stream as _;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Response, Status, Streaming};

use super::dial::{Line, lost, lost_by};
use super::event_loop::{Chore, EventLoop, Task};
use super::{Carrier, Tick};
use crate::backoff::{Backoff, OWED, poll_once};
use crate::wire::{Frame, Inbox};

/// A longer frame may not fit the socket's buffer or the host's window, and so leaves in parts.
const ONE_WRITE_BYTES: usize = 60 << 10;

pub(super) struct Stream {
    frames: mpsc::UnboundedSender<RawFrame>,
    replies: Replies,
    /// The reply that `has_news` has found.
    found: Option<RawFrame>,
    backoff: Backoff,
    /// Keeps a long frame moving while the run attends to others.
    sending: Option<Chore>,
    events: Arc<EventLoop>,
}

enum Replies {
    /// Some servers send their headers only with the first reply, so these are not waited for.
    Opening(Task<Result<Response<Streaming<RawFrame>>, Status>>),
    Open(Box<Streaming<RawFrame>>),
    Ended(sambridge_core::Error),
}

impl Stream {
    pub fn open(Line { mut host, events, .. }: Line) -> Self {
        let (frames, queue) = mpsc::unbounded_channel();
        let call = async move { host.exchange(UnboundedReceiverStream::new(queue)).await };
        let replies = Replies::Opening(events.spawn(call));
        Self { frames, replies, found: None, backoff: Backoff::default(), sending: None, events }
    }
}

impl Replies {
    fn poll(&mut self, context: &mut Context<'_>) -> Poll<Result<RawFrame>> {
        loop {
            *self = match self {
                Self::Open(replies) => match ready!(Pin::new(&mut **replies).poll_next(context)) {
                    Some(Ok(frame)) => return Poll::Ready(Ok(frame)),
                    Some(Err(status)) => Self::Ended(lost_by(&status)),
                    None => Self::Ended(lost("the connection was closed")),
                },
                Self::Opening(call) => match ready!(Pin::new(&mut call.0).poll(context)) {
                    Ok(Ok(response)) => Self::Open(Box::new(response.into_inner())),
                    Ok(Err(status)) => Self::Ended(lost_by(&status)),
                    Err(error) => Self::Ended(lost(error.to_string())),
                },
                Self::Ended(error) => return Poll::Ready(Err(error.clone())),
            };
        }
    }
}

impl Carrier for Stream {
    fn send(&mut self, frame: &Frame, _: Tick<'_>) -> Result<()> {
        // If the stream has ended, the next `receive` learns why.
        let _ = self.frames.send(frame.to_raw());
        // Lets the connection's tasks write the frame, so that the host starts at once.
        self.events.runtime().block_on(tokio::task::yield_now());
        self.sending = (frame.len() > ONE_WRITE_BYTES).then(|| self.events.chore());
        OWED.set(true);
        Ok(())
    }

    fn receive(&mut self, inbox: &mut Inbox, tick: Tick<'_>) -> Result<()> {
        self.sending = None;
        if let Some(reply) = self.found.take() {
            inbox.put(reply.into_bytes());
            return Ok(());
        }
        self.events.take_over();
        let next = std::future::poll_fn(|context| self.replies.poll(context));
        let (mut next, mut reply) = (pin!(next), None);
        let mut ready = || {
            reply = poll_once(self.events.runtime(), &mut next);
            reply.is_some()
        };
        // During the wait for another host, this one has mostly answered too.
        if OWED.take() || !ready() {
            self.backoff.give_way(ready);
        }
        let reply = reply.map_or_else(|| self.events.drive(next, tick), Ok)??;
        inbox.put(reply.into_bytes());
        Ok(())
    }

    fn try_receive(&mut self, inbox: &mut Inbox) -> bool {
        self.has_news(&mut Context::from_waker(Waker::noop()));
        let Some(reply) = self.found.take() else { return false };
        self.sending = None;
        inbox.put(reply.into_bytes());
        true
    }

    fn gather(&mut self, inbox: &mut Inbox, _: bool, _: Tick<'_>) -> Result<bool> {
        match (self.try_receive(inbox), &self.replies) {
            (false, Replies::Ended(error)) => Err(error.clone()),
            (has_come, _) => Ok(has_come),
        }
    }

    fn has_news(&mut self, context: &mut Context<'_>) -> bool {
        self.found.is_some() || self.replies.poll(context).map(|it| self.found = it.ok()).is_ready()
    }
}
