//! What a scenario says, with every mistake refused that can be found without its hosts.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sambridge_core::NamedTypes;

use super::copies::Copies;
use super::coupling::{self, CouplingSpec};
use super::document::{At, Entry, Mistake, Node};
use super::hosts::{self, HostEntry};
use super::include::Chain;
use super::keys::{TOP_KEYS, check_keys};
use super::models::Reader;
use crate::read::table::Dialect;
use crate::{Calendar, Date, Error, Params, Port, Result, Settings, Text, Value};

pub(crate) struct Spec {
    pub until: f64,
    pub settings: Settings,
    pub scope: Arc<Scope>,
    pub hosts: BTreeMap<String, HostEntry>,
    /// The included scenarios and the files of parameters.
    #[cfg_attr(not(feature = "report"), expect(dead_code))]
    pub files: Vec<(&'static str, PathBuf)>,
    pub warnings: Vec<String>,
    pub types: Arc<NamedTypes>,
    pub top: CoupledSpec,
}

/// What a model takes from the file and the coupled models around it.
#[derive(Clone)]
pub(crate) struct Scope {
    pub folder: PathBuf,
    /// In the model's own unit of time.
    pub calendar: Calendar,
    pub dialect: Dialect,
    pub seed: Option<u64>,
    /// Within a model that an executive has added, what sets its random streams apart from those of
    /// earlier models of its name. It is 0 elsewhere.
    pub life: u64,
    /// Whether a coupled model around it has an executive.
    pub is_changing: bool,
    /// The host of a model that names none, and what each name of a host stands for.
    pub(super) host: Option<String>,
    pub host_names: BTreeMap<String, String>,
}

#[derive(Default)]
pub(crate) struct CoupledSpec {
    pub inputs: Vec<(Port, At)>,
    pub outputs: Vec<(Port, At)>,
    pub models: BTreeMap<String, Child>,
    pub couplings: Vec<CouplingSpec>,
    /// Its executive's name, and what the models that it adds take from around them.
    pub executive: Option<(String, At, Arc<Scope>)>,
    /// How many models and couplings it has at any depth, with all copies.
    pub(super) size: (u64, u64),
}

/// One model, or one family of copies.
pub(crate) struct Child {
    pub model: ModelSpec,
    pub at: At,
    pub time_unit: Option<(Text, At)>,
    pub copies: Option<Copies>,
    /// For an included scenario, parameters of the models inside, by path.
    pub(super) given: Vec<Given>,
}

pub(crate) enum ModelSpec {
    Atomic(AtomicSpec),
    Coupled(CoupledSpec),
}

pub(crate) struct AtomicSpec {
    pub type_name: String,
    pub type_at: At,
    /// None for the run's own process.
    pub host: Option<String>,
    pub params: Vec<Given>,
    pub scope: Arc<Scope>,
    /// Whether the scenario gives this very model a unit of time.
    pub has_time_unit: bool,
}

/// A parameter as it is written.
#[derive(Clone)]
pub(crate) struct Given {
    pub name: Text,
    pub value: Value,
    pub at: At,
    /// The text of the table's cell that it comes from.
    pub cell: Option<Text>,
}

pub(crate) fn read(root: &Node, path: &Path, folder: &Path) -> Result<Spec, Mistake> {
    check_keys(root.table("")?, TOP_KEYS, "the scenario", "")?;
    let calendar = read_calendar(root)?;
    let until = root.get("until").map(|Entry { key, node, .. }| {
        node.time(key, "a time of zero or more", |time| time >= 0.0, |it| calendar.time(it))
    });
    let until = until.transpose()?.unwrap_or(f64::INFINITY);
    let settings = read_settings(root, &calendar)?;
    let (dialect, seed, life, is_changing, host) = Default::default();
    let offered = hosts::of_the_operator()?;
    let host_names = offered.keys().map(|name| (name.clone(), name.clone())).collect();
    let folder = folder.into();
    let outermost = Scope { folder, calendar, dialect, seed, life, is_changing, host, host_names };
    let mut reader = Reader::new(Chain::new(path), &outermost.calendar, settings.resolution);
    reader.hosts = offered;
    let scope = reader.enter_file(root, "", outermost)?;
    let top = reader.coupled(root, "", &scope)?;
    if top.models.is_empty() {
        let error = Error::invalid("the scenario has no models");
        return Err((
            root.at.clone(),
            error.with_help("add a table `[models.NAME]` with a `type`"),
        ));
    }
    coupling::check_models(&top, &top, "")?;
    let Reader { hosts, files, warnings, types, .. } = reader;
    Ok(Spec { until, settings, scope, hosts, files, warnings, types, top })
}

fn read_calendar(root: &Node) -> Result<Calendar, Mistake> {
    let mut calendar = Calendar::new();
    for Entry { key, node, .. } in
        ["time_unit", "timezone", "start"].iter().filter_map(|key| root.get(key))
    {
        calendar = match key.as_str() {
            "time_unit" => calendar.with_time_unit(node.string(key)?),
            "timezone" => calendar.with_timezone(node.string(key)?),
            _ => {
                let start = node.to_value().decode::<Date>();
                let expected = "a date such as 2024-06-01T00:00:00Z";
                calendar.with_start(start.map_err(|_| node.mismatch(key, expected))?)
            }
        }
        .map_err(node.blame())?;
    }
    Ok(calendar)
}

pub(super) fn read_settings(root: &Node, calendar: &Calendar) -> Result<Settings, Mistake> {
    let mut settings = Settings::default();
    if let Some(Entry { key, node, .. }) = root.get("resolution") {
        let fits = |x| x > 0.0 && x < f64::MAX;
        settings.resolution =
            Some(node.time(key, "a number above zero", fits, |it| calendar.duration(it))?);
    }
    if let Some(Entry { key, node, .. }) = root.get("max_cycles_per_instant") {
        settings.max_cycles_per_instant = node.count(key)?;
    }
    Ok(settings)
}

pub(crate) fn join(path: &str, name: &str) -> String {
    if path.is_empty() { name.to_owned() } else { [path, name].join(".") }
}

impl Given {
    pub(super) fn written(Entry { key, at, node }: &Entry) -> Result<Self, Mistake> {
        let value = node.to_value();
        value.check_limits().map_err(|error| (at.clone(), error))?;
        Ok(Self { name: key.as_str().into(), value, at: at.clone(), cell: None })
    }

