//! When a run saves its state, and what it puts into a checkpoint.
//!
//! A checkpoint needs all models at one time, with that instant's cycles done. So hosts run ahead only
//! as far as the next *stop*: a multiple of the logical interval, or on request the furthest time that
//! any of them has reached.

use std::collections::VecDeque;
use std::fs::File;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use sambridge_core::saved::{self, SavedSimulation};

use super::replay::Tally;
use crate::checkpoint::{Content, Folder};
use crate::{Checkpoint, Checkpoints, Error, ErrorKind, Grid, Result, Simulation, Text, Value};

/// What checkpoints have done in a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckpointSummary {
    /// The time of the checkpoint that it has gone on from, and how long it has taken to get there.
    pub resumed: Option<(f64, Duration)>,
    /// How many it has saved.
    pub saved: u64,
    /// The time and the file of the last of those.
    pub last: Option<(f64, PathBuf)>,
    /// The paths of the models that cannot save their state, and come back from their inputs.
    pub replayed: Vec<String>,
    /// The size of those inputs on the disk.
    pub recorded_bytes: u64,
    /// Each host whose loss it has recovered from, and the time of that loss.
    pub recovered: Vec<(String, f64)>,
}

/// Brings the outputs up to date. Returns how far they have got, and their files.
pub(crate) type MarkOutputs = Box<dyn Fn() -> Result<(Value, Vec<Arc<File>>)> + Send>;

/// How to save and to restore the global random generators of a driver's language.
pub(super) type Generators = (fn() -> Result<Value>, fn(&Value) -> Result<()>);

/// An input from a file that the simulation has been handed, with all up to and including it.
pub(super) struct Handed {
    pub arrival: f64,
    pub port: Text,
    pub value: Value,
    pub tally: Tally,
}

pub(super) struct Checkpointer {
    pub options: Checkpoints,
    pub folder: Folder,
    pub description: Value,
    pub mark_outputs: Option<MarkOutputs>,
    pub generators: Option<Generators>,
    /// Of a file's inputs: those that have arrived, those that wait, and the number of the rest.
    replayed: Tally,
    pub handed: VecDeque<Handed>,
    pub inputs_left: usize,
    grid: Option<Grid>,
    /// The next multiple of the logical interval, and the stop for a request.
    boundary: f64,
    requested: Option<f64>,
    /// How far the caller lets the models run ahead.
    ahead_to: f64,
    /// The time and the cycles of the last checkpoint, unless input has been injected since.
    pub saved: Option<(f64, u64)>,
    /// Starts the wall time's interval again.
    timer: Option<mpsc::Sender<()>>,
}

impl Checkpointer {
    pub fn new(
        options: Checkpoints,
        description: Value,
        resumed: Option<&Checkpoint>,
    ) -> Result<Self> {
        let grid = options.every.map(Grid::new).transpose().map_err(|_| {
            Error::invalid("the logical time between checkpoints must be finite and above zero")
        })?;
        let folder = Folder::open(&options, resumed)?;
        let own = resumed.filter(|it| folder.holds(it)).map(|it| &it.content.simulation);
        let mut new = Self {
            saved: own.map(|saved| (saved.time, saved.cycles)),
            replayed: resumed.map(|it| it.content.replayed).unwrap_or_default(),
            options,
            folder,
            description,
            mark_outputs: None,
            generators: None,
            handed: VecDeque::new(),
            inputs_left: 0,
            grid,
            boundary: 0.0,
            requested: None,
            ahead_to: 0.0,
            timer: None,
        };
        new.boundary = new.multiple_from(resumed.map_or(0.0, Checkpoint::time).next_up());
        Ok(new)
    }

    pub fn start_timer(&mut self) -> Result<()> {
        let Some(interval) = self.options.interval() else { return Ok(()) };
        let ((timer, restarts), options) = (mpsc::channel(), self.options.clone());
        let tick = move || {
            loop {
                let restarted = restarts.recv_timeout(interval).or_else(|_| {
                    options.request();
                    restarts.recv()
                });
                if restarted.is_err() {
                    return;
                }
            }
        };
        let started = std::thread::Builder::new().spawn(tick);
        started.map_err(|error| {
            Error::new(ErrorKind::Io, format!("no thread can be started: {error}"))
        })?;
        self.timer = Some(timer);
        Ok(())
    }

    /// The first multiple of the logical interval that is not before `time`.
    fn multiple_from(&self, time: f64) -> f64 {
        let Some(grid) = &self.grid else { return f64::INFINITY };
        let below = (time / grid.step()).min(1e15) as u64;
        (below..below + 3).map(|k| grid.point(k)).find(|&point| point >= time).unwrap_or(time)
    }

