//! The keys of a scenario and of its models, and the refusal of any other.

use sambridge_core::suggest;

use super::document::{Entry, Mistake};
use crate::Error;

pub(crate) const TOP_KEYS: &[&str] = &[
    "until",
    "resolution",
    "seed",
    "max_cycles_per_instant",
    "couplings",
    "inputs",
    "outputs",
    "hosts",
    "models",
];
pub(crate) const MODEL_KEYS: &[&str] =
    &["type", "params", "host", "couplings", "inputs", "outputs", "models"];
pub(crate) const ATOMIC_KEYS: &[&str] = &["type", "params", "host"];
pub(crate) const COUPLED_KEYS: &[&str] = &["host", "couplings", "inputs", "outputs", "models"];
pub(crate) const COUPLING_KEYS: &[&str] = &["from", "to", "delay"];

/// Refuses a key that is not `known`. `table` is the header that the keys stand under.
pub(crate) fn check_keys(
    entries: &[Entry],
    known: &[&str],
    owner: &str,
    table: &str,
) -> Result<(), Mistake> {
    let Some(Entry { key, at, node }) = entries.iter().find(|entry| !known.contains(&&*entry.key))
    else {
        return Ok(());
    };
    let choices = suggest::help(key, "keys", known.iter().copied());
    let spelt_right = suggest::nearest(key, known.iter().copied()).is_none();
    // Many models have a parameter of that name.
    let may_be_a_parameter = known == ATOMIC_KEYS && key == "seed";
    let help = if may_be_a_parameter {
        format!(
            "if it is a parameter, write `params = {{ seed = ... }}`; {}",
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

pub(crate) fn misplaced(key: &str, table: &str) -> String {
    let elsewhere = match key {
        "couplings" | "inputs" | "outputs" | "models" => ", or under the header of a coupled model",
        _ => "",
    };
    format!(
        "a key belongs to the header above it, here `{table}`: move `{key}` above the file's first header{elsewhere}"
    )
}
