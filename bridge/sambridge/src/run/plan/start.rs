//! How a plan becomes a run: from time 0 or from a checkpoint, and keeping checkpoints or not.

use std::time::Instant;

use sambridge_core::network::Network;

use super::Plan;
use crate::checkpoint::description::Description;
use crate::run::checkpointing::{Checkpointer, Generators};
use crate::run::hosts::Hosts;
use crate::run::recovery::Recovery;
use crate::run::{Past, Run};
use crate::{Checkpoint, Checkpoints, Coupled, Error, Grid, Model, Result, Simulation, Value};

#[derive(Default)]
pub(super) struct Keeping {
    description: Option<Value>,
    resumed: Option<Checkpoint>,
    /// The options, until their folder is opened.
    options: Option<Checkpoints>,
    checkpointer: Option<Box<Checkpointer>>,
    generators: Option<Generators>,
}

impl Plan {
    /// Has the run keep checkpoints. A folder that holds some is refused at the start, unless the run
    /// [resumes](Self::resume) one of them.
    pub fn checkpoints(mut self, checkpoints: Checkpoints) -> Result<Self> {
        if checkpoints.recover > 0 && self.origin.is_none() {
            return Err(Error::invalid(
                "only a scenario's run can recover, since it has to make its models anew",
            ));
        }
        (self.settings.resumable, self.settings.records) = (true, true);
        self.keeping.options = Some(checkpoints);
        Ok(self)
    }

    /// Has the run go on from a checkpoint, under any placement. It is refused with the differences if
    /// a model, a parameter or a coupling has changed.
    pub fn resume(mut self, checkpoint: &Checkpoint) -> Result<Self> {
        let (path, time) = (checkpoint.path().display(), checkpoint.time());
        let changes =
            Description::differences(&checkpoint.content.description, &self.description()?)?;
        if !changes.is_empty() {
            let message =
                format!("the checkpoint `{path}` is that of another run\n{}", changes.join("\n"));
            return Err(Error::invalid(message)
                .with_help("only hosts, `until` and later inputs may change"));
        }
        if self.until < time {
            let message =
                format!("`until` is {}, and the checkpoint `{path}` is of t = {time}", self.until);
            return Err(Error::invalid(message).with_help("set a later `until`"));
        }
        (self.settings.resumable, self.keeping.resumed) = (true, Some(checkpoint.clone()));
        Ok(self)
    }

    /// Has checkpoints hold the global random generators of a driver's language.
    #[doc(hidden)]
    pub fn with_generators(
        mut self,
        save: fn() -> Result<Value>,
        restore: fn(&Value) -> Result<()>,
    ) -> Self {
        self.keeping.generators = Some((save, restore));
        self
    }

    pub(crate) fn description(&mut self) -> Result<Value> {
        if self.keeping.description.is_none() {
            let described =
                Description::new(&self.network, &self.recipes, &self.settings, self.calendar());
            self.keeping.description = Some(described?.to_value()?);
        }
        Ok(self.keeping.description.clone().unwrap_or_default())
    }

    pub(super) fn past(&self) -> Option<Past> {
        let resolution = self.settings.resolution.and_then(|step| Grid::new(step).ok());
        let resumed = self.keeping.resumed.as_ref()?;
        Some(Past { time: resumed.time(), resolution, tally: resumed.content.replayed })
    }

    /// Opens the folder for checkpoints, if there is one and it is not open yet.
    pub(in crate::run) fn open_folder(&mut self) -> Result<()> {
        if let Some(options) = self.keeping.options.take() {
            let opened =
                Checkpointer::new(options, self.description()?, self.keeping.resumed.as_ref())?;
            self.keeping.checkpointer = Some(opened.into());
        }
        Ok(())
    }

    pub(in crate::run) fn into_network(self) -> (Network<Box<dyn Model>>, Hosts) {
        (self.network, self.hosts)
    }

    /// Initializes every model, and then brings it to the checkpoint if the run resumes one.
    pub fn start(mut self) -> Result<Run> {
        self.open_folder()?;
        let (input_check, began) = (self.input_check(), Instant::now());
        let Self { network, settings, until, context, hosts, origin, keeping, recipes, .. } = self;
        drop(recipes);
        let Keeping { resumed, mut checkpointer, generators, .. } = keeping;
        let origin =
            origin.filter(|_| checkpointer.as_ref().is_some_and(|it| it.options.recover > 0));
        let recovery = origin.map(|(launcher, scenario)| {
            hosts.monitor.set_recoverable(hosts.started());
            Box::new(Recovery::new(launcher, scenario, settings.clone(), resumed.clone()))
        });
        let time = resumed.as_ref().map_or(0.0, Checkpoint::time);
        let fail = |error: Error| hosts.fail(error.at_time(time));
        let begun = Simulation::from_network(network, settings).map_err(|it| fail(it.at_time(0.0)));
        let begun = begun.and_then(|mut simulation| {
            // A request to save has to be met soon.
            simulation.keep_near(checkpointer.is_some());
            if let Some(saved) = &resumed {
                simulation.restore(&saved.content.simulation, saved.recorded()).map_err(fail)?;
                generators.map_or(Ok(()), |(_, restore)| restore(&saved.content.generators))?;
            }
            Ok(simulation)
        });
        let (simulation, failure) = match begun {
            Ok(simulation) => (simulation, None),
            Err(error) => (Simulation::new(Coupled::new())?, Some(error)),
        };
        if let Some(checkpointer) = &mut checkpointer {
            checkpointer.generators = generators;
            checkpointer.start_timer()?;
        }
        let mut run = Run::new(simulation, until, input_check, context, hosts);
        (run.checkpointer, run.recovery) = (checkpointer, recovery);
        failure.map_or(Ok(()), |error| run.recover(error))?;
        if let Some(saved) = resumed {
            run.checkpoints.resumed = Some((time, began.elapsed()));
            run.checkpoints.replayed =
                saved.content.simulation.replayed().map(Into::into).collect();
            run.checkpoints.recorded_bytes = saved.recorded_bytes();
        }
        Ok(run)
    }
}
