//! `Value` and `Message`. The numbers are the fields of `abstract_model.proto`.

use std::collections::BTreeMap;
use std::sync::Arc;

use sambridge_core::{Array, Element, Record, Result, Value, limits};

use super::{Field, Frame, Reader, malformed};

/// Writes the fields of a `Message`, which are also those of a `Field` and of a map's entry.
#[inline]
pub(crate) fn write_message(frame: &mut Frame, name: &str, value: &Value) {
    frame.slice(1, name.as_bytes());
    frame.nested(2, |frame| write_value(frame, value));
}

pub(crate) fn write_value(frame: &mut Frame, value: &Value) {
    match value {
        Value::Null => {}
        Value::Bool(value) => frame.uint(1, u64::from(*value)),
        Value::Int(value) => frame.uint(2, ((value << 1) ^ (value >> 63)) as u64),
        Value::Float(value) => frame.double(3, *value),
        Value::String(text) => frame.slice(4, text.as_bytes()),
        Value::Bytes(data) => frame.payload(5, data),
        Value::List(items) => frame.nested(6, |frame| {
            items.iter().for_each(|item| frame.nested(1, |frame| write_value(frame, item)));
        }),
        Value::Map(map) => frame.nested(7, |frame| {
            for (key, item) in map.iter() {
                frame.nested(1, |frame| write_message(frame, key, item));
            }
        }),
        Value::Record(record) => frame.nested(8, |frame| {
            frame.slice(1, record.name().as_bytes());
            for (name, item) in record.fields() {
                frame.nested(2, |frame| write_message(frame, name, item));
            }
        }),
        Value::Array(array) => frame.nested(9, |frame| {
            frame.slice(1, array.element().name().as_bytes());
            frame.nested(2, |frame| array.shape().iter().for_each(|&n| frame.varint(n as u64)));
            frame.payload(3, array.bytes());
        }),
    }
}

/// How many more values a frame may hold. Two bytes can make a value that takes many more, so the
/// frame's size alone does not bound the memory.
pub(crate) struct Budget(usize);

impl Default for Budget {
    fn default() -> Self {
        Self(limits::FRAME_BYTES / limits::VALUE_OVERHEAD)
    }
}

/// Reads a `Message`: its port's name and its value.
#[inline]
pub(crate) fn read_message<'a>(
    reader: Reader<'a>,
    budget: &mut Budget,
) -> Result<(&'a str, Value)> {
    read_entry(reader, limits::VALUE_DEPTH, budget)
}

pub(crate) fn read_value(reader: Reader<'_>, budget: &mut Budget) -> Result<Value> {
    read(reader, limits::VALUE_DEPTH, budget)
}

#[inline]
fn read_entry<'a>(
    mut reader: Reader<'a>,
    depth: usize,
    budget: &mut Budget,
) -> Result<(&'a str, Value)> {
    let (mut name, mut value) = ("", Reader::default());
    while let Some(field) = reader.field()? {
        match field {
            (1, Field::Nested(text)) => name = text.text()?,
            (2, Field::Nested(content)) => value = content,
            _ => {}
        }
    }
    Ok((name, read(value, depth, budget)?))
}

fn read(mut reader: Reader<'_>, depth: usize, budget: &mut Budget) -> Result<Value> {
    budget.0 = budget.0.checked_sub(1).ok_or_else(Frame::too_large)?;
    let deeper = || depth.checked_sub(1).ok_or_else(Value::too_deep);
    let mut value = Value::Null;
    while let Some(field) = reader.field()? {
        value = match field {
            (1, Field::Uint(bits)) => Value::Bool(bits != 0),
            (2, Field::Uint(bits)) => Value::Int((bits >> 1) as i64 ^ -((bits & 1) as i64)),
            (3, Field::Double(number)) => Value::Float(number),
            (4, Field::Nested(text)) => text.text()?.into(),
            (5, Field::Nested(data)) => Value::bytes(data.payload()),
            (6, Field::Nested(mut list)) => {
                let mut items = Vec::new();
                while let Some(field) = list.field()? {
                    if let (1, Field::Nested(item)) = field {
                        items.push(read(item, deeper()?, budget)?);
                    }
                }
                Value::List(items.into())
            }
            (7, Field::Nested(mut map)) => {
                let mut entries = BTreeMap::new();
                while let Some(field) = map.field()? {
                    if let (1, Field::Nested(entry)) = field {
                        let (key, item) = read_entry(entry, deeper()?, budget)?;
                        entries.insert(key.into(), item);
                    }
                }
                Value::Map(Arc::new(entries))
            }
            (8, Field::Nested(mut fields)) => {
                let mut record = Record::new("");
                while let Some(field) = fields.field()? {
                    match field {
                        (1, Field::Nested(name)) => record.rename(name.text()?),
                        (2, Field::Nested(_)) if record.fields().len() >= limits::RECORD_FIELDS => {
                            return Err(Value::too_wide());
                        }
                        (2, Field::Nested(entry)) => {
                            let (name, item) = read_entry(entry, deeper()?, budget)?;
                            record.set(name, item);
                        }
                        _ => {}
                    }
                }
                record.into()
            }
            (9, Field::Nested(array)) => read_array(array)?.into(),
            // To skip a kind of value from a later protocol would turn it into null.
            _ => return Err(malformed("a value is of an unknown kind")),
        };
    }
    Ok(value)
}

fn read_array(mut reader: Reader<'_>) -> Result<Array> {
    let (mut element, mut shape, mut data) = ("", Vec::new(), Reader::default());
    let mut extend = |length: u64| {
        // One more than the limit is enough for the array to be refused.
        if shape.len() <= limits::ARRAY_DIMENSIONS {
            shape.push(usize::try_from(length).unwrap_or(usize::MAX));
        }
    };
    while let Some(field) = reader.field()? {
        match field {
            (1, Field::Nested(name)) => element = name.text()?,
            (2, Field::Uint(length)) => extend(length),
            (2, Field::Nested(mut packed)) => {
                while packed.len() > 0 {
                    extend(packed.varint()?);
                }
            }
            (3, Field::Nested(bytes)) => data = bytes,
            _ => {}
        }
    }
    let element = Element::named(element).ok_or_else(|| malformed("an unknown element type"))?;
    Array::from_bytes(element, &shape, data.payload())
}
