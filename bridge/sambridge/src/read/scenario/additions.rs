//! A model that an executive adds. Its message is read as that model's table in a scenario.

use std::sync::Arc;

use sambridge_core::NamedTypes;
use sambridge_core::executive::Addition;

use super::document::{At, Content, Entry, Mistake, Node};
use super::include::Chain;
use super::models::Reader;
use super::spec::{CoupledSpec, Scope, join};
use super::{coupling, spec::Spec};
use crate::{Calendar, Error, streams};

/// What of a scenario's top holds for the models that are added to it.
#[derive(Clone)]
pub(crate) struct Additions {
    calendar: Calendar,
    resolution: Option<f64>,
    pub types: Arc<NamedTypes>,
}

impl Additions {
    pub fn new(spec: &Spec) -> Self {
        Self {
            calendar: spec.scope.calendar.clone(),
            resolution: spec.settings.resolution,
            types: spec.types.clone(),
        }
    }

    /// The same within a model that starts at `time`.
    pub fn later(&self, time: f64) -> crate::Result<Self> {
        let calendar = self
            .calendar
            .date_of(time)
            .into_iter()
            .try_fold(self.calendar.clone(), Calendar::with_start)?;
        Ok(Self { calendar, ..self.clone() })
    }

    /// A coupled model at `path` whose only child is the new one, which starts at our time 0.
    pub fn read(
        &self,
        addition: &Addition<'_>,
        path: &str,
        around: &Scope,
    ) -> Result<CoupledSpec, Mistake> {
        let refusal =
            |why: &str, help: &str| Err((At::Stated, Error::invalid(why).with_help(help)));
        let mut scope = around.clone();
        scope.life = streams::seed_of(&addition.number.to_string(), scope.life);
        if let Some(start) = self.calendar.date_of(0.0) {
            scope.calendar =
                scope.calendar.with_start(start).map_err(|error| (At::Stated, error))?;
        }
        let mut node = Node::from_value(addition.change, &At::Stated);
        if let Content::Table(entries) = &mut node.content {
            entries.retain(|entry| entry.key != "add");
        }
        let entry = Entry { key: addition.name.into(), at: At::Stated, node };
        let mut reader = Reader::new(Chain::default(), &self.calendar, self.resolution);
        reader.types = self.types.clone();
        let child = reader.child(&entry, &join(path, addition.name), &Arc::new(scope))?;
        if child.copies.is_some() {
            return refusal("a change adds one model", "add each copy by its name, as `car[0]`");
        }
        if !reader.hosts.is_empty() {
            let help = "move its `[hosts]` to the scenario that is run: it can use those by name";
            return refusal("a scenario that is added cannot start hosts", help);
        }
        let spec = CoupledSpec { models: [(entry.key, child)].into(), ..CoupledSpec::default() };
        coupling::check_models(&spec, &spec, path).map(|()| spec)
    }
}
