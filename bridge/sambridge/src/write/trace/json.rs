//! Values as JSON, with a spelling for what JSON lacks.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sambridge_core::{Rows, Scalar};
use serde::{Serialize, Serializer};

use crate::Value;

/// A value as a trace shows it. NaN and the infinities are `{"$float": "NaN"}`, bytes are
/// `{"$bytes": BASE64}`, and a date is `{"$date": ISO}`. A key of the user's that starts with `$` gets a second one.
pub(crate) struct Json<T>(pub T);

impl Serialize for Json<&Value> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Float(number) => Json(*number).serialize(serializer),
            Value::Bytes(data) => serializer.collect_map([("$bytes", STANDARD.encode(&**data))]),
            Value::List(items) => serializer.collect_seq(items.iter().map(Json)),
            Value::Map(map) => {
                serializer.collect_map(map.iter().map(|(k, v)| (Json(k.as_str()), Json(v))))
            }
            date if let Some(text) = date.date_text() => serializer.collect_map([("$date", text)]),
            Value::Record(record) => {
                serializer.collect_map(record.fields().map(|(k, v)| (Json(k), Json(v))))
            }
            Value::Array(array) => Json(array.rows()).serialize(serializer),
            plain => plain.serialize(serializer),
        }
    }
}

impl Serialize for Json<Value> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Json(&self.0).serialize(serializer)
    }
}

impl Serialize for Json<f64> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let name = match self.0 {
            f64::INFINITY => "Infinity",
            f64::NEG_INFINITY => "-Infinity",
            number if number.is_nan() => "NaN",
            number => return serializer.serialize_f64(number),
        };
        serializer.collect_map([("$float", name)])
    }
}

impl Serialize for Json<&str> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            key if key.starts_with('$') => serializer.collect_str(&format_args!("${key}")),
            key => serializer.serialize_str(key),
        }
    }
}

impl Serialize for Json<Rows<'_>> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.scalar() {
            Some(Scalar::Float(number)) => Json(number).serialize(serializer),
            Some(scalar) => scalar.serialize(serializer),
            None => serializer.collect_seq(self.0.split().map(Json)),
        }
    }
}
