//! How to wait for another thread or process that usually answers within microseconds.

use std::cell::Cell;
use std::time::{Duration, Instant};

use tokio::runtime::Runtime;

/// Spins, then yields, and then tells the caller to sleep.
///
/// Spinning helps only while the peer runs on another core. Yielding helps only while whoever gets
/// the core gives it back soon, which an unrelated busy process does not. So each is left out after
/// it has failed, and tried again now and then.
#[derive(Default)]
pub(crate) struct Backoff {
    /// How many waits go without spinning now, and a measure of the recent failures.
    unspun: u32,
    spin_penalty: u32,
    /// Until when waits go without yielding.
    unyielding: Option<Instant>,
    /// Rises with each yield that comes back late, and falls with each wait that has none.
    lateness: u32,
}

/// About 20 microseconds. A yield is a system call, during which a frame would lie unseen.
const SPINS: u32 = 640;
const YIELDING: Duration = Duration::from_micros(500);
/// A yield this long has cost a time slice, where a sleeper would have been woken at once.
const LATE: Duration = Duration::from_millis(1);
/// So many timely waits make up for a late one. A few late ones in a row can be chance.
const LATE_WEIGHT: u32 = 16;
const TOLERATED: u32 = 3 * LATE_WEIGHT;
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

thread_local! {
    /// Whether a host that may be on this thread's core has been sent a frame since this thread
    /// last waited.
    pub(crate) static OWED: Cell<bool> = const { Cell::new(false) };
}

/// What a waiter knows of who else needs its core.
#[derive(Clone, Copy)]
pub(crate) enum Core {
    /// The peer itself does.
    SharedWithPeer,
    /// Another process has just been given work on it.
    Owed,
    /// Nobody that it knows of.
    Free,
}

impl Backoff {
    /// Polls `ready` for a short while. Returns false if it is time to sleep.
    #[inline]
    pub fn wait(&mut self, core: Core, mut ready: impl FnMut() -> bool) -> bool {
        let may_spin = match core {
            Core::SharedWithPeer => false,
            Core::Owed if self.yield_once(Instant::now()).is_none() => return ready(),
            Core::Owed | Core::Free => true,
        };
        if ready() || may_spin && self.spin(&mut ready) {
            self.lateness = self.lateness.saturating_sub(1);
            return true;
        }
        self.give_way(ready)
    }

    #[inline]
    fn spin(&mut self, ready: &mut impl FnMut() -> bool) -> bool {
        if self.unspun > 0 {
            self.unspun -= 1;
            return false;
        }
        let success = (0..SPINS).any(|_| {
            std::hint::spin_loop();
            ready()
        });
        if success {
            // Slowly, or a host that shares its core would spin in vain at every other wait.
            self.spin_penalty = self.spin_penalty.saturating_sub(1);
        } else {
            self.spin_penalty = (self.spin_penalty * 2 + 2).min(255);
            self.unspun = self.spin_penalty / 4;
        }
        success
    }

    /// As [`wait`](Self::wait) with no spinning, for a poll that is itself a system call.
    pub fn give_way(&mut self, mut ready: impl FnMut() -> bool) -> bool {
        let start = Instant::now();
        let mut before = start;
        while let Some(now) = self.yield_once(before) {
            let success = ready();
            if success || now - start > YIELDING {
                self.lateness = self.lateness.saturating_sub(1);
                return success;
            }
            before = now;
        }
        ready()
    }

    /// Returns the time after the yield, unless there was none or it came back late.
    fn yield_once(&mut self, before: Instant) -> Option<Instant> {
        if self.unyielding.is_some_and(|until| before < until) {
            return None;
        }
        std::thread::yield_now();
        let now = Instant::now();
        if now - before < LATE {
            return Some(now);
        }
        self.lateness = (self.lateness + LATE_WEIGHT).min(TOLERATED + 100);
        let pause = (now - before) * self.lateness.saturating_sub(TOLERATED);
        self.unyielding = Some(now + pause.min(LONGEST_PAUSE));
        None
    }
}

/// The output of `future`, if the runtime can bring it about without sleeping.
pub(crate) fn poll_once<T>(runtime: &Runtime, future: impl Future<Output = T>) -> Option<T> {
    runtime.block_on(async {
        // The first turn looks at the sockets, and the second runs the tasks that this has woken.
        tokio::task::yield_now().await;
        tokio::select! {
            biased;
            output = future => Some(output),
            () = tokio::task::yield_now() => None,
        }
    })
}
