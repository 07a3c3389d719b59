//! The `[hosts]` tables of a scenario.

use std::path::Path;
use std::time::Duration;

use super::document::{At, Entry, Mistake};
use super::spec::check_keys;
use crate::{Error, HostSpec};

/// The keys of which a host has at most one.
pub(super) const HOST_KINDS: &[&str] = &["command", "python", "address"];
const HOST_KEYS: &[&str] =
    &["command", "python", "address", "interpreter", "wait", "deadline", "silence"];

pub(super) struct HostEntry {
    pub spec: HostSpec,
    /// Where it says what to start or reach.
    pub at: At,
}

pub(super) fn read(
    Entry { key: name, at, node }: &Entry,
    folder: &Path,
) -> Result<HostEntry, Mistake> {
    let keys = node.table(name)?;
    check_keys(keys, HOST_KEYS, &format!("host `{name}`"), &format!("[hosts.{name}]"))?;
    let mut kinds = keys.iter().filter(|entry| HOST_KINDS.contains(&&*entry.key));
    let kind = kinds.next();
    if let Some((first, second)) = kind.zip(kinds.next()) {
        let error =
            Error::invalid(format!("host `{name}` has both `{}` and `{}`", first.key, second.key));
        return Err((second.at.clone(), error.with_help("keep one of them")));
    }
    let mut spec = match kind {
        None => HostSpec::builtin(),
        Some(Entry { key, node, .. }) if key == "address" => HostSpec::address(node.string(key)?),
        Some(Entry { key, node, .. }) if key == "python" => HostSpec::python(node.string(key)?),
        Some(Entry { key, node, .. }) => {
            const EXPECTED: &str =
                "a list of the program and its arguments, such as [\"build/model\"]";
            let words =
                node.list(key, EXPECTED)?.iter().map(|word| word.string("a command's word"));
            HostSpec::command(words.collect::<Result<Vec<_>, _>>()?)
        }
    };
    for Entry { key, at, node } in keys {
        let seconds = || {
            let seconds = node.number(key, "a number of seconds above zero", |s| s > 0.0)?;
            Ok::<_, Mistake>(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        };
        spec = match key.as_str() {
            "interpreter" if kind.is_none_or(|kind| kind.key != "python") => {
                let error =
                    Error::invalid(format!("host `{name}` has an `interpreter` but no `python`"));
                return Err((
                    at.clone(),
                    error.with_help("add `python = \"models.py\"`, or remove this"),
                ));
            }
            "interpreter" => spec.interpreter(node.string(key)?),
            "wait" => spec.wait(seconds()?),
            "deadline" => spec.deadline(seconds()?),
            "silence" => spec.silence(seconds()?),
            _ => spec,
        };
    }
    Ok(HostEntry { spec: spec.folder(folder), at: kind.map_or(at, |kind| &kind.node.at).clone() })
}
