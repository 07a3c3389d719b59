//! How to wait for another thread or process that usually answers within microseconds.

use std::time::{Duration, Instant};

/// Spins, then yields, and then tells the caller to sleep.
///
/// Spinning helps only while the peer runs on another core, and yielding only while answers come
/// soon. Each is left out after it has failed, and tried again now and then, so that waiting costs
/// little with more processes than cores and nothing when idle.
#[derive(Default)]
pub(crate) struct Patience {
    spins: Backoff,
}

#[derive(Default)]
struct Backoff {
    skip: u32,
    penalty: u32,
}

impl Backoff {
    fn attempt(&mut self, attempt: impl FnOnce() -> bool) -> bool {
        if self.skip > 0 {
            self.skip -= 1;
            return false;
        }
        let success = attempt();
        self.penalty = if success { 0 } else { (self.penalty * 2 + 1).min(255) };
        self.skip = self.penalty / 2;
        success
    }
}

const SPINS: u32 = 128;
const YIELDING: Duration = Duration::from_micros(200);

impl Patience {
    /// Polls `ready` for a short while. Returns false if it is time to sleep.
    #[inline]
    pub fn wait(&mut self, mut ready: impl FnMut() -> bool) -> bool {
        let spin = |_| {
            std::hint::spin_loop();
            ready()
        };
        if self.spins.attempt(|| (0..SPINS).any(spin)) {
            return true;
        }
        let start = Instant::now();
        while !ready() {
            if start.elapsed() > YIELDING {
                return false;
            }
            std::thread::yield_now();
        }
        true
    }
}
