//! Logical time that follows the wall clock.

mod clock;
mod sender;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use clock::Clock;
use clock::SystemClock;
pub use sender::Sender;
use sender::{Arrival, Inbox};

use crate::read::inputs::{End, Input, Moment};
use crate::write::recording::Recorder;
use crate::{Cycle, Error, ErrorKind, Result, Runnable};

/// How long a wait goes without a look at what could end it.
const TICK: Duration = Duration::from_millis(20);

type OnWait = dyn FnMut() -> Result<()> + Send;

/// Runs each cycle when the wall clock reaches its time, and lets other threads send inputs.
///
/// The clock starts at the first step and never stops. Every cycle is due at a time that counts
/// from there, so a late one does not delay the next.
///
/// ```
/// use sambridge::{Coupled, RealTime, Simulation, builtin::Processor};
///
/// let mut top = Coupled::new();
/// top.add_input("in")?.add_output("out")?.add("worker", Processor::new(2.0))?;
/// top.couple("in", "worker.in")?.couple("worker.out", "out")?;
/// let mut simulation = Simulation::new(top)?;
///
/// // A hundred time units a second.
/// let mut real_time = RealTime::new(100.0)?;
/// let sender = real_time.sender(&simulation);
/// std::thread::spawn(move || sender.send("in", "a job"));
///
/// let mut done = Vec::new();
/// while let Some(cycle) = real_time.step_until(&mut simulation, f64::INFINITY)? {
///     done.extend(cycle.outputs.iter().map(|event| event.value.clone()));
/// }
/// assert_eq!(done, ["a job".into()]);
/// # Ok::<(), sambridge::Error>(())
/// ```
pub struct RealTime {
    factor: f64,
    tolerance: Duration,
    inbox: Arc<Inbox>,
    on_wait: Option<Box<OnWait>>,
    recorder: Option<Recorder>,
    /// The wall clock and the logical time at the first step.
    origin: Option<(Duration, f64)>,
    coming: Moment,
    pacing: Pacing,
}

/// How well a run has kept to the wall clock. A cycle's lateness is from its due time to its start.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pacing {
    /// The cycles so far.
    pub cycles: u64,
    /// Those whose lateness was above the [tolerance](RealTime::tolerance).
    pub late: u64,
    /// The greatest lateness.
    pub worst: Duration,
    /// The lateness of the last cycle.
    pub last: Duration,
    /// The time spent waiting for the clock or for input.
    pub idle: Duration,
    /// The live inputs that have been taken.
    pub inputs: u64,
}

impl RealTime {
    /// Lets `factor` time units pass in a second.
    pub fn new(factor: f64) -> Result<Self> {
        Self::with_clock(factor, SystemClock(Instant::now()))
    }

    /// As [`new`](Self::new), in the seconds of another clock.
    pub fn with_clock(factor: f64, clock: impl Clock) -> Result<Self> {
        if !(factor > 0.0 && factor.is_finite()) {
            return Err(Error::invalid(format!("time cannot pass at {factor} units a second"))
                .with_help("the factor is a finite number above zero"));
        }
        Ok(Self {
            factor,
            tolerance: Duration::from_millis(10),
            inbox: Inbox::new(clock),
            on_wait: None,
            recorder: None,
            origin: None,
            coming: Moment::default(),
            pacing: Pacing::default(),
        })
    }

    /// The lateness above which a cycle counts as late: 10 ms by default.
    pub fn tolerance(mut self, tolerance: Duration) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Has `callback` called about 50 times a second during a long wait, on the waiting thread. An
    /// error from it ends the step, and a later step takes up the wait again.
    pub fn on_wait(mut self, callback: impl FnMut() -> Result<()> + Send + 'static) -> Self {
        self.on_wait = Some(Box::new(callback));
        self
    }

    /// Writes each input that is taken to this file, for a [`Replay`](crate::Replay).
    pub fn record(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.start_recording(path.as_ref()).map(|_| self)
    }

    pub(crate) fn start_recording(&mut self, path: &Path) -> Result<Recorder> {
        Ok(self.recorder.insert(Recorder::create(path)?).clone())
    }

    /// A way into the top-level inputs of `run`. What is sent before the first step arrives then.
    pub fn sender(&self, run: &(impl Runnable + ?Sized)) -> Sender {
        Sender::new(self.inbox.clone(), Arc::new(run.input_check()))
    }

    /// How well the run has kept to the clock so far.
    pub fn pacing(&self) -> &Pacing {
        &self.pacing
    }

