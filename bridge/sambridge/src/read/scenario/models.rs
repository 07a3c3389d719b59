//! The `[models]` tables of a scenario.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use sambridge_core::{NamedTypes, suggest};

use super::document::{At, Content, Entry, Mistake, Node};
use super::hosts::{HostEntry, UNDECLARED};
use super::include::Chain;
use super::keys::{
    ATOMIC_KEYS, COUPLED_KEYS, INCLUDE_KEYS, MODEL_KEYS, check_keys, header, misplaced,
};
use super::spec::{AtomicSpec, Child, CoupledSpec, Given, ModelSpec, Scope, join, split_index};
use super::{copies, coupling};
use crate::{Calendar, Error, ErrorKind, Port, Text, limits};

/// What is gathered from all files of a scenario, and what their models are checked against.
pub(super) struct Reader {
    pub hosts: BTreeMap<String, HostEntry>,
    pub files: Vec<(&'static str, PathBuf)>,
    pub warnings: Vec<String>,
    pub chain: Chain,
    pub types: Arc<NamedTypes>,
    /// That of the whole run.
    pub calendar: Calendar,
    pub resolution: Option<f64>,
}

pub(super) fn beyond(what: &str, limit: usize) -> Error {
    Error::new(ErrorKind::Limit, format!("the scenario has more {what} than the limit of {limit}"))
}

impl Reader {
    pub fn new(chain: Chain, calendar: &Calendar, resolution: Option<f64>) -> Self {
        let (hosts, files, warnings, types) = Default::default();
        Self { hosts, files, warnings, types, chain, calendar: calendar.clone(), resolution }
    }

    pub fn coupled(
        &mut self,
        node: &Node,
        path: &str,
        scope: &Arc<Scope>,
    ) -> Result<CoupledSpec, Mistake> {
        let mut spec = CoupledSpec {
            inputs: read_ports(node, "inputs", &self.types)?,
            outputs: read_ports(node, "outputs", &self.types)?,
            ..CoupledSpec::default()
        };
        let mut scope = scope.clone();
        if let Some(Entry { key, node, .. }) = node.get("executive") {
            Arc::make_mut(&mut scope).is_changing = true;
            spec.executive = Some((node.string(key)?.into(), node.at.clone(), scope.clone()));
        }
        for entry in node.entries("models")? {
            let child = self.child(entry, &join(path, &entry.key), &scope)?;
            let (models, couplings) = match &child.model {
                ModelSpec::Atomic(_) => (1, 0),
                ModelSpec::Coupled(inner) => (inner.size.0.max(1), inner.size.1),
            };
            let (count, at) =
                (u64::from(child.count()), entry.node.get("count").map(|it| &it.node.at));
            spec.grow(count * models, count * couplings)
                .map_err(|it| (at.unwrap_or(&entry.at).clone(), it))?;
            spec.models.insert(entry.key.clone(), child);
        }
        for (name, child) in &spec.models {
            let family =
                split_index(name).and_then(|(family, _)| spec.models.get_key_value(family));
            if let Some((family, _)) = family.filter(|(_, family)| family.copies.is_some()) {
                let error = Error::invalid(format!("`{name}` is named like a copy of `{family}`"));
                return Err((
                    child.at.clone(),
                    error.with_help("rename it; `params_file` sets copies apart"),
                ));
            }
        }
        if let Some(Entry { key, node, .. }) = node.get("couplings") {
            for item in node.list(key, "a list such as [\"a.out -> b.in\"]")? {
                let coupling = coupling::read(item, &spec, &scope.calendar, self)?;
                let ([from, to], count) =
                    (coupling.ends.each_ref().map(|end| join(path, &end.text)), coupling.count());
                spec.grow(0, count).map_err(item.blame())?;
                self.warnings
                    .extend((count == 0).then(|| format!("`{from} -> {to}` joins no two copies")));
                spec.couplings.push(coupling);
            }
        }
        Ok(spec)
    }

    pub fn child(
        &mut self,
        entry: &Entry,
        path: &str,
        outer: &Arc<Scope>,
    ) -> Result<Child, Mistake> {
        let Entry { at, node, .. } = entry;
        check_model_keys(entry, path)?;
        if path.split('.').count() > limits::MODEL_DEPTH + 1 {
            return Err((at.clone(), beyond("levels of coupled models", limits::MODEL_DEPTH)));
        }
        let mut scope = outer.clone();
        if let Some(Entry { key, node, .. }) = node.get("host") {
            let host = host_named(node.string(key)?, outer).map_err(node.blame())?;
            Arc::make_mut(&mut scope).host = Some(host);
        }
        let mut time_unit = self.time_unit(node, &mut scope)?;
        let (model, given) = match (node.get("type"), node.get("scenario")) {
            (Some(ty), _) => (ModelSpec::Atomic(atomic(node, ty, path, scope)?), Vec::new()),
            (None, None) => (ModelSpec::Coupled(self.coupled(node, path, &scope)?), Vec::new()),
            (None, Some(file)) => {
                let model =
                    ModelSpec::Coupled(self.include(node, file, path, scope, &mut time_unit)?);
                let given = copies::by_path(node.entries("params")?, &model)?;
                (model, given)
            }
        };
        let copies = copies::read(node, &model, outer, &mut self.files)?;
        Ok(Child { model, at: at.clone(), time_unit, copies, given })
    }

