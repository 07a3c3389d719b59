//! How far in logical time a part may be ahead of the slowest, if the run may have to stop soon.
//!
//! A count of its own cycles does not tell: one row of a series can be hours of work for its receiver.

use std::time::{Duration, Instant};

/// The others should catch up within this time, or within so many of their longest cycles, which
/// lets slow parts work at once.
const CATCHING_UP: Duration = Duration::from_secs(1);
const CYCLES: u32 = 4;
/// The first cycles say little about the pace, so the lead is at most so many times the way so far.
const GROWTH: f64 = 8.0;

#[derive(Default)]
pub(super) struct Lead {
    /// The slowest part's first time, and its latest one with the moment that it got there.
    origin: Option<f64>,
    latest: Option<(f64, Instant)>,
    /// How long it has taken from the one to the other, and its longest stay at one time.
    spent: Duration,
    longest: Duration,
    reach: f64,
}

impl Lead {
    /// The time between two stretches does not count.
    pub fn pause(&mut self) {
        self.latest = None;
    }

    /// The time through which parts may run while the slowest is at `time`. It changes only when
    /// that does, since a new limit is a reason for a new grant.
    pub fn reach(&mut self, time: f64) -> f64 {
        if time.is_finite() && self.latest.is_none_or(|(latest, _)| time > latest) {
            let now = Instant::now();
            let stay = self.latest.replace((time, now)).map_or(Duration::ZERO, |it| now - it.1);
            (self.spent, self.longest) = (self.spent + stay, self.longest.max(stay));
            let share = CATCHING_UP.max(self.longest * CYCLES).div_duration_f64(self.spent);
            let way = time - *self.origin.get_or_insert(time);
            self.reach = self.reach.max(time + way * share.min(GROWTH));
        }
        self.reach.max(time)
    }
}