    pub fn refusal(&self, error: &Error) -> Mistake {
        let refusal = Params::refuse(&self.name, error.message());
        (self.at.clone(), refusal.with_help(error.help().unwrap_or_default()))
    }
}

impl Child {
    /// How many models it stands for.
    pub fn count(&self) -> u32 {
        self.copies.as_ref().map_or(1, |copies| copies.count)
    }

    /// The number of each copy, or else one that has none.
    pub fn numbers(&self) -> impl Iterator<Item = Option<u32>> + use<> {
        let is_family = self.copies.is_some();
        (0..self.count()).map(move |number| is_family.then_some(number))
    }

    /// Its name in a path that stands for all copies.
    pub fn generic_name(&self, name: &str) -> String {
        if self.copies.is_some() { format!("{name}[*]") } else { name.into() }
    }
}

/// The name of a model, or of one copy.
pub(crate) fn numbered(name: &str, number: Option<u32>) -> String {
    number.map_or_else(|| name.into(), |number| format!("{name}[{number}]"))
}

impl CoupledSpec {
    /// Its children that are coupled models, each family once.
    pub fn coupled(&self) -> impl Iterator<Item = (&String, &Child, &CoupledSpec)> {
        self.models.iter().filter_map(|(name, child)| match &child.model {
            ModelSpec::Coupled(inner) => Some((name, child, inner)),
            ModelSpec::Atomic(_) => None,
        })
    }

    /// The executives at any depth of the model at `path`, each with its path.
    pub fn executives(&self, path: &str) -> Vec<(String, &Scope)> {
        let own = self.executive.iter().map(|(name, _, scope)| (join(path, name), &**scope));
        let inner = self.coupled().flat_map(|(name, _, inner)| inner.executives(&join(path, name)));
        own.chain(inner).collect()
    }

    /// The child that has this very name, or else the family in `house[3]` and what is in the brackets.
    pub fn child<'n>(&self, name: &'n str) -> Option<(&Child, Option<&'n str>)> {
        self.models.get(name).map(|child| (child, None)).or_else(|| {
            let (family, index) = split_index(name)?;
            Some((self.models.get(family).filter(|child| child.copies.is_some())?, Some(index)))
        })
    }
}

pub(crate) fn split_index(name: &str) -> Option<(&str, &str)> {
    name.strip_suffix(']')?.rsplit_once('[')
}
