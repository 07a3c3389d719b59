//! Values as JSON that loses nothing: a trace's JSON, and more for records and arrays.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::Value;
use crate::write::trace::Json;

pub(super) struct Exact<'a>(pub &'a Value);

impl Serialize for Exact<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Float(nan) if nan.is_nan() && nan.to_bits() != f64::NAN.to_bits() => {
                serializer.collect_map([("$float", format!("{:#x}", nan.to_bits()))])
            }
            Value::List(items) => serializer.collect_seq(items.iter().map(Exact)),
            Value::Map(map) => {
                serializer.collect_map(map.iter().map(|(k, v)| (Json(k.as_str()), Exact(v))))
            }
            Value::Record(record) if self.0.date_text().is_none() => {
                let mut map = serializer.serialize_map(None)?;
                map.serialize_entry("$record", record.name())?;
                record.fields().try_for_each(|(k, v)| map.serialize_entry(&Json(k), &Exact(&v)))?;
                map.end()
            }
            Value::Array(array) => {
                let mut map = serializer.serialize_map(None)?;
                map.serialize_entry("$array", array.element().name())?;
                map.serialize_entry("shape", array.shape())?;
                map.serialize_entry("data", &STANDARD.encode(array.bytes()))?;
                map.end()
            }
            plain => Json(plain).serialize(serializer),
        }
    }
}
