//! The way from other threads into a live run.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::Thread;
use std::time::Duration;

use serde::Serialize;

use super::Clock;
use crate::read::inputs::InputCheck;
use crate::{Error, ErrorKind, Result, Text, Value};

/// How many inputs may wait for a run that has fallen behind.
const WAITING: usize = 100_000;

pub(super) struct Arrival {
    pub at: Duration,
    pub port: Text,
    pub value: Value,
}

pub(super) struct Inbox {
    pub clock: Box<dyn Clock>,
    queue: Mutex<Queue>,
}

#[derive(Default)]
pub(super) struct Queue {
    pub arrivals: VecDeque<Arrival>,
    pub senders: usize,
    /// The thread that last waited for them.
    pub receiver: Option<Thread>,
    pub closed: bool,
}

impl Inbox {
    pub fn new(clock: impl Clock) -> Arc<Self> {
        Arc::new(Self { clock: Box::new(clock), queue: Mutex::default() })
    }

    pub fn queue(&self) -> MutexGuard<'_, Queue> {
        crate::lock(&self.queue)
    }
}

/// Sends inputs to a run in [real time](crate::RealTime), from any thread.
///
/// While a sender or a clone of it exists, a run whose models are all passive waits for it.
pub struct Sender {
    inbox: Arc<Inbox>,
    input_check: Arc<InputCheck>,
}

impl Sender {
    pub(super) fn new(inbox: Arc<Inbox>, input_check: Arc<InputCheck>) -> Self {
        inbox.queue().senders += 1;
        Self { inbox, input_check }
    }

    /// Has a message arrive at an input of the top model, at the logical time that the wall clock
    /// shows now. It never waits.
    ///
    /// A wrong port or type fails here and leaves the run alone. So does a message for a run that
    /// is over ([`ErrorKind::Order`]) or has 100,000 of them waiting ([`ErrorKind::Limit`]).
    pub fn send<T: Serialize + ?Sized>(&self, port: &str, message: &T) -> Result<()> {
        let value = Value::encode(message)?;
        self.input_check.check(port, &value)?;
        let mut queue = self.inbox.queue();
        if queue.closed {
            return Err(Error::new(ErrorKind::Order, "the run is over, and takes no more input"));
        }
        if queue.arrivals.len() >= WAITING {
            let message = format!("the run has fallen behind by {WAITING} inputs");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        // Read under the lock, so that the queue is in the order of time.
        let at = self.inbox.clock.now();
        queue.arrivals.push_back(Arrival { at, port: port.into(), value });
        queue.receiver.iter().for_each(Thread::unpark);
        Ok(())
    }

    #[cfg(feature = "cli")]
    pub(crate) fn input_check(&self) -> &InputCheck {
        &self.input_check
    }
}

impl Clone for Sender {
    fn clone(&self) -> Self {
        Self::new(self.inbox.clone(), self.input_check.clone())
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        let mut queue = self.inbox.queue();
        queue.senders -= 1;
        queue.receiver.iter().for_each(Thread::unpark);
    }
}
