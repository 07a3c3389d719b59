//! Reads the JSON of a trace or a recording as values.

use std::collections::HashSet;
use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::{Array, Date, Element, Error, Record, Result, Value, limits};

pub(crate) fn json(text: &str) -> Result<Value> {
    serde_json::from_str(text).map(|Parsed(value)| value).map_err(|error| {
        // Its own position counts from the start of `text`, which is not that of the file.
        let message = error.to_string();
        let why = message.rsplit_once(" at line ").map_or(&*message, |(why, _)| why);
        match error.is_data() {
            true => Error::invalid(why),
            false => Error::invalid(format!("not JSON at character {}: {why}", error.column())),
        }
    })
}

struct Parsed(Value);

impl<'de> Deserialize<'de> for Parsed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue).map(Self)
    }
}

struct AnyValue;

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(truth.into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Value, E> {
        let unfit = |_| E::custom(format!("{number} does not fit a signed 64-bit integer"));
        i64::try_from(number).map(Value::Int).map_err(unfit)
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(Parsed(item)) = seq.next_element()? {
            items.push(item);
        }
        Ok(Value::list(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let mut entries = Vec::new();
        while let Some((key, Parsed(item))) = map.next_entry::<String, _>()? {
            entries.push((key, item));
        }
        object(entries).map_err(|error| de::Error::custom(error.message()))
    }
}

fn object(mut entries: Vec<(String, Value)>) -> Result<Value> {
    let mut seen = HashSet::new();
    if let Some((key, _)) = entries.iter().find(|(key, _)| !seen.insert(key)) {
        return Err(Error::invalid(format!("the key `{key}` appears twice")));
    }
    let is_tag = |key: &str| key.starts_with('$') && !key.starts_with("$$");
    let tag = entries.iter().position(|(key, _)| is_tag(key)).map(|at| entries.remove(at));
    let fields = entries.iter().map(|(k, v)| (k.strip_prefix('$').unwrap_or(k), v.clone()));
    let Some((tag, content)) = tag else { return Ok(Value::map(fields)) };
    let sole = !entries.iter().any(|(key, _)| is_tag(key));
    let value = match (&*tag, &content, entries.len()) {
        ("$float", Value::String(name), 0) => float(name).map(Value::Float),
        ("$bytes", Value::String(data), 0) => STANDARD.decode(&**data).ok().map(Value::bytes),
        ("$date", Value::String(text), 0) => text.parse::<Date>().ok().map(Value::from),
        ("$record", _, count) if count > limits::RECORD_FIELDS => return Err(Value::too_wide()),
        ("$record", Value::String(name), _) if sole => {
            Some(fields.fold(Record::new(name.clone()), |record, (k, v)| record.with(k, v)).into())
        }
        ("$array", Value::String(element), 2) if sole => {
            array(element, &Value::map(fields)).transpose()?.map(Value::Array)
        }
        _ => None,
    };
    let form = match &*tag {
        "$float" => r#"{"$float": "NaN"}, or with "Infinity" or "-Infinity""#,
        "$bytes" => r#"{"$bytes": BASE64}"#,
        "$date" => r#"{"$date": "2024-06-01T12:00:00Z"}"#,
        "$record" => r#"{"$record": NAME, FIELD: VALUE, ...}"#,
        "$array" => r#"{"$array": "f64", "shape": [2, 3], "data": BASE64}"#,
        _ => "with a second `$` if it is a key of your own",
    };
    value.ok_or_else(|| Error::invalid(format!("`{tag}` is written {form}")))
}

fn float(name: &str) -> Option<f64> {
    match name {
        "NaN" => Some(f64::NAN),
        "Infinity" => Some(f64::INFINITY),
        "-Infinity" => Some(f64::NEG_INFINITY),
        bits => u64::from_str_radix(bits.strip_prefix("0x")?, 16).ok().map(f64::from_bits),
    }
}

fn array(element: &str, parts: &Value) -> Option<Result<Array>> {
    let shape: Vec<usize> = parts.get("shape")?.decode().ok()?;
    let data = STANDARD.decode(parts.get("data")?.decode::<&str>().ok()?).ok()?;
    Some(Array::from_bytes(Element::named(element)?, &shape, data))
}
