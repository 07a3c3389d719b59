//! One line of JSON, live or in a file.

use std::collections::BTreeMap;

use sambridge_core::suggest;

use super::{End, Input, InputCheck, Moment, parse};
use crate::{Error, Result, Text, Value};

/// A line of a file.
pub(super) enum Timed {
    Inputs(Vec<Input>),
    End(End),
}

type Keys = BTreeMap<Text, Value>;

const TIMED_FORM: &str = r#"a line is one object, as in {"time": 2.5, "port": "in", "value": 7}"#;

/// The ports and values of a line that arrives while the run goes on.
#[cfg(feature = "cli")]
pub(crate) fn live(text: &str, input_check: &InputCheck) -> Result<Vec<(Text, Value)>> {
    const FORM: &str = r#"a line is one object, as in {"port": "in", "value": 7}"#;
    let keys = keys(text, FORM)?;
    if keys.contains_key("time") && input_check.ports().position("time").is_none() {
        return Err(Error::invalid("a live input has no `time`: it counts when it arrives")
            .with_help("`--inputs FILE` plays lines that have a time"));
    }
    messages(keys, input_check, FORM)
}

pub(super) fn timed(text: &str, input_check: &InputCheck) -> Result<Timed> {
    let mut keys = keys(text, TIMED_FORM)?;
    let time = keys.remove("time");
    let time =
        time.ok_or_else(|| Error::invalid("the line has no `time`").with_help(TIMED_FORM))?;
    let time = match time.decode::<&str>() {
        Ok(text) if text.parse::<f64>().is_err() => input_check.calendar.time(text)?.into(),
        _ => time,
    };
    let time = time.as_f64().filter(|&time| time >= 0.0 && time.is_finite()).ok_or_else(|| {
        Error::invalid(format!("`time` must be a number of zero or more, not {time}"))
    })?;
    let is_input = |name| input_check.ports().position(name).is_some();
    // The `port` of null tells it from a message for an input named `end`.
    let is_end = keys.get("end") == Some(&true.into()) && keys.get("port") == Some(&Value::Null);
    let counts_cycles = keys.contains_key("port") || !is_input("cycle");
    let cycle = counts_cycles.then(|| keys.remove("cycle")).flatten().map(|cycle| {
        let why = format!("`cycle` must be a whole number of zero or more, not {cycle}");
        cycle.decode::<u64>().map_err(|_| Error::invalid(why))
    });
    let cycle = cycle.transpose()?;
    // Without its sign, which a zero may have.
    let moment = Moment { time: time.abs(), cycle: cycle.unwrap_or(0) };
    if is_end {
        return Ok(Timed::End(cycle.map_or(End::After(moment.time), |_| End::Before(moment))));
    }
    let messages = messages(keys, input_check, TIMED_FORM)?.into_iter();
    Ok(Timed::Inputs(messages.map(|(port, value)| Input { moment, port, value }).collect()))
}

fn keys(text: &str, form: &str) -> Result<Keys> {
    match parse::json(text).map_err(|error| error.with_help(form))? {
        Value::Map(keys) => Ok(std::sync::Arc::unwrap_or_clone(keys)),
        _ => Err(Error::invalid("the line is not a JSON object").with_help(form)),
    }
}

/// Either a `port` with a `value`, or values under the names of their ports.
fn messages(mut keys: Keys, input_check: &InputCheck, form: &str) -> Result<Vec<(Text, Value)>> {
    let refusal = |why: String| Err(Error::invalid(why).with_help(form));
    let is_input = |key: &Text| input_check.ports().position(key).is_some();
    let by_name = keys.keys().all(is_input) && !keys.contains_key("port");
    if keys.is_empty() {
        return refusal("the line has no message".into());
    }
    if !by_name && (keys.contains_key("port") || keys.contains_key("value")) {
        // A trace has `model`, and may serve as input.
        const KEYS: [&str; 3] = ["port", "value", "model"];
        if let Some(key) = keys.keys().find(|key| !KEYS.contains(&key.as_str())) {
            let help = suggest::nearest(key, KEYS).map(|near| format!("did you mean `{near}`?"));
            let error = Error::invalid(format!("a line has no key `{key}`"));
            return Err(error.with_help(help.unwrap_or_else(|| form.into())));
        }
        keys = match (keys.remove("port"), keys.remove("value")) {
            (Some(Value::String(port)), Some(value)) => [(port, value)].into(),
            (Some(Value::String(_)), None) => return refusal("the line has no `value`".into()),
            (Some(port), _) => return refusal(format!("`port` must be a name, not {port}")),
            (None, _) => return refusal("the line has no `port`".into()),
        };
    }
    let admit =
        |(port, value): (Text, _)| input_check.admit_written(&port, value).map(|v| (port, v));
    keys.into_iter().map(admit).collect()
}
