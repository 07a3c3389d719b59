//! A run's results, for programs.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde_json::json;

use super::claim::{self, Claim};
use super::numbers;
use super::trace::{Json, as_text, is_csv};
use crate::{Error, Result, Summary};

impl Summary {
    /// Writes the time, the counts and every model's result as JSON, as `--results` does. A file whose
    /// name ends in `.csv` gets a row for each number in a result instead.
    pub fn write_results(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        write(path, |out| if is_csv(path) { self.write_rows(out) } else { self.write_json(out) })
    }

    fn in_order(&self) -> impl Iterator<Item = (&str, &crate::Value)> {
        let mut results =
            Vec::from_iter(self.report.results.iter().map(|(path, it)| (path.as_str(), it)));
        results.sort_by_cached_key(|result| numbers::natural_key(result.0));
        results.into_iter()
    }

    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "{{\"time\":{},\"results\":{{", json!(self.time))?;
        for (position, (path, result)) in self.in_order().enumerate() {
            write!(out, "{}\n{}:", if position == 0 { "" } else { "," }, json!(path))?;
            serde_json::to_writer(&mut *out, &Json(result))?;
        }
        let times = self.report.result_times().iter().map(|(path, time)| (path.as_str(), time));
        let rest = json!({
            "date": self.date.map(|date| date.to_string()),
            "cycles": self.cycles,
            "events": self.report.transitions,
            "messages": self.report.messages,
            "ended_early": self.ended_early,
            "result_times": std::collections::BTreeMap::from_iter(times),
        });
        writeln!(out, "\n}},{}", &rest.to_string()[1..])
    }

    fn write_rows(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut rows, mut cell) = (csv::Writer::from_writer(out), Vec::new());
        let mut written = rows.write_record(["model", "field", "value"]);
        for (path, result) in self.in_order() {
            numbers::each(result, &mut String::new(), &mut |field, number| {
                let field = field.replace(numbers::STEP, "");
                cell.clear();
                numbers::write(number, &mut cell);
                let (path, field) = (as_text(path), field.strip_prefix('.').unwrap_or(&field));
                let field = if field.is_empty() { field.into() } else { as_text(field) };
                if written.is_ok() {
                    written = rows.write_record([path.as_bytes(), field.as_bytes(), &cell]);
                }
            });
        }
        written.map_err(io::Error::from).and_then(|()| rows.flush())
    }
}

/// Leaves the error in place of results, so that no program takes an earlier run's for this one's.
pub(super) fn write_failure(path: &Path, error: &Error) -> Result<()> {
    write(path, |out| match is_csv(path) {
        true => Ok(()),
        false => writeln!(out, "{}", json!({ "error": error.to_string(), "time": error.time() })),
    })
}

fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let written = Claim::create(path).and_then(|file| {
        let mut out = BufWriter::new(&*file);
        fill(&mut out).and_then(|()| out.flush())
    });
    written.map_err(|error| claim::unwritable("results", path, &error))
}
