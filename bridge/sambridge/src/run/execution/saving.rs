//! The steps of a run that keeps checkpoints.

use super::Run;
use crate::checkpoint::description::Description;
use crate::run::checkpointing::Checkpointer;
use crate::run::recovery::Injection;
use crate::{Checkpoint, Cycle, Error, ErrorKind, Result, Simulation, Value};

impl Run {
    /// Saves a checkpoint now, and waits until it is on the disk. The plan has to have been given its
    /// [`checkpoints`](crate::Plan::checkpoints), and all cycles at the time reached have to be done.
    pub fn save(&mut self) -> Result<Checkpoint> {
        let checkpoint = self.recovering(Self::begin_to_save)?;
        self.written().map(|()| checkpoint)
    }

    fn checkpointer(checkpointer: &mut Option<Box<Checkpointer>>) -> Result<&mut Checkpointer> {
        checkpointer.as_deref_mut().ok_or_else(|| {
            Error::invalid("this run keeps no checkpoints").with_help(
                "give it a folder for them as it starts, since it has to keep inputs from then on",
            )
        })
    }

    fn begin_to_save(&mut self) -> Result<Checkpoint> {
        let checkpointer = Self::checkpointer(&mut self.checkpointer)?;
        let checkpoint =
            checkpointer.save(&mut self.simulation).map_err(|error| match error.kind() {
                ErrorKind::Order | ErrorKind::Io => error,
                _ => self.hosts.fail(error),
            })?;
        self.recovery.iter_mut().for_each(|it| it.move_base(&checkpoint, checkpointer));
        self.checkpoints.saved += 1;
        self.checkpoints.last = Some((checkpoint.time(), checkpoint.path().into()));
        self.checkpoints.recorded_bytes = checkpoint.recorded_bytes();
        if self.checkpoints.saved == 1 {
            self.checkpoints.replayed =
                checkpoint.content.simulation.replayed().map(Into::into).collect();
        }
        Ok(checkpoint)
    }

    /// Waits for the last checkpoint.
    pub(super) fn written(&mut self) -> Result<()> {
        self.checkpointer.iter_mut().try_for_each(|it| {
            it.folder.wait();
            it.folder.check()
        })
    }

    /// Saves what has not been saved, if that can be done now. A failure to write it is left for
    /// [`finish`](Self::finish) to tell, so that it does not cost the results.
    pub(crate) fn save_at_end(&mut self) -> Result<()> {
        let is_new = self.checkpointer.as_ref().is_some_and(|it| !it.is_saved(&self.simulation));
        if is_new && self.simulation.is_between_instants() {
            self.recovering(Self::begin_to_save)?;
        }
        let _ = self.written();
        Ok(())
    }

    #[cfg(feature = "report")]
    pub(crate) fn set_outputs(&mut self, mark: crate::run::MarkOutputs, inputs_left: usize) {
        if let Some(checkpointer) = &mut self.checkpointer {
            (checkpointer.mark_outputs, checkpointer.inputs_left) = (Some(mark), inputs_left);
        }
    }

    pub(super) fn note_injection(&mut self, time: f64, port: usize, value: Value) {
        self.checkpointer.iter_mut().for_each(|it| it.saved = None);
        if let Some(recovery) = &mut self.recovery {
            let after = (self.simulation.time(), self.simulation.cycles());
            let port = self.simulation.interface().inputs()[port].name().into();
            recovery.note_injection(Injection { after, time, port, value });
        }
    }

