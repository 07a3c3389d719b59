//! The keys of a scenario and of its models, and the refusal of any other.

use sambridge_core::suggest;

use super::document::{Entry, Mistake};
use crate::Error;

pub(crate) const TOP_KEYS: &[&str] = &[
    "until",
    "start",
    "time_unit",
    "timezone",
    "resolution",
    "seed",
    "max_cycles_per_instant",
    "couplings",
    "inputs",
    "outputs",
    "tables",
    "types",
    "types_from",
    "executive",
    "hosts",
    "models",
];
pub(crate) const MODEL_KEYS: &[&str] = &[
    "type",
    "params",
    "host",
    "couplings",
    "inputs",
    "outputs",
    "models",
    "scenario",
    "count",
    "params_file",
    "time_unit",
    "executive",
];
pub(crate) const ATOMIC_KEYS: &[&str] =
    &["type", "params", "host", "count", "params_file", "time_unit"];
pub(crate) const COUPLED_KEYS: &[&str] = &[
    "host",
    "couplings",
    "inputs",
    "outputs",
    "models",
    "count",
    "params_file",
    "time_unit",
    "executive",
];
pub(crate) const INCLUDE_KEYS: &[&str] =
    &["scenario", "params", "host", "count", "params_file", "time_unit"];
pub(crate) const COUPLING_KEYS: &[&str] =
    &["from", "to", "delay", "field", "scale", "offset", "reduce"];
/// The keys that release 0.1 did not have, in which a model or a parameter could have such a name.
pub(crate) const LATER_KEYS: &[&str] = &[
    "seed",
    "start",
    "time_unit",
    "timezone",
    "tables",
    "scenario",
    "count",
    "params_file",
    "executive",
    "types",
    "types_from",
];
/// Where overrides wait, by path: for a file that is included, and by number for single copies.
pub(crate) const SET: &str = "\0set";
pub(crate) const COPY: &str = "\0copy";

/// Refuses a key that is not `known`. `table` is the header that the keys stand under.
pub(crate) fn check_keys(
    entries: &[Entry],
    known: &[&str],
    owner: &str,
    table: &str,
) -> Result<(), Mistake> {
    let is_unknown =
        |entry: &&Entry| !known.contains(&&*entry.key) && ![SET, COPY].contains(&&*entry.key);
    let Some(Entry { key, at, node }) = entries.iter().find(is_unknown) else { return Ok(()) };
    let choices = suggest::help(key, "keys", known.iter().copied());
    let spelt_right = suggest::nearest(key, known.iter().copied()).is_none();
    // Many models have a parameter of that name.
    let may_be_a_parameter =
        known == ATOMIC_KEYS && LATER_KEYS.contains(&&**key) && TOP_KEYS.contains(&&**key);
    let help = if may_be_a_parameter {
        format!(
            "if it is a parameter, write `params = {{ {key} = ... }}`; {}",
            misplaced(key, table)
        )
    } else if TOP_KEYS.contains(&&**key) && spelt_right && known != COUPLING_KEYS {
        misplaced(key, table)
    } else if table.is_empty() && node.get("type").is_some() {
        format!("a model's table is written `[models.{key}]`")
    } else if known == ATOMIC_KEYS && spelt_right {
        format!("if it is a parameter, write `params = {{ {key} = ... }}`; {choices}")
    } else {
        choices
    };
    Err((at.clone(), Error::invalid(format!("{owner} has no key `{key}`")).with_help(help)))
}

/// The header under which the model at `path` is written.
pub(crate) fn header(path: &str) -> String {
    format!("[models.{}]", path.replace('.', ".models."))
}

pub(crate) fn misplaced(key: &str, table: &str) -> String {
    let elsewhere = match key {
        "couplings" | "inputs" | "outputs" | "models" | "executive" => {
            ", or under the header of a coupled model"
        }
        _ => "",
    };
    format!(
        "a key belongs to the header above it, here `{table}`: move `{key}` above the file's first header{elsewhere}"
    )
}
