//! Values as they stand after `--set PATH=`, which is how a sweep keeps them and hands them to a run.

use std::fmt::Write;

use sambridge_core::Rows;

use crate::read::scenario::document::{self, At};
use crate::{Error, Result, Value};

pub(super) fn value(text: &str) -> Value {
    document::parse_value(text, &At::Stated).to_value()
}

/// As a table shows it: a string has no quotes.
pub(super) fn cell(text: &str) -> String {
    match text.starts_with(['"', '\'']).then(|| value(text)) {
        Some(Value::String(inner)) => inner.to_string(),
        _ => text.into(),
    }
}

/// The text, on one line, that [`value`] reads as this very value.
pub(super) fn of(path: &str, given: &Value) -> Result<String> {
    given.check_limits()?;
    if let Value::String(text) = given
        && text.starts_with(char::is_alphabetic)
        && text.trim() == text.as_str()
        && !text.contains(char::is_control)
        && value(text) == *given
    {
        return Ok(text.to_string());
    }
    let mut text = String::new();
    write(given, &mut text).map(|()| text).map_err(|what| {
        Error::invalid(format!("`{path}` cannot be {what} in a sweep")).with_help(
            "a value is what a scenario can hold: a number, a truth, text, a date, or a list or table of those",
        )
    })
}

fn write(value: &Value, out: &mut String) -> Result<(), String> {
    match value {
        _ if let Some(date) = value.date_text() => out.push_str(date),
        Value::Bool(truth) => _ = write!(out, "{truth}"),
        Value::Int(number) => _ = write!(out, "{number}"),
        Value::Float(number) if number.is_nan() => out.push_str("nan"),
        Value::Float(number) => _ = write!(out, "{number:?}"),
        Value::String(text) => out.push_str(&quoted(text)),
        Value::List(items) => sequence(items.iter(), "[]", out, write)?,
        Value::Array(array) => write_rows(array.rows(), out)?,
        Value::Map(map) => sequence(map.iter(), "{}", out, |(key, item), out| {
            out.extend([&quoted(key), " = "]);
            write(item, out)
        })?,
        Value::Null => return Err("null".into()),
        Value::Bytes(_) => return Err("bytes".into()),
        Value::Record(record) => return Err(format!("a `{}`", record.name())),
    }
    Ok(())
}

fn write_rows(rows: Rows<'_>, out: &mut String) -> Result<(), String> {
    match rows.scalar() {
        Some(number) => write(&Value::encode(&number).map_err(|_| "so large a number")?, out),
        None => sequence(rows.split(), "[]", out, write_rows),
    }
}

fn sequence<T>(
    items: impl Iterator<Item = T>,
    brackets: &str,
    out: &mut String,
    write: impl Fn(T, &mut String) -> Result<(), String>,
) -> Result<(), String> {
    out.push_str(&brackets[..1]);
    for (position, item) in items.enumerate() {
        out.push_str(if position == 0 { "" } else { ", " });
        write(item, out)?;
    }
    out.push_str(&brackets[1..]);
    Ok(())
}

/// JSON's escapes are TOML's too.
fn quoted(text: &str) -> String {
    serde_json::json!(text).to_string().replace('\u{7f}', "\\u007f")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn values() -> impl Strategy<Value = Value> {
        let words =
            prop::sample::select(&["true", "inf", "nan", "1", "a b", " a", "", "2024-06-01"][..]);
        let plain = prop_oneof![
            any::<bool>().prop_map(Value::from),
            any::<i64>().prop_map(Value::from),
            any::<f64>().prop_map(Value::from),
            "(?s).{0,6}".prop_map(|text| Value::from(&*text)),
            words.prop_map(Value::from),
            Just(Value::written_date("2024-06-01T12:00:00+02:00")),
        ];
        plain.prop_recursive(3, 12, 3, |inner| {
            let list = prop::collection::vec(inner.clone(), 0..3).prop_map(Value::list);
            prop_oneof![list, prop::collection::vec((".{0,3}", inner), 0..3).prop_map(Value::map)]
        })
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_value_comes_back_from_its_line(given in values()) {
            let text = of("x", &given).unwrap();
            prop_assert!(!text.is_empty() && !text.contains('\n'));
            prop_assert_eq!(value(&text), given);
        }
    }
}
