//! Makes the models that a scenario's executives add, as those of the scenario are made.

use std::collections::BTreeMap;
use std::sync::Arc;

use sambridge_core::executive::{self, Addition};

use super::jobs::Placement;
use super::{assemble, create};
use crate::read::scenario::additions::Additions;
use crate::read::scenario::instances::Instance;
use crate::read::scenario::spec::Scope;
use crate::{Connection, Coupled, Launcher, Result};

const JOB_TIMES: &str = "warning: its clock starts now, and so the `time` in a job is of no use to a \
    `Transducer`: couple that one's `arrived` too";

/// What it takes to make a model while the run goes on.
#[derive(Clone)]
pub(super) struct Supplies {
    pub site: Arc<(Launcher, BTreeMap<String, Connection>)>,
    pub additions: Additions,
}

/// That of the changing model at `path`.
pub(super) struct Workshop {
    pub supplies: Supplies,
    pub path: String,
    pub scope: Arc<Scope>,
    pub has_warned: bool,
}

impl executive::Workshop for Workshop {
    fn make(&mut self, addition: &Addition<'_>) -> Result<Coupled> {
        let Self { supplies: Supplies { site, additions }, path, scope, has_warned } = self;
        let supplies = Supplies { site: site.clone(), additions: additions.later(addition.time)? };
        let mut make = || {
            let spec = supplies.additions.read(addition, path, scope)?;
            let instances = spec.instances(path);
            let reads_clock =
                |it: &&Instance<'_>| ["Generator", "Transducer"].contains(&&*it.atomic.type_name);
            if let Some(Instance { path, .. }) =
                instances.iter().find(reads_clock).filter(|_| addition.time > 0.0)
                && !std::mem::replace(has_warned, true)
            {
                site.0.tell(path, JOB_TIMES);
            }
            let (models, _) =
                create::models(&instances, &site.1, &Placement::declared(&instances), &site.0)?;
            assemble::coupled(&spec, path, &mut models.into_iter(), &supplies)
        };
        make().map_err(|(at, error)| at.locate(error, None))
    }

    fn duration(&self, text: &str) -> Result<f64> {
        self.scope.calendar.duration(text)
    }
}
