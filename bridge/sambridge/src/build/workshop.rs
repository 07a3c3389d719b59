//! Makes the models that a scenario's executives add, as those of the scenario are made.

use std::collections::BTreeMap;
use std::sync::Arc;

use sambridge_core::executive::{self, Addition};

use super::jobs::Placement;
use super::{assemble, create};
use crate::read::scenario::additions::Additions;
use crate::read::scenario::spec::Scope;
use crate::{Connection, Coupled, Launcher, Result};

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
}

impl executive::Workshop for Workshop {
    fn make(&mut self, addition: &Addition<'_>) -> Result<Coupled> {
        let Self { supplies: Supplies { site, additions }, path, scope } = self;
        let supplies = Supplies { site: site.clone(), additions: additions.later(addition.time)? };
        let make = || {
            let spec = supplies.additions.read(addition, path, scope)?;
            let instances = spec.instances(path);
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
