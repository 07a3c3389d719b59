//! Scenarios: which models exist, how they are coupled, and on which host each lives.

mod coupling;
pub(crate) mod document;
mod hosts;
mod keys;
mod overrides;
pub(crate) mod series;
pub(crate) mod spec;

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
    source: Arc<str>,
    root: Node,
}

impl Scenario {
    /// Reads a scenario file, in UTF-8 or UTF-16.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&text::read(path.as_ref(), limits::SCENARIO_BYTES)?, path)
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
    /// left out: `proc.time` is `models.proc.params.time`.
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
        let plain = || Node { at: at.clone(), content: document::Content::Plain(value.into()) };
        self.put(path, document::parse_value(value.trim(), &at).unwrap_or_else(plain))
    }

    /// What it says, with every mistake refused that can be found without its hosts.
    pub(crate) fn spec(&self) -> Result<spec::Spec> {
        spec::read(&self.root, &self.folder).map_err(|mistake| self.locate(mistake))
    }

    /// The keys that lead to what a path means.
    pub(crate) fn resolve(&self, path: &str) -> Result<Vec<String>> {
        overrides::resolve(&self.root, path)
    }

    pub(crate) fn file_params(&self) -> Vec<(String, Value)> {
        let mut found = Vec::new();
        series::file_params(&self.root, "", &mut found);
        found
    }

    /// The files that its models of the type `Series` play.
    #[cfg(feature = "report")]
    pub(crate) fn series_files(&self) -> impl Iterator<Item = PathBuf> {
        let files = self.file_params().into_iter().filter(|(path, _)| path.ends_with(".file"));
        files.filter_map(|(_, file)| Some(self.folder.join(file.decode::<&str>().ok()?)))
    }

    fn put(&mut self, path: &str, node: Node) -> Result<&mut Self> {
        let at = node.at.clone();
        let keys = self.resolve(path);
        let done = keys.and_then(|keys| overrides::put(&mut self.root, &keys, node));
        done.map_err(|error| self.locate((at, error)))?;
        Ok(self)
    }

    pub(crate) fn locate(&self, (at, error): document::Mistake) -> Error {
        match at {
            _ if error.kind() == ErrorKind::Interrupted => error,
            At::Stated => error,
            At::File(offset) => error.with_location(text::location(
                &self.path.display().to_string(),
                &self.source,
                offset,
            )),
            At::Elsewhere(place) => error.with_location(&*place),
        }
    }
}
