use wildmatch::WildMatch;

use crate::limits;

/// How a simulation is set up. The same settings hold on every host and inside every adapter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Whether each cycle keeps its [`Event`](crate::Event)s. Off by default, because messages
    /// inside a host then have to travel.
    pub trace: bool,
    /// Limits the trace to the ports that match one of these, if there are any. A pattern matches
    /// `model.port` or any model above that port, and may hold `*` and `?`.
    pub watch: Vec<String>,
    /// Whether to measure the wall time of each model's work, and of the waits for each host.
    pub profile: bool,
    /// A decimal to whose nearest multiple the time of every event is rounded. None by default.
    pub resolution: Option<f64>,
    /// The cycles at one instant after which the run fails as stuck.
    pub max_cycles_per_instant: u64,
    /// Whether all models take every cycle together, so that no host runs ahead. It changes no
    /// result, and is off by default.
    pub lockstep: bool,
    /// Whether the run is saved or resumed, so that no model may be in a share that cannot be.
    #[doc(hidden)]
    pub resumable: bool,
    /// Whether to keep the inputs of the models that cannot save their state.
    #[doc(hidden)]
    pub records: bool,
    /// Whether the models may be removed, so that not even an event at the current time is certain.
    #[doc(hidden)]
    pub removable: bool,
}

impl Settings {
    /// Whether `pattern`, as in [`watch`](Self::watch), matches a model's port.
    #[doc(hidden)]
    pub fn matcher(pattern: &str) -> impl Fn(&str, &str) -> bool + use<> {
        let [itself, below] = [pattern, &format!("{pattern}.*")].map(WildMatch::new);
        move |model, port| {
            let path = format!("{model}.{port}");
            itself.matches(&path) || below.matches(&path)
        }
    }

    /// The default settings, with the trace on.
    pub fn traced() -> Self {
        Self { trace: true, ..Self::default() }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            trace: false,
            watch: Vec::new(),
            profile: false,
            resolution: None,
            max_cycles_per_instant: limits::CYCLES_PER_INSTANT,
            lockstep: false,
            resumable: false,
            records: false,
            removable: false,
        }
    }
}
