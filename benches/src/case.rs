//! What a benchmark is, apart from how it is timed.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// Any failure ends the benchmarks, so none needs telling apart.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Runs so many iterations, checks their result, and says how long they took.
pub type Trial = Box<dyn FnMut(u64) -> Result<Sample>>;

/// What the groups need to know to list their cases.
#[derive(Clone)]
pub struct Context {
    /// A program that begins with [`work_if_asked`](crate::work_if_asked).
    pub worker: PathBuf,
    /// The checkout in which `make bench` has installed the peers. Without it all are missing.
    pub checkout: Option<PathBuf>,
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
    /// Whether one iteration is enough, because a reading is wanted and not the time.
    pub once: bool,
    /// Starts processes and builds models. It is not timed, and a filtered-out case never calls it.
    pub start: Box<dyn Fn() -> Result<Trial>>,
}

impl Case {
    pub(crate) fn new<T>(id: String, start: impl Fn() -> Result<T> + 'static) -> Self
    where
        T: FnMut(u64) -> Result<Sample> + 'static,
    {
        let start = Box::new(move || Ok(Box::new(start()?) as Trial));
        Self { id, missing: None, once: false, start }
    }

    /// A case that needs something which `make bench` installs at `path` in the checkout, and which
    /// `start` is given.
    pub(crate) fn needing<T>(
        context: &Context,
        path: &str,
        id: String,
        start: impl Fn(&Path) -> Result<T> + 'static,
    ) -> Self
    where
        T: FnMut(u64) -> Result<Sample> + 'static,
    {
        let found = context.checkout.as_ref().map(|root| root.join(path)).filter(|at| at.exists());
        let missing = found.is_none().then(|| format!("not installed: there is no `{path}`"));
        Self { missing, ..Self::new(id, move || start(found.as_ref().ok_or("not installed")?)) }
    }

    /// A case that builds its simulation anew for each iteration.
    pub(crate) fn repeating(
        id: String,
        once: impl Fn() -> Result<Sample> + Clone + 'static,
    ) -> Self {
        Self::new(id, move || {
            let once = once.clone();
            Ok(move |iterations| Sample::repeat(iterations, &once))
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

    /// The sum of the times, with the last readings.
    pub(crate) fn repeat(iterations: u64, mut once: impl FnMut() -> Result<Self>) -> Result<Self> {
        (0..iterations).try_fold(Self::default(), |sum, _| {
            once().map(|last| Self { seconds: sum.seconds + last.seconds, ..last })
        })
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