    fn stop(&self) -> f64 {
        self.requested.map_or(self.boundary, |requested| requested.min(self.boundary))
    }

    pub fn run_ahead_to(&mut self, simulation: &mut Simulation, until: f64) {
        self.ahead_to = until;
        self.run_ahead(simulation);
    }

    pub fn run_ahead(&self, simulation: &mut Simulation) {
        simulation.run_ahead_to(self.ahead_to.min(self.stop()));
    }

    /// Notes that the caller has taken back its leave to run ahead.
    pub fn stay_level(&mut self) {
        self.ahead_to = 0.0;
    }

    pub fn note_replayed(&mut self, input: Handed, now: f64, left: usize) {
        self.forget_arrived(now.next_down());
        self.handed.push_back(input);
        self.inputs_left = left;
    }

    fn forget_arrived(&mut self, time: f64) {
        while let Some(input) = self.handed.pop_front_if(|input| input.arrival <= time) {
            self.replayed = input.tally;
        }
    }

    #[inline]
    pub fn record(&mut self, simulation: &mut Simulation) -> Result<()> {
        simulation.take_recorded().try_for_each(|batch| self.folder.record(&batch))
    }

    /// Turns a request into a stop.
    #[inline]
    pub fn heed_requests(&mut self, simulation: &mut Simulation) {
        if self.options.is_requested() && self.requested.is_none() {
            let reached = simulation.stop_running_ahead().unwrap_or(0.0);
            self.requested = Some(reached.max(simulation.time()));
        }
    }

    /// Before a step until `until`: whether the simulation stands at a stop.
    #[inline]
    pub fn is_due(&mut self, simulation: &mut Simulation, until: f64) -> Result<bool> {
        self.record(simulation)?;
        loop {
            let stop = self.stop();
            if stop > until || stop == f64::INFINITY || simulation.has_cycle_by(stop)? {
                return Ok(false);
            }
            let horizon = simulation.next_time().min(until);
            let is_idle = self.saved.is_some_and(|saved| saved.1 == simulation.cycles());
            if self.requested.is_some() || !is_idle {
                // With no `until`, a run's last cycle is the time that it reaches.
                if stop == self.boundary && horizon.is_finite() {
                    simulation.step_until(stop)?;
                }
                if stop == self.boundary {
                    self.boundary = self.multiple_from(stop.next_up());
                }
                return Ok(true);
            }
            if horizon == f64::INFINITY {
                return Ok(false);
            }
            self.boundary = self.multiple_from(horizon.max(stop.next_up()));
            self.run_ahead(simulation);
        }
    }

    /// Goes on after a stop. Returns whether the run has been asked to end there.
    pub fn leave_stop(&mut self, simulation: &mut Simulation) -> bool {
        let ends = self.options.take_requests();
        self.requested = None;
        self.timer.iter().for_each(|timer| _ = timer.send(()));
        if ends {
            self.stay_level();
        }
        self.run_ahead(simulation);
        ends
    }

    pub fn is_saved(&self, simulation: &Simulation) -> bool {
        self.saved == Some((simulation.time(), simulation.cycles()))
    }

    /// Takes the state, and begins to write it.
    pub fn save(&mut self, simulation: &mut Simulation) -> Result<Checkpoint> {
        let mut state = simulation.save()?;
        self.record(simulation)?;
        self.forget_arrived(state.time);
        self.leave_out_handed(&mut state);
        let (outputs, files) =
            self.mark_outputs.as_ref().map(|mark| mark()).transpose()?.unwrap_or_default();
        self.saved = Some((state.time, state.cycles));
        let content = Content {
            description: self.description.clone(),
            simulation: state,
            log: self.folder.extents(),
            replayed: self.replayed,
            inputs_left: self.inputs_left + self.handed.len(),
            outputs,
            generators: self.generators.map(|(save, _)| save()).transpose()?.unwrap_or_default(),
        };
        self.folder.write(content, files)
    }

    /// A resumed run reads them from its own file.
    fn leave_out_handed(&self, state: &mut SavedSimulation) {
        // As bytes, a NaN is equal to itself.
        let bytes = |value: &Value| saved::to_bytes(value).ok();
        let mut handed = self.handed.iter().peekable();
        let is_handed = state.injected.iter().map(|(time, port, value)| {
            let is_it = |it: &&Handed| {
                (it.arrival, &*it.port) == (*time, port) && bytes(&it.value) == bytes(value)
            };
            handed.next_if(is_it).is_some()
        });
        let mut is_handed = Vec::from_iter(is_handed).into_iter();
        state.injected.retain(|_| is_handed.next() == Some(false));
    }
}
