//! What ends a run from outside its cycle: a lost host, or a request to stop.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sambridge_core::{Error, ErrorKind, Result};

type OnWait = dyn Fn(&str, Duration) -> Result<()> + Send + Sync;

/// Shared by the connections of one run, so that trouble with one host ends the wait for another.
#[derive(Clone, Default)]
pub struct Monitor {
    shared: Arc<Shared>,
    on_wait: Option<Arc<OnWait>>,
}

#[derive(Default)]
struct Shared {
    /// Whether there is an alarm, which is asked in every cycle.
    is_raised: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    alarm: Option<(Error, Instant)>,
    foreseen: Option<(Error, Instant)>,
    is_interrupted: bool,
    /// The hosts whose loss the run will recover from.
    recoverable: Vec<String>,
}

impl State {
    fn is_fatal(&self, error: &Error) -> bool {
        let lost = error.host().filter(|_| error.kind() == ErrorKind::Host);
        self.is_interrupted || !self.recoverable.iter().any(|host| Some(host.as_str()) == lost)
    }
}

impl Monitor {
    fn state(&self) -> MutexGuard<'_, State> {
        self.shared.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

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
        self.state().is_interrupted = true;
        self.raise(Error::new(ErrorKind::Interrupted, "interrupted"));
    }

    /// Notes a failure that will end the run once the models behind it have caught up.
    #[doc(hidden)]
    pub fn foresee(&self, failure: &Error) {
        let mut state = self.state();
        if state.is_fatal(failure) {
            state.foreseen.get_or_insert_with(|| (failure.clone(), Instant::now()));
        }
    }

    /// The first such failure, and since when it is known.
    #[doc(hidden)]
    pub fn foreseen(&self) -> Option<(Error, Instant)> {
        self.state().foreseen.clone()
    }

    /// The error that has ended the run, if one has.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if !self.shared.is_raised.load(Relaxed) {
            return Ok(());
        }
        self.state().alarm.as_ref().map_or(Ok(()), |(error, _)| Err(error.clone()))
    }

    /// Says which hosts the run will start again if it loses one.
    #[doc(hidden)]
    pub fn set_recoverable(&self, hosts: Vec<String>) {
        self.state().recoverable = hosts;
    }

    /// Whether the run cannot recover from `error`.
    #[doc(hidden)]
    pub fn is_fatal(&self, error: &Error) -> bool {
        self.state().is_fatal(error)
    }

    /// Takes back the alarm once all hosts have been stopped, unless the run has been interrupted.
    #[doc(hidden)]
    pub fn reset(&self) {
        let mut state = self.state();
        if !state.is_interrupted {
            (state.alarm, state.foreseen) = (None, None);
            self.shared.is_raised.store(false, Relaxed);
        }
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
        let mut state = self.state();
        state.alarm.get_or_insert_with(|| (error, Instant::now()));
        self.shared.is_raised.store(true, Relaxed);
    }

    /// When the run was ended.
    #[doc(hidden)]
    pub fn raised_at(&self) -> Option<Instant> {
        self.state().alarm.as_ref().map(|&(_, time)| time)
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
