//! A scenario that is ready to run.

mod start;

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use sambridge_core::network::Network;
use sambridge_core::suggest;

use super::hosts::{HostUse, Hosts};
use crate::build::{Placement, conversions};
use crate::checkpoint::description::Recipes;
use crate::families::Families;
use crate::read::inputs::InputCheck;
use crate::read::table::Dialect;
use crate::{
    Calendar, Connection, Coupled, CoupledAdapter, Date, Error, Interface, Model, Monitor,
};
use crate::{Launcher, Result, Scenario, Settings};

/// A scenario whose hosts are up, whose models exist and whose couplings hold. No model has been
/// initialized. The hosts that were started for it stop when it is dropped.
pub struct Plan {
    network: Network<Box<dyn Model>>,
    settings: Settings,
    until: f64,
    pub(crate) placement: Placement,
    /// How files of inputs are read.
    pub(crate) dialect: Dialect,
    pub(crate) context: Context,
    /// For a scenario, what its models and the plan itself have been made from.
    pub(crate) recipes: Recipes,
    pub(crate) origin: Option<(Launcher, Scenario)>,
    keeping: start::Keeping,
    hosts: Hosts,
}

/// What a scenario has said that the outputs of its run need.
#[derive(Clone, Default)]
pub(crate) struct Context {
    pub calendar: Calendar,
    pub families: Families,
    pub warnings: Vec<String>,
}

impl Plan {
    pub(crate) fn new(
        network: Network<Box<dyn Model>>,
        settings: Settings,
        until: f64,
        uses: Vec<HostUse>,
        monitor: Monitor,
    ) -> Self {
        Self {
            network,
            settings,
            until,
            placement: Placement::default(),
            dialect: Dialect::default(),
            context: Context::default(),
            recipes: Recipes::default(),
            origin: None,
            keeping: start::Keeping::default(),
            hosts: Hosts { uses, monitor, failed: AtomicBool::new(false) },
        }
    }

    /// The plan of a coupled model that was built in code, which has no `until`.
    pub fn from_coupled(model: Coupled, settings: Settings) -> Result<Self> {
        let mut plan =
            Self::new(model.flatten()?, settings, f64::INFINITY, Vec::new(), Monitor::new());
        let unit = plan.network.interface.time_unit();
        plan.context.calendar =
            unit.into_iter().try_fold(Calendar::new(), Calendar::with_time_unit)?;
        plan.context.warnings =
            conversions::warnings(&plan.network, &Families::default(), &Default::default());
        Ok(plan)
    }

    /// Sets the date of time 0, for a coupled model that has a [unit of time](Coupled::set_time_unit).
    /// Dates with no offset are then in `timezone`, if there is one.
    pub fn starting_at(mut self, start: Date, timezone: Option<&str>) -> Result<Self> {
        let calendar =
            timezone.into_iter().try_fold(self.context.calendar, Calendar::with_timezone)?;
        self.context.calendar = calendar.with_start(start)?;
        Ok(self)
    }

    /// What its times mean.
    pub fn calendar(&self) -> &Calendar {
        &self.context.calendar
    }

    /// For people, each conversion between units that a coupling makes.
    pub fn conversions(&self) -> Vec<String> {
        conversions::list(&self.network, &self.context.families)
    }

    /// For people, the couplings whose units cannot be compared.
    #[cfg(feature = "cli")]
    pub(crate) fn unchecked_units(&self) -> impl Iterator<Item = String> {
        conversions::unchecked(&self.network, &self.context.families).into_iter()
    }

    /// The top-level `inputs` and `outputs`.
    pub fn interface(&self) -> &Interface {
        &self.network.interface
    }

    /// The dotted path and the ports of each model that has a type, at the start.
    pub fn models(&self) -> impl ExactSizeIterator<Item = (&str, &Interface)> {
        self.network.atomic().into_iter().map(|member| (member.path.as_str(), &*member.interface))
    }

