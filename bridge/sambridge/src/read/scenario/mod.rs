//! Scenarios: which models exist, how they are coupled, and on which host each lives.

pub(crate) mod additions;
pub(crate) mod copies;
pub(crate) mod coupling;
pub(crate) mod document;
pub(crate) mod hosts;
mod include;
pub(crate) mod instances;
pub(crate) mod keys;
mod models;
mod overrides;
pub(crate) mod series;
pub(crate) mod spec;
pub(crate) mod types;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use document::{At, Node};

use crate::read::text;
use crate::{Error, ErrorKind, Result, Value, limits};

/// A scenario file that is valid TOML. [`Launcher::prepare`](crate::Launcher::prepare) checks the rest.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(crate) path: PathBuf,
    pub(crate) folder: PathBuf,
    pub(crate) source: Arc<str>,
    root: Node,
}

/// Whether it is an FMU or an SSP system.
pub(crate) fn is_imported(file: &Path) -> bool {
    let ending = file.extension().unwrap_or_default();
    ["fmu", "ssp", "ssd"].iter().any(|it| ending.eq_ignore_ascii_case(it))
}

impl Scenario {
    /// Reads a scenario file, in UTF-8 or UTF-16.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let (path, name) = (path.as_ref(), path.as_ref().display());
        if is_imported(path) {
            return Err(Error::invalid(format!("`{name}` is not a scenario")).with_help(format!(
                "make one of it with `sambridge convert {name} --out scenario.toml`"
            )));
        }
        Self::parse(&text::read(path, limits::SCENARIO_BYTES)?, path)
    }

    /// Reads a scenario as if it were the file at `path`, which need not exist.
    pub fn parse(source: &str, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref().to_owned();
        let root = document::parse(source, &path.display().to_string())?;
        let mut folder = std::path::absolute(&path).map_err(|error| {
            Error::new(ErrorKind::Io, format!("`{}` has no folder: {error}", path.display()))
        })?;
        folder.pop();
        Ok(Self { path, folder, source: source.into(), root })
    }

    /// Sets a key. `path` is its dotted path in the file, in which `models` and `params` may be
    /// left out: `proc.time` is `models.proc.params.time`. For a family, `house.area` sets all copies
    /// and `house[3].area` one.
    pub fn set(&mut self, path: &str, value: impl Into<Value>) -> Result<&mut Self> {
        let value = value.into();
        value.check_limits()?;
        self.put(
            path,
            Node::from_value(&value, &At::Elsewhere(format!("the override of `{path}`").into())),
        )
    }

    /// As [`set`](Self::set), from the `PATH=VALUE` of the command line. The value is TOML, or else
    /// a string.
    #[cfg(feature = "cli")]
    pub(crate) fn set_from_text(&mut self, assignment: &str) -> Result<&mut Self> {
        let at = At::Elsewhere(format!("--set {assignment}").into());
        let Some((path, value)) = assignment.split_once('=') else {
            let error =
                Error::invalid("`--set` takes PATH=VALUE").with_help("as in `--set proc.time=3`");
            return Err(self.locate((at, error)));
        };
        self.put(path, document::parse_value(value, &at))
    }

    /// What it says, with every mistake refused that can be found without its hosts.
    pub(crate) fn spec(&self) -> Result<spec::Spec> {
        spec::read(&self.root, &self.path, &self.folder).map_err(|mistake| self.locate(mistake))
    }

    /// All of its keys, without its layout and its comments.
    #[cfg(feature = "cli")]
    pub(crate) fn content(&self) -> Value {
        self.root.to_value()
    }

    /// The keys that lead to what a path means.
    pub(crate) fn resolve(&self, path: &str) -> Result<Vec<String>> {
        overrides::resolve(&self.root, path)
    }

    /// The other files that it reads, each with what it holds. One with a mistake reads none.
    #[cfg(feature = "report")]
    pub(crate) fn files(&self) -> Vec<(&'static str, PathBuf)> {
        let Ok(spec) = self.spec() else { return Vec::new() };
        let series = spec.series_params().1.into_iter().map(|path| ("the series", path));
        series.chain(spec.files).collect()
    }

    fn put(&mut self, path: &str, node: Node) -> Result<&mut Self> {
        let at = node.at.clone();
        overrides::set(&mut self.root, path, node).map_err(|error| self.locate((at, error)))?;
        Ok(self)
    }

    pub(crate) fn locate(&self, (at, error): document::Mistake) -> Error {
        at.locate(error, Some((&self.path, &self.source)))
    }
}
