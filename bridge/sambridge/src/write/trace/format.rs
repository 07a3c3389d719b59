//! One event as one line.

use std::borrow::Cow;
use std::io;
use std::path::Path;

use serde::Serialize;

use super::json::Json;
use crate::{Event, Value};

/// How a trace is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceFormat {
    /// One JSON object per line, with the keys `time`, `model`, `port` and `value`.
    JsonLines,
    /// Those four as columns. The value is JSON, so that text keeps its quotes and a spreadsheet
    /// takes it for neither a number nor a formula.
    Csv,
}

#[derive(Serialize)]
struct Line<'a> {
    time: f64,
    model: &'a str,
    port: &'a str,
    value: Json<&'a Value>,
}

impl TraceFormat {
    /// CSV for a name that ends in `.csv`, and JSON Lines for any other.
    pub(super) fn of(path: &Path) -> Self {
        if is_csv(path) { Self::Csv } else { Self::JsonLines }
    }

    pub(super) fn header(self) -> &'static [u8] {
        match self {
            Self::JsonLines => b"",
            Self::Csv => b"time,model,port,value\n",
        }
    }

    pub(super) fn write(self, events: &[Event], out: &mut Vec<u8>) -> io::Result<()> {
        match self {
            Self::JsonLines => {
                events.iter().try_for_each(|Event { time, model, port, value, .. }| {
                    serde_json::to_writer(
                        &mut *out,
                        &Line { time: *time, model, port, value: Json(value) },
                    )?;
                    out.push(b'\n');
                    Ok(())
                })
            }
            Self::Csv => {
                let mut rows = csv::WriterBuilder::new().buffer_capacity(256).from_writer(out);
                for Event { time, model, port, value, .. } in events {
                    let (time, value) =
                        (serde_json::to_string(time)?, serde_json::to_string(&Json(value))?);
                    rows.write_record([&*time, &*as_text(model), &*as_text(port), &*value])?;
                }
                rows.flush()
            }
        }
    }
}

pub(crate) fn is_csv(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv"))
}

/// A name that a spreadsheet could take for a number or a formula gets an apostrophe before it.
pub(crate) fn as_text(name: &str) -> Cow<'_, str> {
    let harmless = name.starts_with(|first: char| first.is_alphabetic() || first == '_');
    if harmless { name.into() } else { format!("'{name}").into() }
}
