//! What ends a run from outside its cycle: a lost host, or a request to stop.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use sambridge_core::{Error, ErrorKind, Result};

type OnWait = dyn Fn(&str, Duration) -> Result<()> + Send + Sync;

/// Shared by the connections of one run, so that trouble with one host ends the wait for another.
#[derive(Clone, Default)]
pub struct Monitor {
    alarm: Arc<OnceLock<(Error, Instant)>>,
    foreseen: Arc<Mutex<Option<(Error, Instant)>>>,
    on_wait: Option<Arc<OnWait>>,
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

    /// Notes a failure that will end the run once the models behind it have caught up.
    #[doc(hidden)]
    pub fn foresee(&self, failure: &Error) {
        let mut foreseen = self.foreseen.lock().unwrap_or_else(PoisonError::into_inner);
        foreseen.get_or_insert_with(|| (failure.clone(), Instant::now()));
    }

    /// The first such failure, and since when it is known.
    #[doc(hidden)]
    pub fn foreseen(&self) -> Option<(Error, Instant)> {
        self.foreseen.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The error that has ended the run, if one has.
    #[inline]
    pub fn check(&self) -> Result<()> {
        self.alarm.get().map_or(Ok(()), |(error, _)| Err(error.clone()))
    }

    /// Drops `owner`, which stops hosts, and then tells how the run has ended.
    #[doc(hidden)]
    pub fn conclude<T>(&self, owner: T) -> Result<()> {
        let released = sambridge_core::release::checked(owner);
        self.check().and(released)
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
        self.check()?;
        self.on_wait.as_ref().map_or(Ok(()), |callback| callback(host, since.elapsed()))
    }

    /// How long a wait goes without a look at the monitor.
    #[doc(hidden)]
    pub const TICK: Duration = Duration::from_millis(50);
}
