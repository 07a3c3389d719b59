//! The numbers within a value, each under the name of its column.

use std::fmt::{self, Write};

use sambridge_core::{Rows, Scalar};

use crate::Value;

/// It begins each step of a name, so that a port `a.b` is not the field `b` of a port `a`.
pub(crate) const STEP: &str = "\0";

/// Passes each number to `take`, with its way within `value` after `name`, as in `.position[0]`.
pub(crate) fn each(value: &Value, name: &mut String, take: &mut impl FnMut(&str, Scalar)) {
    let mut below =
        |step: fmt::Arguments<'_>, item: &Value| within(name, step, |it| each(item, it, take));
    match value {
        &Value::Bool(truth) => take(name, Scalar::Bool(truth)),
        &Value::Int(number) => take(name, Scalar::Int(number)),
        &Value::Float(number) => take(name, Scalar::Float(number)),
        Value::Record(record) => {
            record.fields().for_each(|(key, item)| below(format_args!(".{key}"), &item))
        }
        Value::Map(map) => map.iter().for_each(|(key, item)| below(format_args!(".{key}"), item)),
        Value::List(items) => {
            items.iter().enumerate().for_each(|(at, item)| below(format_args!("[{at}]"), item))
        }
        Value::Array(array) => elements(array.rows(), name, take),
        Value::Null | Value::String(_) | Value::Bytes(_) => {}
    }
}

fn elements(rows: Rows<'_>, name: &mut String, take: &mut impl FnMut(&str, Scalar)) {
    rows.scalar().into_iter().for_each(|scalar| take(name, scalar));
    for (at, row) in rows.split().enumerate() {
        within(name, format_args!("[{at}]"), |name| elements(row, name, take));
    }
}

fn within(name: &mut String, step: fmt::Arguments<'_>, visit: impl FnOnce(&mut String)) {
    let length = name.len();
    let _ = write!(name, "{STEP}{step}");
    visit(name);
    name.truncate(length);
}

/// Adds a number as a spreadsheet's cell. `-inf` would be taken for a formula.
pub(crate) fn write(number: Scalar, out: &mut Vec<u8>) {
    match number {
        Scalar::Bool(truth) => out.push(b'0' + u8::from(truth)),
        Scalar::Float(f64::INFINITY) => out.extend(b"1e999"),
        Scalar::Float(f64::NEG_INFINITY) => out.extend(b"-1e999"),
        Scalar::Float(number) if number.is_nan() => out.extend(b"NaN"),
        number => serde_json::to_writer(out, &number).expect("a vector takes any number"),
    }
}

/// The same cell by itself.
#[cfg(feature = "cli")]
pub(crate) fn text(number: Scalar) -> String {
    let mut cell = Vec::new();
    write(number, &mut cell);
    String::from_utf8(cell).unwrap_or_default()
}

/// Orders names as people do: `house[2]` before `house[10]`.
pub(crate) fn natural_key(name: &str) -> Vec<(&str, usize, &str)> {
    let mut pieces = name.split_inclusive(['[', ']']).peekable();
    let key = std::iter::from_fn(|| {
        let text = pieces.next()?;
        let number =
            pieces.next_if(|it| it.starts_with(|c: char| c.is_ascii_digit())).unwrap_or_default();
        Some((text, number.len(), number))
    });
    key.collect()
}
