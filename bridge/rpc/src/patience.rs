//! How to wait for another thread or process that usually answers within microseconds.

use std::time::{Duration, Instant};

/// Spins, then yields, and then tells the caller to sleep.
///
/// Spinning helps only while the peer runs on another core. Yielding helps only while whoever gets
/// the core gives it back soon, which an unrelated busy process does not. So each is left out after
/// it has failed, and tried again now and then.
#[derive(Default)]
pub(crate) struct Patience {
    /// How many waits go without spinning now, and how many did after the last failure.
    unspun: u32,
    spin_penalty: u32,
    /// Until when waits go without yielding, and that pause as a multiple of the last loss.
    unyielding: Option<Instant>,
    yield_penalty: u32,
    /// The waits since a yield last came back late.
    timely: u32,
}

const SPINS: u32 = 128;
const YIELDING: Duration = Duration::from_micros(200);
/// A yield this long has cost a time slice, where a sleeper would have been woken at once.
const LATE: Duration = Duration::from_millis(1);
/// After this many timely waits, a late one is taken for chance.
const FORGIVEN: u32 = 64;
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

impl Patience {
    /// Polls `ready` for a short while. Returns false if it is time to sleep.
    #[inline]
    pub fn wait(&mut self, mut ready: impl FnMut() -> bool) -> bool {
        ready() || self.spin(&mut ready) || self.give_way(&mut ready)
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
        self.spin_penalty = if success { 0 } else { (self.spin_penalty * 2 + 1).min(255) };
        self.unspun = self.spin_penalty / 2;
        success
    }

    fn give_way(&mut self, ready: &mut impl FnMut() -> bool) -> bool {
        let start = Instant::now();
        if self.unyielding.is_some_and(|until| start < until) {
            return false;
        }
        let (success, waited) = loop {
            std::thread::yield_now();
            let (success, waited) = (ready(), start.elapsed());
            if success || waited > YIELDING {
                break (success, waited);
            }
        };
        if waited < LATE {
            self.timely = self.timely.saturating_add(1);
        } else {
            let repeated = std::mem::take(&mut self.timely) < FORGIVEN;
            self.yield_penalty = if repeated { (self.yield_penalty * 4 + 1).min(100) } else { 0 };
            let pause = (waited * self.yield_penalty).min(LONGEST_PAUSE);
            self.unyielding = Some(start + waited + pause);
        }
        success
    }
}
