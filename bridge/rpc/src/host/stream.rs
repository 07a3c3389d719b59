//! A session on the gRPC stream `Exchange`.

use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use sambridge_core::{Error, ErrorKind, Result};
use sambridge_proto::RawFrame;
use tokio::runtime::Runtime;
use tokio::sync::{mpsc, watch};
use tokio::time::{Interval, MissedTickBehavior};
use tonic::{Status, Streaming};

use super::driver::Driver;
use super::{Outlet, Session, Shared};
use crate::backoff::{Backoff, poll_once};
use crate::wire::{Frame, Inbox, convert};

/// Frames that are in no haste gather up to this size, or for this long.
const GATHERED_BYTES: usize = 32 << 10;
const GATHERING: Duration = Duration::from_millis(100);

/// A crash takes the gathered frames along. So one leaves at once whenever that costs next to nothing:
/// once in this time, with a reserve of so many.
const AFFORDABLE: Duration = Duration::from_millis(4);
const RESERVE: u32 = 32;

#[derive(Clone, Default)]
struct Gathered(Arc<Mutex<Frame>>);

impl Gathered {
    fn lock(&self) -> MutexGuard<'_, Frame> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn take(gathered: &mut Frame) -> RawFrame {
    let raw = gathered.to_raw();
    gathered.clear();
    raw
}

/// What the session sends, and what it has gathered when a model keeps it from that.
pub(super) struct Replies {
    sent: mpsc::Receiver<Result<RawFrame, Status>>,
    gathered: Gathered,
    ticks: Interval,
}

impl tokio_stream::Stream for Replies {
    type Item = Result<RawFrame, Status>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Self { sent, gathered, ticks } = self.get_mut();
        let next = sent.poll_recv(context);
        while next.is_pending() && ticks.poll_tick(context).is_ready() {
            // Under the lock, whatever came before the gathered frames has been sent by now.
            let mut gathered = gathered.lock();
            if gathered.len() > 0 && sent.is_empty() {
                return Poll::Ready(Some(Ok(take(&mut gathered))));
            }
        }
        next
    }
}

struct Stream {
    driver: Arc<Driver>,
    incoming: Streaming<RawFrame>,
    replies: mpsc::Sender<Result<RawFrame, Status>>,
    gathered: Gathered,
    /// When the frames that have left early will have been paid for.
    paid: Instant,
    is_affordable: bool,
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
    let ((replies, sent), gathered) = (mpsc::channel(2), Gathered::default());
    let mut ticks = tokio::time::interval(GATHERING);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let outgoing = Replies { sent, gathered: gathered.clone(), ticks };
    let backoff = Backoff::default();
    let mut stream = Stream {
        driver,
        incoming,
        replies,
        gathered,
        paid: Instant::now(),
        is_affordable: false,
        serving,
        backoff,
    };
    shared.start_session(move |session| {
        if let Err(status) = stream.serve(session) {
            let _ = stream.write(Err(status));
        }
    })?;
    Ok(outgoing)
}

impl Stream {
    fn serve(&mut self, session: &mut Session) -> Result<(), Status> {
        let (driver, mut inbox) = (self.driver.clone(), Inbox::default());
        while let Some(frame) = driver.attend(|runtime| self.receive(runtime))? {
            inbox.put(frame.into_bytes());
            let performed = session.perform(inbox.reader(), self);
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

    fn write(&mut self, reply: Result<RawFrame, Status>) -> Result<()> {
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

impl Outlet for Stream {
    fn send(&mut self, frame: &Frame) -> Result<()> {
        let mut gathered = self.gathered.lock();
        gathered.append(frame);
        let frame = take(&mut gathered);
        drop(gathered);
        self.write(Ok(frame))
    }

    fn post(&mut self, frame: &Frame) -> Result<()> {
        let is_full = self.gathered.lock().len() + frame.len() >= GATHERED_BYTES;
        if std::mem::take(&mut self.is_affordable) || is_full {
            return self.send(frame);
        }
        self.gathered.lock().append(frame);
        Ok(())
    }

    fn begin(&mut self, _: f64) -> bool {
        let now = Instant::now();
        self.is_affordable = self.paid <= now + AFFORDABLE * RESERVE;
        if self.is_affordable {
            self.paid = self.paid.max(now) + AFFORDABLE;
        }
        self.is_affordable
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