    /// The `time_unit` in a model's table, which then is that of `scope`.
    pub fn time_unit(
        &self,
        table: &Node,
        scope: &mut Arc<Scope>,
    ) -> Result<Option<(Text, At)>, Mistake> {
        let Some(Entry { key, node, .. }) = table.get("time_unit") else { return Ok(None) };
        let unit = node.string(key)?;
        Arc::make_mut(scope).calendar =
            scope.calendar.clone().with_time_unit(unit).map_err(node.blame())?;
        if self.calendar.unit().is_none() {
            let error = Error::invalid("a model has a `time_unit`, and the scenario has none");
            let help = "write the run's own above the first header of the file that is run";
            return Err((node.at.clone(), error.with_help(help)));
        }
        Ok(Some((unit.into(), node.at.clone())))
    }
}

impl CoupledSpec {
    fn grow(&mut self, models: u64, couplings: u64) -> crate::Result<()> {
        self.size = (self.size.0 + models, self.size.1 + couplings);
        match self.size {
            (models, _) if models > limits::MODELS as u64 => Err(beyond("models", limits::MODELS)),
            (_, couplings) if couplings > limits::ROUTES as u64 => {
                Err(beyond("couplings", limits::ROUTES).with_help(
                    "`[*]` at both ends joins every pair, and `[i]` each copy to its like",
                ))
            }
            _ => Ok(()),
        }
    }
}

fn check_model_keys(Entry { key, at, node }: &Entry, path: &str) -> Result<(), Mistake> {
    let (keys, owner, table) = (node.table(key)?, format!("model `{path}`"), header(path));
    let kinds = [("type", ATOMIC_KEYS), ("scenario", INCLUDE_KEYS), ("models", COUPLED_KEYS)];
    if let Some((_, known)) = kinds.into_iter().find(|(key, _)| node.get(key).is_some()) {
        return check_keys(keys, known, &owner, &table);
    }
    let is_model =
        |entry: &&Entry| entry.node.get("type").is_some() && !MODEL_KEYS.contains(&&*entry.key);
    if let Some(inner) = keys.iter().find(is_model) {
        let error = Error::invalid(format!("{owner} has no key `{}`", inner.key));
        let help = format!("a model inside it is written `{}`", header(&join(path, &inner.key)));
        return Err((inner.at.clone(), error.with_help(help)));
    }
    check_keys(keys, MODEL_KEYS, &owner, &table)?;
    let error = Error::invalid(format!("{owner} has neither a `type` nor `models`"));
    Err((at.clone(), error.with_help("give it a type, as in `type = \"Processor\"`")))
}

fn host_named(name: &str, scope: &Scope) -> crate::Result<String> {
    scope.host_names.get(name).cloned().ok_or_else(|| {
        let choices = suggest::help(name, "hosts", scope.host_names.keys().map(String::as_str));
        Error::invalid(format!("the scenario has no host `{name}`"))
            .with_help(format!("{choices}; `[hosts.{name}]` would declare it"))
            .with_subject(format!("{UNDECLARED}{name}"))
    })
}

fn atomic(node: &Node, ty: &Entry, path: &str, scope: Arc<Scope>) -> Result<AtomicSpec, Mistake> {
    let mut params = Vec::new();
    for entry @ Entry { key, at, node } in node.entries("params")? {
        if key == "couplings" && node.to_value().to_string().contains("->") {
            let table = format!("{}.params]", header(path).trim_end_matches(']'));
            let error = format!("`couplings` stands among the parameters of model `{path}`");
            return Err((at.clone(), Error::invalid(error).with_help(misplaced(key, &table))));
        }
        params.push(Given::written(entry)?);
    }
    let (type_name, type_at) = (ty.node.string("type")?.to_owned(), ty.node.at.clone());
    let has_time_unit = node.get("time_unit").is_some();
    Ok(AtomicSpec { type_name, type_at, host: scope.host.clone(), params, scope, has_time_unit })
}

fn read_ports(owner: &Node, key: &str, types: &NamedTypes) -> Result<Vec<(Port, At)>, Mistake> {
    let Some(Entry { node, .. }) = owner.get(key) else { return Ok(Vec::new()) };
    let ty = |node: &Node| types.parse(node.string("type")?).map_err(node.blame());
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