    /// Waits until the next cycle is due or an input arrives, and runs that cycle.
    ///
    /// It returns none when the clock reaches `until`, and at once when nothing more can happen:
    /// a model has ended the run, or all are passive and there is no [`Sender`].
    pub fn step_until<'a>(
        &mut self,
        run: &'a mut (impl Runnable + ?Sized),
        until: f64,
    ) -> Result<Option<Cycle<'a>>> {
        let began = self.inbox.clock.now();
        let waited = self.wait(run, until, began);
        self.pacing.idle += self.inbox.clock.now().saturating_sub(began);
        let lateness = waited?;
        let reached = run.simulation().time();
        let outcome = run.advance(until);
        let end = match &outcome {
            Ok(Some(cycle)) => {
                self.note(lateness);
                self.coming = self.coming.past(cycle.time);
                Some(End::Before(self.coming))
            }
            Ok(None) => {
                Some(End::After(if until.is_finite() { until.max(reached) } else { reached }))
            }
            // A replay would not meet these, and has to stop where the run did.
            Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Host) => {
                return outcome;
            }
            Err(_) => None,
        };
        self.recorder.iter().for_each(|recorder| recorder.set_end(end));
        outcome
    }

    /// Takes no more input, and ends the recording with where the run stopped. Dropping does so
    /// too, but cannot report a failure.
    pub fn finish(&mut self) -> Result<()> {
        self.inbox.queue().closed = true;
        self.recorder.take().map_or(Ok(()), |recorder| recorder.close())
    }

    fn note(&mut self, lateness: Duration) {
        let pacing = &mut self.pacing;
        pacing.cycles += 1;
        pacing.late += u64::from(lateness > self.tolerance);
        (pacing.worst, pacing.last) = (pacing.worst.max(lateness), lateness);
    }

    /// Waits for the next cycle or for `until`, and returns by how much it has missed that.
    fn wait(
        &mut self,
        run: &mut (impl Runnable + ?Sized),
        until: f64,
        began: Duration,
    ) -> Result<Duration> {
        let mut attended = began;
        let (start, first) = *self.origin.get_or_insert((began, run.simulation().time()));
        loop {
            run.attend()?;
            if run.simulation().has_ended() || until.is_nan() {
                return Ok(Duration::ZERO);
            }
            // Before the queue is read, so that no input from before now can be left behind.
            let now = self.inbox.clock.now();
            let more_may_come = self.take_inputs(run, until, (start, first))?;
            let next = run.simulation().next_time();
            if next == f64::INFINITY && !more_may_come {
                return Ok(Duration::ZERO);
            }
            let due = Duration::try_from_secs_f64((next.min(until) - first).max(0.0) / self.factor);
            let due = start.saturating_add(due.unwrap_or(Duration::MAX));
            if now >= due {
                return Ok(now - due);
            }
            match self.on_wait.as_mut().filter(|_| now >= attended + TICK) {
                Some(callback) => callback().map(|()| attended = now)?,
                None => self.inbox.clock.pause(TICK.min(due - now)),
            }
        }
    }

    /// Injects the inputs that the next cycle is to take. Returns whether there can be others.
    fn take_inputs(
        &mut self,
        run: &mut (impl Runnable + ?Sized),
        until: f64,
        (start, first): (Duration, f64),
    ) -> Result<bool> {
        loop {
            let (reached, next) = (run.simulation().time(), run.simulation().next_time());
            let time = |at: Duration| {
                (first + at.saturating_sub(start).as_secs_f64() * self.factor).max(reached)
            };
            let mut queue = self.inbox.queue();
            let arrival =
                queue.arrivals.pop_front_if(|arrival| time(arrival.at) <= next.min(until));
            let Some(Arrival { at, port, value }) = arrival else {
                queue.receiver = Some(std::thread::current());
                return Ok(!queue.arrivals.is_empty() || (queue.senders > 0 && !queue.closed));
            };
            drop(queue);
            run.inject_value(time(at), &port, &value)?;
            self.pacing.inputs += 1;
            // Not `time(at)`, which the run's resolution may have rounded.
            let moment = self.coming.at(run.simulation().next_time());
            let input = Input { moment, port, value };
            self.recorder.iter().try_for_each(|recorder| recorder.write(&input))?;
        }
    }
}

impl Drop for RealTime {
    fn drop(&mut self) {
        let _ = self.finish();
    }
}
