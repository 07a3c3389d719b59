//! What a service tells a run that it has started. It is in the environment, so that it reaches a
//! sweep's workers too.

use std::env::var_os;
use std::path::{Component, Path, PathBuf};

use crate::{Error, Result};

/// The folder outside of which no file is read. With it, a scenario can start no program.
pub(crate) const CONFINED_TO: &str = "SAMBRIDGE_CONFINED_TO";
/// A file with the hosts that the operator has named.
pub(crate) const HOSTS: &str = "SAMBRIDGE_OPERATORS_HOSTS";
/// The folder of the registered types.
pub(crate) const SCHEMAS: &str = "SAMBRIDGE_SCHEMAS";
/// A file for how far the run has got.
pub(crate) const PROGRESS: &str = "SAMBRIDGE_PROGRESS";
/// None of them is for a host, which may run a scenario of the operator's.
pub(crate) const VARIABLES: [&str; 4] = [CONFINED_TO, HOSTS, SCHEMAS, PROGRESS];

pub(crate) fn is_confined() -> bool {
    var_os(CONFINED_TO).is_some()
}

pub(crate) fn hosts_file() -> Option<PathBuf> {
    var_os(HOSTS).map(Into::into)
}

/// `path` without `.` and `..`, as it is meant if it leads through no link.
pub(crate) fn normalized(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_default().components() {
        match part {
            Component::ParentDir => _ = plain.pop(),
            part => plain.push(part),
        }
    }
    plain
}

/// The file that a scenario in `folder` names. An upload can hold no link.
pub(crate) fn file(folder: &Path, name: &str) -> Result<PathBuf> {
    let path = folder.join(name);
    match var_os(CONFINED_TO) {
        None => Ok(path),
        Some(own) => {
            Some(normalized(&path)).filter(|path| path.starts_with(own)).ok_or_else(|| {
                Error::invalid(format!("`{name}` lies outside the experiment's folder"))
                    .with_help("upload it with the scenario")
            })
        }
    }
}

/// Says how much is `done` of the `whole`, in logical time or in runs.
#[cfg(feature = "cli")]
pub(crate) fn tell_progress(unit: &str, done: f64, whole: f64) {
    let Some(file) = var_os(PROGRESS).map(PathBuf::from) else { return };
    let (text, new) = (
        serde_json::json!({ "unit": unit, "done": done, "whole": whole }),
        file.with_extension("new"),
    );
    let _ = std::fs::write(&new, text.to_string()).and_then(|()| std::fs::rename(new, file));
}