    /// The hosts that have models.
    pub fn hosts(&self) -> impl ExactSizeIterator<Item = &Connection> {
        self.hosts.uses.iter().map(|host| &host.connection)
    }

    /// The dotted path of each model that has a host, and that host's name. With
    /// [`jobs`](crate::Launcher::jobs), the copies of a host `a` are `a#2`, `a#3` and so on.
    pub fn placement(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.placement.hosts.iter().map(|(path, host)| (path.as_str(), host.as_str()))
    }

    /// As [`Settings::lockstep`].
    pub fn lockstep(mut self, lockstep: bool) -> Self {
        self.settings.lockstep = lockstep;
        self
    }

    /// Says whether each cycle is to keep its events. By default it does not.
    pub fn traced(mut self, trace: bool) -> Self {
        self.settings.trace = trace;
        self
    }

    /// Limits the trace to the ports that match this pattern or another given so, as in
    /// [`Settings::watch`]. A family's name stands for all of its copies. A pattern that can match none is
    /// refused.
    pub fn watch(mut self, pattern: &str) -> Result<Self> {
        let mut patterns = vec![pattern.to_owned(), self.context.families.widen(pattern)];
        patterns.dedup();
        let ports = || {
            self.models()
                .flat_map(|(path, own)| own.outputs().iter().map(move |p| (path, p.name())))
        };
        patterns.retain(|pattern| {
            let matches = Settings::matcher(pattern);
            // A model that an executive adds may have any name.
            let fixed = pattern.split(['*', '?']).next().unwrap_or_default();
            let may_match = |path: &str| {
                path.is_empty()
                    || pattern.starts_with(&format!("{path}."))
                    || fixed != pattern && path.starts_with(fixed)
            };
            ports().any(|(path, port)| matches(path, port))
                || self
                    .network
                    .nested()
                    .iter()
                    .any(|(path, it)| it.executive.is_some() && may_match(path))
        });
        if patterns.is_empty() {
            let generic = |path| self.context.families.generic(path);
            let all = BTreeSet::from_iter(
                ports().map(|(path, port)| format!("{}.{port}", generic(path))),
            );
            let models = all
                .iter()
                .filter_map(|port| Some(port.rsplit_once('.')?.0.trim_end_matches("[*]")));
            let names = models.chain(all.iter().map(String::as_str));
            if all.is_empty() {
                return Err(Error::invalid(format!(
                    "no model has an output for `{pattern}` to match"
                )));
            }
            let near =
                suggest::nearest(pattern, names).map(|near| format!("did you mean `{near}`? "));
            let (near, all) =
                (near.unwrap_or_default(), suggest::list(all.iter().map(String::as_str)));
            return Err(Error::invalid(format!("no output of a model matches `{pattern}`"))
                .with_help(format!(
                    "{near}a pattern may hold `*` and `?`; the outputs are {all}"
                )));
        }
        self.settings.watch.append(&mut patterns);
        Ok(self)
    }

    /// Says whether to measure each model's work and the waits for each host. By default it is not.
    pub fn profiled(mut self, profile: bool) -> Self {
        self.settings.profile = profile;
        self
    }

    #[cfg(feature = "report")]
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    #[cfg(feature = "report")]
    pub(crate) fn network(&self) -> &Network<Box<dyn Model>> {
        &self.network
    }

    pub(crate) fn input_check(&self) -> InputCheck {
        let mut input_check = InputCheck::of(&self.network);
        (input_check.calendar, input_check.dialect) =
            (self.calendar().clone(), self.dialect.clone());
        input_check.past = self.past();
        input_check
    }

    /// As [`Run::finish`].
    #[cfg(feature = "cli")]
    pub(crate) fn finish(self) -> Result<()> {
        self.hosts.monitor.clone().conclude(self)
    }

    /// The scenario as one atomic model, to be part of another. Its `until` no longer applies.
    pub fn into_model(self) -> CoupledAdapter {
        CoupledAdapter::from_network(self.network, self.settings).opaque()
    }
}
