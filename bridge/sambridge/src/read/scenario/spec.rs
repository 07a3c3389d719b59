//! What a scenario says, with every mistake refused that can be found without its hosts.

use std::collections::BTreeMap;
use std::path::Path;

use sambridge_core::suggest;

use super::coupling::{self, CouplingSpec};
use super::document::{At, Content, Entry, Mistake, Node};
use super::hosts::{self, HostEntry};
use super::keys::{ATOMIC_KEYS, COUPLED_KEYS, MODEL_KEYS, TOP_KEYS, check_keys, misplaced};
use crate::{Error, Params, Port, Settings, Type, Value};

pub(crate) struct Spec {
    pub until: f64,
    pub seed: Option<u64>,
    pub settings: Settings,
    pub hosts: BTreeMap<String, HostEntry>,
    pub top: CoupledSpec,
}

#[derive(Default)]
pub(crate) struct CoupledSpec {
    pub inputs: Vec<(Port, At)>,
    pub outputs: Vec<(Port, At)>,
    pub models: BTreeMap<String, (ModelSpec, At)>,
    pub couplings: Vec<CouplingSpec>,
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
    pub params: Vec<(String, Value, At)>,
}

/// What the top of a scenario says that its models are checked against.
struct Context<'a> {
    hosts: &'a BTreeMap<String, HostEntry>,
    resolution: Option<f64>,
}

pub(crate) fn read(root: &Node, folder: &Path) -> Result<Spec, Mistake> {
    check_keys(root.table("")?, TOP_KEYS, "the scenario", "")?;
    let number =
        |key, expected, fits| root.get(key).map(|e| e.node.number(key, expected, fits)).transpose();
    let until = number("until", "a time of zero or more", |time| time >= 0.0)?;
    let mut settings = Settings::default();
    settings.resolution = number("resolution", "a number above zero", |x| x > 0.0 && x < f64::MAX)?;
    let cycles = number("max_cycles_per_instant", "a whole number above zero", |n| {
        n >= 1.0 && n.floor() == n
    })?;
    settings.max_cycles_per_instant = cycles.map_or(settings.max_cycles_per_instant, |n| n as u64);
    let seed = root.get("seed").map(|Entry { key, node, .. }| {
        node.to_value().decode().map_err(|_| node.mismatch(key, "a whole number of zero or more"))
    });
    let seed = seed.transpose()?;
    let mut hosts = BTreeMap::new();
    for entry in entries(root, "hosts")? {
        hosts.insert(entry.key.clone(), hosts::read(entry, folder)?);
    }
    let top =
        read_coupled(root, "", None, &Context { hosts: &hosts, resolution: settings.resolution })?;
    if top.models.is_empty() {
        let error = Error::invalid("the scenario has no models");
        return Err((
            root.at.clone(),
            error.with_help("add a table `[models.NAME]` with a `type`"),
        ));
    }
    check_couplings(&top, &top, "")?;
    Ok(Spec { until: until.unwrap_or(f64::INFINITY), seed, settings, hosts, top })
}

fn entries<'a>(node: &'a Node, key: &str) -> Result<&'a [Entry], Mistake> {
    node.get(key).map_or(Ok(&[]), |entry| entry.node.table(key))
}

pub(crate) fn join(path: &str, name: &str) -> String {
    if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") }
}

/// The header under which the model at `path` is written.
fn header(path: &str) -> String {
    format!("[models.{}]", path.replace('.', ".models."))
}

fn read_coupled(
    node: &Node,
    path: &str,
    host: Option<&str>,
    context: &Context<'_>,
) -> Result<CoupledSpec, Mistake> {
    let mut spec = CoupledSpec {
        inputs: read_ports(node, "inputs")?,
        outputs: read_ports(node, "outputs")?,
        ..CoupledSpec::default()
    };
    for entry in entries(node, "models")? {
        let model = read_model(entry, &join(path, &entry.key), host, context)?;
        spec.models.insert(entry.key.clone(), (model, entry.at.clone()));
    }
    if let Some(Entry { key, node, .. }) = node.get("couplings") {
        for item in node.list(key, "a list such as [\"a.out -> b.in\"]")? {
            spec.couplings.push(coupling::read(item, context.resolution)?);
        }
    }
    Ok(spec)
}

