//! The first and the last lines that each host has printed.

use std::collections::{BTreeMap, VecDeque};

use serde_json::{Value as Json, json};

use super::excerpt;

/// For all hosts together.
const OUTPUT_BYTES: usize = 400 << 10;
const LINE_BYTES: usize = 1000;

#[derive(Default)]
pub(super) struct Output(BTreeMap<String, Printed>);

#[derive(Default)]
struct Printed {
    first: String,
    omitted: u64,
    last: VecDeque<String>,
    last_bytes: usize,
}

impl Output {
    pub fn add(&mut self, host: &str, line: &str) {
        let share = OUTPUT_BYTES / self.0.len().max(4);
        let printed = self.0.entry(host.into()).or_default();
        let line = excerpt::of_text(line, LINE_BYTES) + "\n";
        if printed.first.len() < share / 4 && printed.last.is_empty() {
            return printed.first.push_str(&line);
        }
        printed.last_bytes += line.len();
        printed.last.push_back(line);
        while printed.last_bytes > share * 3 / 4 && printed.last.len() > 1 {
            printed.last_bytes -= printed.last.pop_front().map_or(0, |line| line.len());
            printed.omitted += 1;
        }
    }

    pub fn to_json(&self) -> Json {
        let host = |(host, Printed { first, omitted, last, .. }): (&String, &Printed)| {
            let last: String = last.iter().map(String::as_str).collect();
            json!({ "host": host, "first": first, "omitted": omitted, "last": last })
        };
        self.0.iter().map(host).collect()
    }
}
