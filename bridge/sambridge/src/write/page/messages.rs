//! A sample of the messages that stays the same size however long the run.
//!
//! Each port keeps one message in `stride`. When the sample is full, the port that takes the most
//! room doubles its stride, so that a quiet port stays complete beside a busy one.

use std::collections::{BTreeMap, VecDeque};

use serde_json::{Value as Json, json};

use super::curves::Curves;
use super::excerpt;
use crate::families::Families;
use crate::{Event, Text, Value};

const PORTS: usize = 1000;
const SAMPLE_BYTES: usize = 1 << 20;
const VALUE_BYTES: usize = 400;
/// What a message takes on the page beside its value.
const ROW_BYTES: usize = 24;
/// The last messages are all kept, since they lead up to a failure.
const LAST: usize = 200;

#[derive(Default)]
pub(super) struct Messages {
    positions: BTreeMap<(Text, Text), usize>,
    ports: Vec<Port>,
    curves: Curves,
    /// The number, port, time and value of each.
    last: VecDeque<(u64, usize, f64, Late)>,
    bytes: usize,
    count: u64,
}

/// A small value is turned into text only if it is still among the last at the end.
enum Late {
    Value(Option<Text>, Value),
    Text(String),
}

struct Port {
    name: String,
    model: Text,
    count: u64,
    stride: u64,
    /// The number among all messages, the time and the value of each.
    kept: Vec<(u64, f64, String)>,
    bytes: usize,
}

impl Messages {
    pub fn add(&mut self, Event { time, model, port, value, .. }: &Event, families: &Families) {
        let number = self.count;
        self.count += 1;
        // The copies of a family share their ports here, and each message tells its own.
        let (sender, model) = (model, Text::from(&*families.generic(model)));
        let copy = (*sender != model).then_some(sender);
        let key = (model.clone(), port.clone());
        let at = match self.positions.get(&key) {
            Some(&at) => at,
            None if self.ports.len() == PORTS => return,
            None => {
                let (name, model) = (format!("{model}.{port}"), model.clone());
                self.ports.push(Port {
                    name,
                    model,
                    count: 0,
                    stride: 1,
                    kept: Vec::new(),
                    bytes: 0,
                });
                *self.positions.entry(key).or_insert(self.ports.len() - 1)
            }
        };
        self.curves.add(at, *time, value, copy.is_some());
        if self.last.len() == LAST {
            self.last.pop_front();
        }
        self.last.push_back((
            number,
            at,
            *time,
            match value.exceeds(16 << 10) {
                true => Late::Text(shown(copy, value)),
                false => Late::Value(copy.cloned(), value.clone()),
            },
        ));
        let port = &mut self.ports[at];
        if port.count.is_multiple_of(port.stride) {
            let text = shown(copy, value);
            port.bytes += text.len() + ROW_BYTES;
            self.bytes += text.len() + ROW_BYTES;
            port.kept.push((number, *time, text));
        }
        port.count += 1;
        while self.bytes > SAMPLE_BYTES {
            // It has more than one message, since one for each port fills less than the sample.
            let fullest =
                self.ports.iter_mut().max_by_key(|port| port.bytes).expect("one was added");
            self.bytes -= fullest.bytes;
            fullest.halve();
            self.bytes += fullest.bytes;
        }
    }

    pub fn last_time(&self) -> f64 {
        self.last.back().map_or(0.0, |last| last.2)
    }

    /// `placement` has the host of each model that has one.
    pub fn to_json(&self, placement: &BTreeMap<&str, &str>) -> Json {
        let first_late = self.last.front().map_or(0, |late| late.0);
        let kept = self.ports.iter().enumerate().flat_map(|(at, port)| {
            port.kept.iter().map(move |(number, time, text)| (*number, at, *time, text.clone()))
        });
        let mut rows: Vec<_> = kept.filter(|row| row.0 < first_late).collect();
        rows.sort_unstable_by_key(|row| row.0);
        rows.extend(self.last.iter().map(|(number, at, time, late)| match late {
            Late::Value(copy, value) => (*number, *at, *time, shown(copy.as_ref(), value)),
            Late::Text(text) => (*number, *at, *time, text.clone()),
        }));
        let rows = rows.into_iter().map(|(_, at, time, text)| json!([time, at, text]));
        let ports = self.ports.iter().map(|Port { name, model, count, stride, .. }| {
            json!({ "name": name, "host": placement.get(model.as_str()), "count": count, "stride": stride })
        });
        json!({
            "count": self.count,
            "unlisted": self.count - self.ports.iter().map(|port| port.count).sum::<u64>(),
            "last": self.last.len(),
            "ports": Vec::from_iter(ports),
            "rows": Vec::from_iter(rows),
            "plots": self.curves.to_json(),
        })
    }
}

fn shown(copy: Option<&Text>, value: &Value) -> String {
    let text = excerpt::of_value(value, VALUE_BYTES);
    copy.map(|copy| format!("{}: {text}", excerpt::of_text(copy, 100))).unwrap_or(text)
}

impl Port {
    fn halve(&mut self) {
        self.kept = std::mem::take(&mut self.kept).into_iter().step_by(2).collect();
        self.bytes = self.kept.iter().map(|(.., text)| text.len() + ROW_BYTES).sum();
        self.stride *= 2;
    }
}
