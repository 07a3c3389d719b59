//! What a benchmark is, apart from how it is timed.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::path::PathBuf;
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// Any failure ends the benchmarks, so none needs telling apart.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Runs so many iterations, checks their result, and says how long they took.
pub type Trial = Box<dyn FnMut(u64) -> Result<Sample>>;

/// What the groups need to know to list their cases.
#[derive(Clone)]
pub struct Context {
    /// The `bench-worker` program.
    pub worker: PathBuf,
    /// Whether sizes are cut down to what a debug build checks in a moment.
    pub small: bool,
}

impl Context {
    pub(crate) fn size<T>(&self, full: T, small: T) -> T {
        if self.small { small } else { full }
    }
}

/// One side of a comparison.
pub struct Case {
    /// `group/subject/side`, of letters, digits and hyphens.
    pub id: String,
    /// Why it cannot be measured here, if it cannot.
    pub missing: Option<String>,
    /// Starts processes and builds models. It is not timed, and a filtered-out case never calls it.
    pub start: Box<dyn Fn() -> Result<Trial>>,
}

impl Case {
    pub(crate) fn new<T>(id: String, start: impl Fn() -> Result<T> + 'static) -> Self
    where
        T: FnMut(u64) -> Result<Sample> + 'static,
    {
        Self { id, missing: None, start: Box::new(move || Ok(Box::new(start()?))) }
    }

    /// A case that builds its simulation anew for each iteration.
    pub(crate) fn repeating(
        id: String,
        once: impl Fn() -> Result<Sample> + Clone + 'static,
    ) -> Self {
        Self::new(id, move || {
            let once = once.clone();
            Ok(move |iterations| {
                (0..iterations).try_fold(Sample::default(), |sum, _| {
                    once().map(|last| Sample { seconds: sum.seconds + last.seconds, ..last })
                })
            })
        })
    }
}

/// The outcome of some iterations.
#[derive(Default, Serialize, Deserialize)]
pub struct Sample {
    /// The timed part of all of them together.
    pub seconds: f64,
    /// Other figures, which do not grow with the number of iterations.
    #[serde(default)]
    pub readings: BTreeMap<String, f64>,
}

impl Sample {
    pub(crate) fn time(work: impl FnOnce() -> Result<()>) -> Result<Self> {
        let start = Instant::now();
        work()?;
        Ok(Self { seconds: start.elapsed().as_secs_f64(), ..Self::default() })
    }

    pub(crate) fn with(mut self, name: &str, reading: f64) -> Self {
        self.readings.insert(name.into(), reading);
        self
    }
}

/// Fails unless a simulation has come to what it must.
pub(crate) fn check<T: PartialEq + Debug>(what: &str, found: T, expected: T) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(format!("{what}: expected {expected:?}, found {found:?}").into())
}