    pub(super) fn step_and_save(&mut self, until: f64) -> Result<Option<Cycle<'_>>> {
        let has_stepped = self.recovering(|run| {
            run.save_if_due(until)?;
            run.step_plainly(until).map(|cycle| cycle.is_some())
        })?;
        if !has_stepped {
            if until >= self.until || self.simulation.has_ended() {
                self.save_at_end()?;
            }
            return Ok(None);
        }
        let cycle = self.simulation.last_cycle();
        self.recovery.iter_mut().for_each(|recovery| recovery.note_cycle(&cycle));
        Ok(Some(cycle))
    }

    #[inline]
    pub(super) fn save_if_due(&mut self, until: f64) -> Result<()> {
        self.check_hosts()?;
        // Once for each step, so that the run gets on however often it is asked.
        self.checkpointer.iter_mut().for_each(|it| it.heed_requests(&mut self.simulation));
        while let Some(checkpointer) = self.checkpointer.as_mut().filter(|_| !until.is_nan())
            && checkpointer.is_due(&mut self.simulation, until).map_err(|it| self.hosts.fail(it))?
        {
            match checkpointer.is_saved(&self.simulation) {
                true => self.written()?,
                false => self.begin_to_save().map(drop)?,
            }
            let checkpointer = Self::checkpointer(&mut self.checkpointer)?;
            if checkpointer.leave_stop(&mut self.simulation) {
                let (time, folder) = (self.simulation.time(), checkpointer.options.folder.clone());
                let message =
                    format!("stopped at t = {time}, which is saved in `{}`", folder.display());
                return self.written().and(Err(Error::new(ErrorKind::Interrupted, message)));
            }
        }
        Ok(())
    }

    /// Does `work`, and does it again if the run has recovered from its failure.
    #[inline]
    pub(super) fn recovering<T>(&mut self, work: impl Fn(&mut Self) -> Result<T>) -> Result<T> {
        loop {
            match work(self) {
                Err(error) => self.recover(error)?,
                outcome => return outcome,
            }
        }
    }

    /// Returns the error if there is no recovery from it.
    #[cold]
    pub(in crate::run) fn recover(&mut self, mut error: Error) -> Result<()> {
        let (monitor, reached) =
            (self.hosts.monitor.clone(), (self.simulation.time(), self.simulation.cycles()));
        loop {
            let allowed = self.checkpointer.as_ref().map_or(0, |it| it.options.recover as usize);
            let Some(recovery) = self.recovery.as_ref().filter(|_| !monitor.is_fatal(&error))
            else {
                return Err(match self.checkpoints.recovered.len() {
                    0 => error,
                    times if times < allowed || error.kind() != ErrorKind::Host => error,
                    times => {
                        let message = format!(
                            "{}\nthe run has used up its recoveries: {times}",
                            error.message()
                        );
                        error.with_message(message)
                    }
                });
            };
            let (host, time) =
                (error.host().unwrap_or_default(), error.time().unwrap_or(reached.0));
            let base = recovery.base.as_ref().map_or(0.0, Checkpoint::time);
            let fate = error.message().lines().next().unwrap_or_default();
            recovery.launcher.tell(
                host,
                &format!("{fate} at t = {time}; all hosts start again from t = {base}"),
            );
            self.checkpoints.recovered.push((host.into(), time));
            self.simulation.give_up(error)?;
            self.hosts.uses.clear();
            if self.checkpoints.recovered.len() == allowed {
                monitor.set_recoverable(Vec::new());
            }
            monitor.reset();
            match self.start_again(reached) {
                Ok(()) => return Ok(()),
                Err(next) => error = self.hosts.fail(next),
            }
            self.simulation.give_up(error.clone())?;
        }
    }

    fn start_again(&mut self, reached: (f64, u64)) -> Result<()> {
        let checkpointer = Self::checkpointer(&mut self.checkpointer)?;
        let recovery = self.recovery.as_ref().expect("it has been looked at");
        let mut plan = recovery.launcher.clone().prepare(&recovery.scenario)?;
        let changes = Description::differences(&checkpointer.description, &plan.description()?)?;
        if !changes.is_empty() {
            return Err(Error::invalid(format!(
                "the run's files have changed since it began\n{}",
                changes.join("\n")
            )));
        }
        let (network, hosts) = plan.into_network();
        self.hosts = hosts;
        checkpointer.folder.go_back(recovery.base.as_ref())?;
        // Before the simulation is dropped, which would otherwise wait for its hosts.
        let raise = |error: Error| self.hosts.fail(error);
        let mut simulation =
            Simulation::from_network(network, recovery.settings.clone()).map_err(raise)?;
        simulation.keep_near(true);
        let restore =
            |base: &Checkpoint| simulation.restore(&base.content.simulation, base.recorded());
        recovery.base.iter().try_for_each(restore).map_err(raise)?;
        recovery
            .catch_up(&mut simulation, reached, checkpointer, &self.hosts.monitor)
            .map_err(raise)?;
        checkpointer.run_ahead(&mut simulation);
        self.simulation = simulation;
        self.setup = self.hosts.traffic();
        Ok(())
    }
}
