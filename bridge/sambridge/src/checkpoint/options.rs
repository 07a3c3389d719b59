//! When a run is to be saved.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::time::Duration;

const SAVE: u8 = 1;
const STOP: u8 = 2;

/// Where and when a run [saves](crate::Plan::checkpoints) its state. It also does so at its end.
///
/// ```
/// use sambridge::{Checkpoint, Checkpoints, Launcher, Scenario};
///
/// let text = r#"models.jobs = { type = "Generator", params = { period = 5 } }"#;
/// let plan = || Launcher::new().prepare(&Scenario::parse(text, "example.toml")?);
/// # let folder = tempfile::tempdir()?;
///
/// let mut run = plan()?.checkpoints(Checkpoints::new(folder.path()).every(10.0))?.start()?;
/// while run.step_until(25.0)?.is_some() {}
/// run.finish()?;
///
/// let mut run = plan()?.resume(&Checkpoint::open(folder.path())?)?.start()?;
/// assert_eq!(run.step()?.map(|cycle| cycle.time), Some(30.0));
/// # Ok::<(), sambridge::Fault>(())
/// ```
#[derive(Clone, Debug)]
pub struct Checkpoints {
    pub(crate) folder: PathBuf,
    pub(crate) every: Option<f64>,
    seconds: Option<Duration>,
    pub(crate) recover: u32,
    /// Clones share them.
    requests: Arc<AtomicU8>,
}

impl Checkpoints {
    /// Saves in `folder`, every ten minutes unless another interval of either kind is set.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            every: None,
            seconds: None,
            recover: 0,
            requests: Arc::default(),
        }
    }

    /// Saves at each multiple of this logical time, if anything has happened since the last.
    pub fn every(self, time: f64) -> Self {
        Self { every: Some(time), ..self }
    }

    /// Saves once so much wall time has passed since the last checkpoint.
    pub fn seconds(self, interval: Duration) -> Self {
        Self { seconds: Some(interval), ..self }
    }

    /// Up to so many times, answers the loss of a host that the run has started by starting all
    /// hosts again from the last checkpoint. The caller sees no cycle twice.
    pub fn recover(self, times: u32) -> Self {
        Self { recover: times, ..self }
    }

    /// Has the run that was given a clone of this save as soon as it can. Any thread may ask.
    pub fn request(&self) {
        self.requests.fetch_or(SAVE, Relaxed);
    }

    /// The same, after which its step ends with [`Interrupted`](crate::ErrorKind::Interrupted).
    pub fn request_stop(&self) {
        self.requests.fetch_or(STOP, Relaxed);
    }

    pub(crate) fn interval(&self) -> Option<Duration> {
        self.seconds.or(self.every.is_none().then_some(Duration::from_secs(600)))
    }

    #[inline]
    pub(crate) fn is_requested(&self) -> bool {
        self.requests.load(Relaxed) != 0
    }

    /// Returns whether one of them was to stop.
    pub(crate) fn take_requests(&self) -> bool {
        self.requests.swap(0, Relaxed) & STOP != 0
    }
}
