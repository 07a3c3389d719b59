//! The files that a run writes, kept apart from each other and from those that it reads.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::{Error, Result, Scenario};

/// The files of one run, each with what it holds.
#[derive(Clone)]
pub struct Files(Vec<(&'static str, PathBuf)>);

impl Files {
    /// Those that a run reads.
    pub fn read_by(scenario: Option<&Scenario>, inputs: Option<&Path>) -> Self {
        let mut files = Vec::from_iter(inputs.map(|path| ("the inputs", path.to_owned())));
        if let Some(scenario) = scenario {
            files.push(("the scenario", scenario.path.clone()));
            files.extend(scenario.files());
        }
        // A model may change the working folder before a driver writes its trace.
        let anchor = |(what, path)| Some((what, std::path::absolute(path).ok()?));
        Self(files.into_iter().filter_map(anchor).collect())
    }

    /// Adds a file to write, unless it is another of the run's files.
    pub fn add(&mut self, what: &'static str, path: &Path) -> Result<()> {
        if let Some((other, _)) = self.0.iter().find(|(_, other)| same_file(path, other)) {
            let why = format!("{what} would overwrite {other} `{}`", path.display());
            return Err(Error::invalid(why).with_help("name another file"));
        }
        self.0.push((what, path.into()));
        Ok(())
    }
}

fn same_file(a: &Path, b: &Path) -> bool {
    match (a.metadata(), b.metadata()) {
        // Not so for a device such as /dev/null.
        (Ok(a), Ok(b)) => a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino()),
        _ => std::path::absolute(a).is_ok_and(|a| std::path::absolute(b).is_ok_and(|b| a == b)),
    }
}
