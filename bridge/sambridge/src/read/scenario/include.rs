//! A scenario's file as a whole: what it declares for its models, and how it includes another.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::tz::TimeZone;

use super::document::{self, At, Entry, Mistake, Node};
use super::keys::{SET, TOP_KEYS, check_keys};
use super::models::{Reader, beyond};
use super::spec::{CoupledSpec, Scope, join, read_settings};
use super::{hosts, overrides, types};
use crate::read::table::Dialect;
use crate::read::text;
use crate::{Date, Error, Result, Text, limits, oversight};

/// The files that are being read, from the outermost, and how much has been included so far.
#[derive(Default)]
pub(super) struct Chain {
    files: Vec<PathBuf>,
    count: usize,
    bytes: usize,
}

impl Chain {
    pub fn new(outermost: &Path) -> Self {
        Self { files: vec![outermost.canonicalize().unwrap_or_default()], count: 0, bytes: 0 }
    }

    pub fn read(&mut self, path: &Path) -> Result<String> {
        let real = path.canonicalize().map_err(|error| text::unreadable(path, &error))?;
        if self.files.contains(&real) {
            return Err(Error::invalid(format!("`{}` includes itself", path.display())));
        }
        let source = text::read(path, limits::SCENARIO_BYTES)?;
        (self.count, self.bytes) = (self.count + 1, self.bytes + source.len());
        self.files.push(real);
        match () {
            () if self.files.len() > limits::INCLUDE_DEPTH + 1 => {
                Err(beyond("files that include one another", limits::INCLUDE_DEPTH))
            }
            () if self.count > limits::INCLUDES => Err(beyond("included files", limits::INCLUDES)
                .with_help("include a file once, with a `count`")),
            () if self.bytes > limits::SCENARIO_BYTES => {
                Err(beyond("included bytes", limits::SCENARIO_BYTES))
            }
            () => Ok(source),
        }
    }

    /// Closes the file that has been read last.
    pub fn leave(&mut self) {
        self.files.pop();
    }
}

impl Reader {
    /// Adds what the top of a file says to `scope`. Its hosts are named below `path`.
    pub fn enter_file(
        &mut self,
        root: &Node,
        path: &str,
        mut scope: Scope,
    ) -> Result<Arc<Scope>, Mistake> {
        if let Some(Entry { key, node, .. }) = root.get("seed") {
            let seed = node.to_value().decode();
            let seed = seed.map_err(|_| node.mismatch(key, "a whole number of zero or more"))?;
            scope.seed.get_or_insert(seed);
        }
        let context = (&mut self.chain, &mut self.files);
        types::read(root, &scope.folder, Arc::make_mut(&mut self.types), context)?;
        for entry in root.entries("hosts")? {
            let name = join(path, &entry.key);
            if self.hosts.get(&entry.key).is_some_and(|known| known.is_the_operators) {
                if entry.node.table(&entry.key)?.is_empty() {
                    continue;
                }
                self.hosts.remove(&name);
            }
            hosts::check_allowed(entry, self.hosts.len())?;
            if self.hosts.insert(name.clone(), hosts::read(entry, &scope.folder)?).is_some() {
                return Err((
                    entry.at.clone(),
                    Error::invalid(format!("two hosts are named `{name}`")),
                ));
            }
            scope.host_names.insert(entry.key.clone(), name);
        }
        let (zone, tables) =
            (root.get("timezone").filter(|_| !path.is_empty()), root.entries("tables")?);
        check_keys(tables, &Dialect::KEYS, "`tables`", "[tables]")?;
        for Entry { key, node, .. } in zone.into_iter().chain(tables) {
            scope.dialect.set(key, &node.to_value()).map_err(|error| {
                let message = format!("`{key}`: {}", error.message());
                (node.at.clone(), error.with_message(message))
            })?;
        }
        Ok(Arc::new(scope))
    }

    /// The coupled model at `path`, whose `table` names a `file`. The file may give it a `time_unit`.
    pub fn include(
        &mut self,
        table: &Node,
        Entry { key, node, .. }: &Entry,
        path: &str,
        mut scope: Arc<Scope>,
        time_unit: &mut Option<(Text, At)>,
    ) -> Result<CoupledSpec, Mistake> {
        let file = oversight::file(&scope.folder, node.string(key)?).map_err(node.blame())?;
        let source = self.chain.read(text::nearby(&file)).map_err(node.blame())?;
        let mut root = document::parse_included(&source, text::nearby(&file))
            .map_err(|it| (At::Stated, it))?;
        for Entry { key, node, .. } in table.entries(SET)? {
            overrides::set(&mut root, key, node.clone()).map_err(node.blame())?;
        }
        check_keys(root.table("")?, TOP_KEYS, "the scenario", "")?;
        if time_unit.is_none() {
            *time_unit = self.time_unit(&root, &mut scope)?;
        }
        if let Some(Entry { at, .. }) = root.get("resolution")
            && read_settings(&root, &scope.calendar).map(|_| self.resolution.is_none())?
        {
            let error =
                Error::invalid("an included scenario has a `resolution`, and the run has none");
            return Err((at.clone(), error.with_help("write it in the file that is run")));
        }
        // Its tables keep the zone that they have when it is run alone.
        let start = root.get("start").and_then(|start| start.node.to_value().decode::<Date>().ok());
        if let Some(offset) = start
            .and_then(|start| start.time?.1)
            .filter(|&offset| self.calendar.offset() != Some(offset))
        {
            Arc::make_mut(&mut scope).dialect.zone = Some(TimeZone::fixed(offset));
        }
        let folder = file.parent().map_or(scope.folder.clone(), Path::to_owned);
        let scope =
            self.enter_file(&root, path, Scope { folder, ..Arc::unwrap_or_clone(scope) })?;
        let spec = self.coupled(&root, path, &scope)?;
        if spec.models.is_empty() {
            let error = format!("`{}` has no models", text::nearby(&file).display());
            return Err((node.at.clone(), Error::invalid(error)));
        }
        self.chain.leave();
        self.files.push(("the scenario", file));
        Ok(spec)
    }
}
