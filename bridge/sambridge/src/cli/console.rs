//! What goes on beside a run: signals, the progress line, and keeping the trace file current.

use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};

use super::Status;
use crate::launch::print_output;
use crate::{Checkpoints, Error, Launcher, Monitor, Sinks, lock};

const BEAT: Duration = Duration::from_millis(100);
/// Shorter runs show no progress, and shorter waits are not mentioned.
const NOTICEABLE: Duration = Duration::from_secs(1);
/// A failure that the run takes longer than this to get to is shown beforehand.
const PROMPT: Duration = Duration::from_millis(200);
/// How long a run that has been ended may go on, in a model's transition or a blocked write.
const OVERDUE: Duration = Duration::from_secs(1);

/// The state that a run shares with the thread which attends to the user.
pub(super) struct Console {
    sinks: Sinks,
    pub checkpoints: Option<Checkpoints>,
    /// Whether the cycles have begun, and whether the run has been asked to save and stop.
    has_begun: AtomicBool,
    is_stopping: AtomicBool,
    /// Held by the thread that ends the process, for a run that does not return.
    giving_up: Mutex<()>,
    /// The bits of the time reached and of `until`.
    time: AtomicU64,
    until: AtomicU64,
    cycles: AtomicU64,
    /// The host being waited for, for how long, and when that was last said.
    waiting: Mutex<Option<(String, Duration, Instant)>>,
    /// The failure that has been shown before the run has got to it.
    shown: Mutex<Option<Error>>,
    interrupted: AtomicBool,
    concluded: AtomicBool,
    /// It draws nothing unless standard error is a terminal.
    bar: ProgressBar,
}

/// Whether we were started with `signal` ignored, as `nohup` does with SIGHUP.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

