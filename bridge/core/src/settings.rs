use crate::limits;

/// How a simulation is set up. The same settings hold on every host and inside every adapter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Whether each cycle keeps its [`Event`](crate::Event)s. Off by default, because messages
    /// inside a host then have to travel.
    pub trace: bool,
    /// A decimal to whose nearest multiple the time of every event is rounded. None by default.
    pub resolution: Option<f64>,
    /// The cycles at one instant after which the run fails as stuck.
    pub max_cycles_per_instant: u64,
}

impl Settings {
    /// The default settings, with the trace on.
    pub fn traced() -> Self {
        Self { trace: true, ..Self::default() }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self { trace: false, resolution: None, max_cycles_per_instant: limits::CYCLES_PER_INSTANT }
    }
}
