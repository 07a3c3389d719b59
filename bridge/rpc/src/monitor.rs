//! What ends a run from outside its cycle: a lost host, or a request to stop.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use sambridge_core::{Error, ErrorKind, Result};

type OnWait = dyn Fn(&str, Duration) -> Result<()> + Send + Sync;

/// Shared by the connections of one run, so that trouble with one host ends the wait for another.
#[derive(Clone, Default)]
pub struct Monitor {
    alarm: Arc<OnceLock<(Error, Instant)>>,
    ending: Arc<Ending>,
    on_wait: Option<Arc<OnWait>>,
}

/// A host's bad end fails the run, but is no reason to cut the wait for other hosts short.
#[derive(Default)]
struct Ending {
    failure: OnceLock<Error>,
    awaited: AtomicBool,
}

impl Monitor {
    /// A monitor that has seen no trouble.
    pub fn new() -> Self {
        Self::default()
    }

    /// Has `callback` called about 20 times a second while a host is being waited for, on the
    /// waiting thread, with the host's name and the time so far. An error from it ends the wait.
    pub fn on_wait(
        mut self,
        callback: impl Fn(&str, Duration) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.on_wait = Some(Arc::new(callback));
        self
    }

    /// Asks the run to stop. It can be called from any thread.
    pub fn interrupt(&self) {
        self.raise(Error::new(ErrorKind::Interrupted, "interrupted"));
    }

    /// The error that has ended the run, if one has.
    #[inline]
    pub fn check(&self) -> Result<()> {
        self.check_alarm()?;
        self.ending.failure.get().map_or(Ok(()), |error| Err(error.clone()))
    }

    #[inline]
    fn check_alarm(&self) -> Result<()> {
        self.alarm.get().map_or(Ok(()), |(error, _)| Err(error.clone()))
    }

    /// Drops `owner`, which stops hosts, and then tells how the run has ended.
    #[doc(hidden)]
    pub fn conclude<T>(&self, owner: T) -> Result<()> {
        self.ending.awaited.store(true, Relaxed);
        drop(owner);
        self.check()
    }

    /// Notes that a host has ended badly. Returns whether [`conclude`](Self::conclude) will say so.
    #[doc(hidden)]
    pub fn note_bad_end(&self, error: Error) -> bool {
        self.ending.failure.set(error).is_ok() && self.ending.awaited.load(Relaxed)
    }

    /// Ends the run. Only the first error counts, since later ones are mostly its consequences.
    #[doc(hidden)]
    pub fn raise(&self, error: Error) {
        self.alarm.get_or_init(|| (error, Instant::now()));
    }

    /// When the run was ended.
    #[doc(hidden)]
    pub fn raised_at(&self) -> Option<Instant> {
        self.alarm.get().map(|&(_, time)| time)
    }

    /// To be called every [`TICK`](Self::TICK) of a wait for `host`.
    #[doc(hidden)]
    pub fn waiting(&self, host: &str, since: Instant) -> Result<()> {
        self.check_alarm()?;
        self.on_wait.as_ref().map_or(Ok(()), |callback| callback(host, since.elapsed()))
    }

    /// How long a wait goes without a look at the monitor.
    #[doc(hidden)]
    pub const TICK: Duration = Duration::from_millis(50);
}