fn read_model<'a>(
    Entry { key, at, node }: &'a Entry,
    path: &str,
    mut host: Option<&'a str>,
    context @ Context { hosts, .. }: &Context<'_>,
) -> Result<ModelSpec, Mistake> {
    let (keys, owner, table) = (node.table(key)?, format!("model `{path}`"), header(path));
    let known = match (node.get("type"), node.get("models")) {
        (Some(_), _) => ATOMIC_KEYS,
        (None, Some(_)) => COUPLED_KEYS,
        (None, None) => {
            if let Some(inner) = keys.iter().find(|entry| {
                entry.node.get("type").is_some() && !MODEL_KEYS.contains(&&*entry.key)
            }) {
                let error = Error::invalid(format!("{owner} has no key `{}`", inner.key));
                let help =
                    format!("a model inside it is written `{}`", header(&join(path, &inner.key)));
                return Err((inner.at.clone(), error.with_help(help)));
            }
            check_keys(keys, MODEL_KEYS, &owner, &table)?;
            let error = Error::invalid(format!("{owner} has neither a `type` nor `models`"));
            return Err((
                at.clone(),
                error.with_help("give it a type, as in `type = \"Processor\"`"),
            ));
        }
    };
    check_keys(keys, known, &owner, &table)?;
    if let Some(Entry { key, node, .. }) = node.get("host") {
        let name = node.string(key)?;
        if !hosts.contains_key(name) {
            let choices = suggest::help(name, "hosts", hosts.keys().map(String::as_str));
            let error = Error::invalid(format!("the scenario has no host `{name}`"));
            return Err((
                node.at.clone(),
                error.with_help(format!("{choices}; `[hosts.{name}]` would declare it")),
            ));
        }
        host = Some(name);
    }
    let Some(ty) = node.get("type") else {
        return read_coupled(node, path, host, context).map(ModelSpec::Coupled);
    };
    let mut params = Vec::new();
    for Entry { key, at, node } in entries(node, "params")? {
        let value = node.to_value();
        if key == "couplings" && value.to_string().contains("->") {
            let table = format!("{}.params]", table.trim_end_matches(']'));
            let error =
                Error::invalid(format!("`couplings` stands among the parameters of {owner}"));
            return Err((at.clone(), error.with_help(misplaced(key, &table))));
        }
        value.check_limits().map_err(|error| (at.clone(), error))?;
        params.push((key.clone(), value, at.clone()));
    }
    let (type_name, type_at) = (ty.node.string("type")?.to_owned(), ty.node.at.clone());
    Ok(ModelSpec::Atomic(AtomicSpec { type_name, type_at, host: host.map(str::to_owned), params }))
}

fn read_ports(owner: &Node, key: &str) -> Result<Vec<(Port, At)>, Mistake> {
    let Some(Entry { node, .. }) = owner.get(key) else { return Ok(Vec::new()) };
    let ty = |node: &Node| node.string("type")?.parse::<Type>().map_err(|e| (node.at.clone(), e));
    let typed = |Entry { key, at, node }: &Entry| {
        let Content::Table(keys) = &node.content else {
            return Ok((Port::new(key.as_str(), ty(node)?), at.clone()));
        };
        check_keys(keys, &["type", "unit"], &format!("port `{key}`"), key)?;
        let ty = node.get("type").map(|entry| ty(&entry.node)).transpose()?;
        let unit = node.get("unit").map(|entry| entry.node.string("unit")).transpose()?;
        let port = Port::new(key.as_str(), ty.unwrap_or_default());
        Ok((port.with_unit(unit.unwrap_or_default()), at.clone()))
    };
    match &node.content {
        Content::Table(ports) => ports.iter().map(typed).collect(),
        _ => {
            let names = node.list(key, "a list of names, or a table of names and types")?.iter();
            names.map(|name| Ok((name.string("a port's name")?.into(), name.at.clone()))).collect()
        }
    }
}

/// Refuses a coupling to a model that is not there, and looks where that model is instead.
fn check_couplings(top: &CoupledSpec, spec: &CoupledSpec, path: &str) -> Result<(), Mistake> {
    for (end, at) in spec.couplings.iter().flat_map(|coupling| &coupling.ends) {
        let Some((name, _)) =
            end.split_once('.').filter(|(name, _)| !spec.models.contains_key(*name))
        else {
            continue;
        };
        let help = match find_parent(top, "", name).as_deref() {
            Some("") => {
                format!("`{name}` lies at the top; {}", misplaced("couplings", &header(path)))
            }
            Some(parent) => format!(
                "`{name}` lies inside `{parent}`: move this coupling under `{}`, or go through a port of `{parent}`",
                header(parent)
            ),
            None => suggest::help(name, "models", spec.models.keys().map(String::as_str)),
        };
        let owner = if path.is_empty() { "the scenario".into() } else { format!("model `{path}`") };
        return Err((
            at.clone(),
            Error::invalid(format!("{owner} has no model `{name}`")).with_help(help),
        ));
    }
    spec.coupled().try_for_each(|(name, inner)| check_couplings(top, inner, &join(path, name)))
}

fn find_parent(spec: &CoupledSpec, path: &str, name: &str) -> Option<String> {
    if spec.models.contains_key(name) {
        return Some(path.to_owned());
    }
    spec.coupled().find_map(|(child, inner)| find_parent(inner, &join(path, child), name))
}

impl AtomicSpec {
    /// Its parameters as they are written.
    pub fn to_params(&self) -> Params {
        self.params.iter().map(|(name, value, _)| (name.as_str(), value.clone())).collect()
    }
}

impl Spec {
    /// The own seed of the model at `path`.
    pub fn seed_of(&self, path: &str) -> Option<u64> {
        self.seed.map(|seed| crate::streams::seed_of(path, seed))
    }
}

impl CoupledSpec {
    /// Its children that are coupled models.
    pub fn coupled(&self) -> impl Iterator<Item = (&String, &CoupledSpec)> {
        self.models.iter().filter_map(|(name, (model, _))| match model {
            ModelSpec::Coupled(inner) => Some((name, inner)),
            ModelSpec::Atomic(_) => None,
        })
    }

    /// Adds every atomic model below this one with its path, in the order of their names.
    pub fn atomics<'a>(&'a self, path: &str, found: &mut Vec<(String, &'a AtomicSpec)>) {
        for (name, (model, _)) in &self.models {
            match model {
                ModelSpec::Atomic(atomic) => found.push((join(path, name), atomic)),
                ModelSpec::Coupled(inner) => inner.atomics(&join(path, name), found),
            }
        }
    }
}
