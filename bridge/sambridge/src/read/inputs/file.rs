//! Timed inputs in a file of JSON Lines or CSV.

use std::path::Path;

use super::line::{self, Timed};
use super::{End, Input, InputCheck, sheet};
use crate::read::{table, text};
use crate::{Error, Result};

/// The inputs, and where the run stopped if this is its recording.
pub(crate) fn read(path: &Path, input_check: &InputCheck) -> Result<(Vec<Input>, Option<End>)> {
    let (text, name) = (text::read(path, table::FILE_BYTES)?, path.display().to_string());
    let ends_in = |ending| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
    let is_json = text.trim_start().chars().next().is_none_or(|first| first == '{');
    match ends_in("jsonl") || (is_json && !ends_in("csv")) {
        true => lines(&text, &name, input_check),
        false => Ok((sheet::read(&text, &name, input_check)?, None)),
    }
}

fn lines(text: &str, name: &str, input_check: &InputCheck) -> Result<(Vec<Input>, Option<End>)> {
    let (mut inputs, mut end) = (Vec::<Input>::new(), None);
    for (number, text) in (1..).zip(text.lines()).filter(|(_, text)| !text.trim().is_empty()) {
        let locate = |error: Error| error.with_location(format!("{name}:{number}"));
        if end.is_some() {
            let error = Error::invalid("a line follows the end of the recorded run");
            return Err(locate(error.with_help("remove the line above it that has `\"end\"`")));
        }
        match line::timed(text.trim(), input_check).map_err(locate)? {
            Timed::End(found) => end = Some(found),
            Timed::Inputs(new) => {
                if let Some((last, first)) = inputs.last().zip(new.first()) {
                    table::check_order(last.moment.time, first.moment.time).map_err(locate)?;
                }
                inputs.extend(new);
            }
        }
    }
    Ok((inputs, end))
}
