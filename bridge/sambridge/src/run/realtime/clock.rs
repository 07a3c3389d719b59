use std::time::{Duration, Instant};

/// The wall clock that a [`RealTime`](crate::RealTime) follows. Another than the system's serves
/// to test pacing, or to follow a device's time.
pub trait Clock: Send + Sync + 'static {
    /// The time since any fixed moment. It never goes back.
    fn now(&self) -> Duration;

    /// Lets at most `duration` pass. The thread is [unparked](std::thread::Thread::unpark) when an
    /// input arrives, and should then return early.
    fn pause(&self, duration: Duration) {
        std::thread::park_timeout(duration);
    }
}

pub(super) struct SystemClock(pub Instant);

impl Clock for SystemClock {
    fn now(&self) -> Duration {
        self.0.elapsed()
    }
}