impl Console {
    /// Starts to attend to the run that the returned launcher prepares.
    pub fn start(
        launcher: Launcher,
        sinks: Sinks,
        checkpoints: Option<Checkpoints>,
    ) -> (Arc<Self>, Launcher) {
        let style = ProgressStyle::with_template("{spinner} {wide_msg}").expect("a valid template");
        let mut launcher = launcher.saves_on_signals(checkpoints.is_some());
        let console = Arc::new(Self {
            sinks,
            checkpoints,
            has_begun: AtomicBool::new(false),
            is_stopping: AtomicBool::new(false),
            giving_up: Mutex::default(),
            time: AtomicU64::new(0),
            until: AtomicU64::new(f64::INFINITY.to_bits()),
            cycles: AtomicU64::new(0),
            waiting: Mutex::default(),
            shown: Mutex::default(),
            interrupted: AtomicBool::new(false),
            concluded: AtomicBool::new(false),
            bar: ProgressBar::new_spinner().with_style(style),
        });
        let [waits, prints, beats, signalled, flushes] = [(); 5].map(|()| console.clone());
        let monitor = Monitor::new().on_wait(move |host, waited| {
            *lock(&waits.waiting) = Some((host.into(), waited, Instant::now()));
            Ok(())
        });
        // SIGXFSZ is caught so that a file size limit is an error like a full disk.
        let hangup = (!is_ignored(SIGHUP)).then_some(SIGHUP);
        let caught = [SIGINT, SIGTERM, SIGXFSZ].into_iter().chain(hangup);
        let caught = caught.chain(console.checkpoints.as_ref().map(|_| SIGUSR1));
        if let Ok(mut signals) = signal_hook::iterator::Signals::new(caught) {
            let monitor = monitor.clone();
            std::thread::spawn(move || {
                for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                    signalled.answer(signal, &monitor);
                }
            });
        }
        launcher.announces_waits = false;
        let launcher = launcher.monitor(monitor.clone()).on_output(move |host, line| {
            prints.sinks.add_line(host, line);
            match prints.bar.message().is_empty() {
                true => print_output(host, line),
                false => prints.bar.suspend(|| print_output(host, line)),
            }
        });
        std::thread::spawn(move || beats.attend(&monitor));
        // On a thread of its own, since a reader that has stalled blocks it.
        std::thread::spawn(move || flushes.keep_trace_current());
        (console, launcher)
    }

    /// A second SIGTERM does not cut a save short, since a script may pass on one that we have had.
    fn answer(&self, signal: i32, monitor: &Monitor) {
        match &self.checkpoints {
            Some(checkpoints) if signal == SIGUSR1 => checkpoints.request(),
            Some(checkpoints)
                if self.has_begun.load(Relaxed)
                    && (!self.is_stopping.swap(true, Relaxed) || signal != SIGINT) =>
            {
                checkpoints.request_stop();
                if signal == SIGINT {
                    self.say("saving a checkpoint; a second Ctrl-C stops the run without it");
                }
            }
            _ => {
                self.interrupted.store(true, Relaxed);
                monitor.interrupt();
            }
        }
    }

    /// Writes a line to standard error, clear of the progress line.
    pub fn say(&self, line: &str) {
        let _ = self.bar.suspend(|| std::io::stderr().write_all(format!("{line}\n").as_bytes()));
    }

    pub fn begin(&self, until: f64) {
        self.has_begun.store(true, Relaxed);
        self.until.store(until.to_bits(), Relaxed);
    }

    #[inline]
    pub fn note_cycle(&self, time: f64) {
        self.time.store(time.to_bits(), Relaxed);
        self.cycles.store(self.cycles.load(Relaxed) + 1, Relaxed);
    }

    /// Clears the progress line, before the outcome is printed.
    pub fn conclude(&self) {
        if self.concluded.swap(true, Relaxed) {
            // The other thread has given up on us, and is ending the process.
            drop(lock(&self.giving_up));
            std::thread::sleep(OVERDUE);
        }
        self.bar.finish_and_clear();
    }

    pub fn has_shown(&self, error: &Error) -> bool {
        // A lost host's error has since got the names of its models.
        let is_same = |shown: &Error| {
            (shown.time(), shown.model(), shown.host(), shown.help())
                == (error.time(), error.model(), error.host(), error.help())
        };
        lock(&self.shown).as_ref().is_some_and(is_same)
    }

    fn show_foreseen(&self, monitor: &Monitor) {
        let mut shown = lock(&self.shown);
        let foreseen = monitor.foreseen().filter(|(_, since)| since.elapsed() > PROMPT);
        if let Some((error, _)) =
            foreseen.filter(|_| shown.is_none() && !self.concluded.load(Relaxed))
        {
            self.say(&format!("error: {}", shown.insert(error)));
            self.say("the models that are behind now catch up, so that the trace is whole; Ctrl-C ends that");
        }
    }

    fn keep_trace_current(&self) {
        while !self.concluded.load(Relaxed) {
            // The run meets a failure again at its next write.
            let _ = self.sinks.flush();
            std::thread::sleep(BEAT);
        }
    }

    fn attend(&self, monitor: &Monitor) {
        let start = Instant::now();
        // Models that catch up with a lost host are waited for, as long as they get on.
        let mut moved = (0, start);
        while !self.concluded.load(Relaxed) {
            if start.elapsed() > NOTICEABLE && !self.bar.is_hidden() && !self.bar.is_finished() {
                self.bar.set_message(self.progress());
                self.bar.tick();
            }
            if self.has_begun.load(Relaxed) {
                let [time, until] = self.times();
                crate::oversight::tell_progress("time", time, until);
            }
            self.show_foreseen(monitor);
            let overdue = monitor.raised_at().is_some_and(|raised| raised.elapsed() > OVERDUE);
            if moved.0 != self.cycles.load(Relaxed) {
                moved = (self.cycles.load(Relaxed), Instant::now());
            }
            // So is a slow reader of the trace, unless the user says otherwise.
            let is_stuck = overdue && moved.1.elapsed() > OVERDUE;
            let idle_trace = is_stuck.then(|| self.sinks.idle_trace()).flatten();
            let overdue = idle_trace.is_some() || overdue && self.interrupted.load(Relaxed);
            let fatal = monitor.check().err().filter(|error| overdue && monitor.is_fatal(error));
            if let Some(error) = fatal.filter(|_| !self.concluded.swap(true, Relaxed)) {
                self.bar.finish_and_clear();
                let error = error.at_time(f64::from_bits(self.time.load(Relaxed)));
                // Held to the end, so that a run which returns after all does not cut this short.
                let _giving_up = lock(&self.giving_up);
                let status = Status::FAILED.after(&error);
                if let Err(error) = self.sinks.close(Some(&error)) {
                    Status::FAILED.after(&error);
                }
                // The hosts' guardians see this process end, and stop them.
                signal_hook::low_level::exit(status.code().into());
            }
            std::thread::sleep(BEAT);
        }
    }

    fn times(&self) -> [f64; 2] {
        [&self.time, &self.until].map(|bits| f64::from_bits(bits.load(Relaxed)))
    }

    fn progress(&self) -> String {
        let [time, until] = self.times();
        let mut line = format!("t = {time}");
        if until.is_finite() && until > 0.0 {
            line += &format!(" of {until} ({:.0}%)", 100.0 * time / until);
        }
        line += &format!(", {} cycles", self.cycles.load(Relaxed));
        match &*lock(&self.waiting) {
            Some((host, waited, said)) if *waited >= NOTICEABLE && said.elapsed() < 2 * BEAT => {
                format!("{line}, waiting for host `{host}` for {} s", waited.as_secs())
            }
            _ => line,
        }
    }
}
