//! An adapter's own times, beside those of a parent that may round them.

use std::cell::Cell;

use sambridge_core::advance_between;
use serde::{Deserialize, Serialize};

/// The times of an adapter's last transition and next event.
///
/// They stay exact under a parent with a resolution, so that its rounding does not add up.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Clock {
    pub last: f64,
    pub next: f64,
    /// The parent's time for the latest call. It bounds only the time that we report.
    parent: Cell<f64>,
}

impl Clock {
    pub fn new() -> Self {
        Self { last: 0.0, next: f64::INFINITY, parent: Cell::new(0.0) }
    }

    /// Notes the parent's time for the coming event, which an internal transition is not told.
    pub fn announce(&self, parent: f64) {
        self.parent.set(parent);
    }

    /// Moves to the next event, and returns its time.
    pub fn reach_event(&mut self) -> f64 {
        self.last = self.next;
        self.last
    }

    /// Moves to an input that the parent places before the next event, and returns its time.
    pub fn reach_input(&mut self, parent: f64) -> f64 {
        self.parent.set(parent);
        self.last = parent.min(self.next.next_down()).max(self.last);
        self.last
    }

    pub fn time_advance(&self) -> f64 {
        advance_between(self.last, self.next)
    }

    /// A parent that rounded the last event up may already be past the next, which is then due.
    pub fn next_time(&self) -> f64 {
        self.next.max(self.parent.get())
    }
}
