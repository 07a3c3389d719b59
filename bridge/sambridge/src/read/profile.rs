//! A profile: one JSON object, with the seconds of work of each model under its path.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use super::text;
use crate::{Error, Result, Text, limits};

pub(crate) fn read(path: &Path) -> Result<BTreeMap<Text, Duration>> {
    let refusal = |why: String| {
        Error::invalid(format!("`{}` is not a profile: {why}", path.display())).with_help(
            r#"a run writes one with `--profile FILE`, as in {"plant": 1.5, "pump": 0.2}"#,
        )
    };
    let text = text::read(path, 8 * limits::SCENARIO_BYTES)?;
    let seconds: BTreeMap<String, f64> =
        serde_json::from_str(&text).map_err(|error| refusal(error.to_string()))?;
    let work = |(model, seconds): (String, f64)| match Duration::try_from_secs_f64(seconds) {
        Ok(work) => Ok((model.into(), work)),
        Err(_) => Err(refusal(format!("`{model}` cannot have taken {seconds} s"))),
    };
    seconds.into_iter().map(work).collect()
}
