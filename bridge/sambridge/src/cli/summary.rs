//! What a run prints at its end.

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use crate::write::numbers;
use crate::{Pacing, Summary, Value};

/// How many results are listed before the rest are only counted.
const RESULTS: usize = 200;
/// A longer array is shown by its type alone.
const ELEMENTS: usize = 8;

pub(crate) fn count(number: impl TryInto<u64>, noun: &str) -> String {
    match number.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        number => format!("{number} {noun}s"),
    }
}

pub(super) fn render(summary: &Summary, took: Duration) -> String {
    let Summary {
        time,
        date,
        cycles,
        report,
        hosts,
        held_back,
        ended_early,
        checkpoints,
        families,
    } = summary;
    let (events, messages) =
        (count(report.transitions, "event"), count(report.messages, "message"));
    let (cycles, seconds) = (count(*cycles, "cycle"), took.as_secs_f64());
    let date = date.map(|date| format!(" ({date})")).unwrap_or_default();
    let mut text =
        format!("reached t = {time}{date} in {seconds:.3} s: {events}, {messages}, {cycles}\n");
    if let Some(reason) = ended_early {
        let _ = writeln!(text, "ended early: {reason}");
    }
    let (listed, copies) =
        families.thin(report.results.iter().map(|(path, it)| (path.as_str(), it)));
    for &(path, result) in listed.iter().take(RESULTS) {
        let own_time = report.result_times().get(path);
        let note = own_time.map(|own| format!(" (as of t = {own}, where its last step ended)"));
        let _ = writeln!(text, "{path}: {}{}", plain(result), note.unwrap_or_default());
    }
    for (family, more) in copies.iter().take(RESULTS) {
        let _ = writeln!(
            text,
            "and {} of {family}, which --results writes",
            count(*more, "more result")
        );
    }
    if let Some(more) = listed.len().checked_sub(RESULTS).filter(|&more| more > 0) {
        let _ = writeln!(text, "and {}, which --results writes", count(more, "more result"));
    }
    for (name, traffic) in hosts {
        let trips = count(traffic.round_trips, "round trip");
        let tls = if traffic.encrypted { " with TLS" } else { "" };
        let _ = writeln!(text, "host {name}: {trips} over {}{tls}", traffic.transport);
    }
    for (name, why) in held_back {
        let _ = writeln!(text, "host {name} was held back: {why}");
    }
    super::checkpoints::render(checkpoints, &mut text);
    text
}

pub(super) fn inputs(number: usize, path: &Path) -> String {
    format!("{} read from {}\n", count(number, "input"), path.display())
}

pub(super) fn pacing(pacing: &Pacing, recording: Option<&Path>) -> String {
    let (cycles, worst) = (count(pacing.cycles, "cycle"), pacing.worst.as_secs_f64() * 1e3);
    let mut text =
        format!("real time: {} of {cycles} late, worst lateness {worst:.3} ms\n", pacing.late);
    if let Some(path) = recording {
        let _ = writeln!(text, "{} recorded in {}", count(pacing.inputs, "input"), path.display());
    }
    text
}

fn plain(result: &Value) -> String {
    let entry = |name: &str, value: &Value| format!("{name} = {}", shown(value));
    let entries: Vec<_> = match result {
        Value::Record(record) => record.fields().map(|(name, value)| entry(name, &value)).collect(),
        Value::Map(map) => map.iter().map(|(name, value)| entry(name, value)).collect(),
        other => return shown(other),
    };
    entries.join(", ")
}

fn shown(value: &Value) -> String {
    let Value::Array(array) = value else { return value.to_string() };
    let &[length @ ..=ELEMENTS] = array.shape() else { return value.to_string() };
    let element = |index| numbers::text(array.scalar(index));
    format!("[{}]", Vec::from_iter((0..length).map(element)).join(", "))
}
