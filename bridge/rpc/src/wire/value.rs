//! `Value` and `Message`. The numbers are the fields of `abstract_model.proto`.

use std::collections::BTreeMap;
use std::sync::Arc;

use sambridge_core::{Array, Element, Event, Message, Plain, Ports, Record, Result, Value, limits};

use super::scalar::{unzigzag, write_plain};
use super::{Field, Frame, Reader, Singular, malformed, stencil};

/// A value that is passed on takes no memory of its own up to this size.
const SHORT: usize = 512;

/// Writes the fields of a `Field` or of a map's entry, which are also those of an `Event`.
#[inline(always)]
pub(super) fn write_entry(frame: &mut Frame, name: &str, value: &Value) {
    frame.slice(1, name.as_bytes());
    write_field(frame, 2, value);
}

/// Writes the fields of a `Message`. `numbered` says that the other side knows ports by position.
#[inline]
pub(crate) fn write_message(
    frame: &mut Frame,
    ports: &Ports,
    numbered: bool,
    port: usize,
    value: &Value,
) {
    if numbered {
        frame.uint(3, port as u64 + 1);
        match value {
            Value::Bytes(encoded) if ports.is_relayed(port) => frame.payload(2, encoded),
            Value::Record(holder) if ports.is_relayed(port) => frame.slice(2, holder.encoded()),
            _ => write_field(frame, 2, value),
        }
    } else {
        write_entry(frame, ports[port].name(), value);
    }
}

/// The same by position, for a value that is not encoded yet.
#[inline(always)]
pub(super) fn write_numbered(frame: &mut Frame, port: usize, value: &Value) {
    frame.uint(3, port as u64 + 1);
    write_field(frame, 2, value);
}

#[inline(always)]
fn write_field(frame: &mut Frame, field: u32, value: &Value) {
    frame.nested(field, |frame| match (Plain::of(value), value) {
        (Some(plain), _) => write_plain(frame, plain),
        (_, Value::Record(record)) if let Some(packed) = record.packed() => {
            stencil::write(frame, packed)
        }
        _ => write_value(frame, value),
    });
}

pub(crate) fn write_value(frame: &mut Frame, value: &Value) {
    match value {
        Value::Null | Value::Bool(_) | Value::Int(_) | Value::Float(_) => {
            Plain::of(value).into_iter().for_each(|plain| write_plain(frame, plain));
        }
        Value::String(text) => frame.slice(4, text.as_bytes()),
        Value::Bytes(data) => frame.payload(5, data),
        Value::List(items) => frame.nested(6, |frame| {
            items.iter().for_each(|item| write_field(frame, 1, item));
        }),
        Value::Map(map) => frame.nested(7, |frame| {
            for (key, item) in map.iter() {
                frame.nested(1, |frame| write_entry(frame, key, item));
            }
        }),
        Value::Record(record) => match record.packed() {
            Some(packed) => stencil::write(frame, packed),
            None => frame.nested(8, |frame| {
                frame.slice(1, record.name().as_bytes());
                for (name, item) in record.unpacked() {
                    frame.nested(2, |frame| write_entry(frame, name, item));
                }
            }),
        },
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

impl Budget {
    #[inline(always)]
    fn spend(&mut self, values: usize) -> Result<()> {
        self.0 = self.0.checked_sub(values).ok_or_else(Frame::too_large)?;
        Ok(())
    }
}

/// Passes a `Message` for one of `ports`, which are on the given side of a model, to `take`.
#[inline(always)]
pub(crate) fn read_message(
    whole: Reader<'_>,
    ports: &Ports,
    side: &str,
    budget: &mut Budget,
    take: impl FnOnce(Message),
) -> Result<()> {
    // As it is written between a run and a host's share.
    let mut rest = whole;
    if let Some((3, Field::Uint(number))) = rest.field()?
        && let Some((2, Field::Nested(value))) = rest.field()?
        && rest.len() == 0
        && (1..=ports.len() as u64).contains(&number)
    {
        return read_for(ports, number as usize - 1, value, budget).map(take);
    }
    read_any_message(whole, ports, side, budget).map(take)
}

fn read_any_message(
    whole: Reader<'_>,
    ports: &Ports,
    side: &str,
    budget: &mut Budget,
) -> Result<Message> {
    let (mut name, mut number, mut value) = (Reader::default(), 0, Singular::default());
    let mut reader = whole;
    while let Some(field) = reader.field()? {
        match field {
            (1, Field::Nested(text)) => name = text,
            (2, Field::Nested(content)) => value.meet(2, content),
            (3, Field::Uint(position)) => number = position,
            _ => {}
        }
    }
    let port = if (1..=ports.len() as u64).contains(&number) {
        number as usize - 1
    } else {
        let name = name.text()?;
        ports.position(name).ok_or_else(|| ports.unknown("the model", side, name))?
    };
    read_for(ports, port, value.content(whole, &mut Vec::new()), budget)
}

/// On a [relayed](Ports::is_relayed) port, a value stays encoded. Only a number is cheaper
/// to keep as it is.
#[inline(always)]
fn read_for(ports: &Ports, port: usize, value: Reader<'_>, budget: &mut Budget) -> Result<Message> {
    if !ports.is_relayed(port) {
        return Ok(Message { port, value: read(value, limits::VALUE_DEPTH, budget)? });
    }
    budget.spend(1)?;
    let encoded = || match value.len() <= SHORT {
        true => Record::from_encoded(value.bytes()).into(),
        false => Value::bytes(value.payload()),
    };
    Ok(Message { port, value: read_number(value).unwrap_or_else(encoded) })
}

/// Writes the fields of an `Event`.
#[inline]
pub(crate) fn write_event(frame: &mut Frame, event: &Event) {
    write_entry(frame, &event.port, &event.value);
    frame.slice(3, event.model.as_bytes());
}

pub(crate) fn read_event(mut fields: Reader<'_>, time: f64, budget: &mut Budget) -> Result<Event> {
    let (port, value) = read_entry(fields, limits::VALUE_DEPTH, budget)?;
    let mut model = "";
    while let Some(field) = fields.field()? {
        if let (3, Field::Nested(path)) = field {
            model = path.text()?;
        }
    }
    Ok(Event::new(time, model, port.text()?, value))
}

pub(crate) fn read_value(reader: Reader<'_>, budget: &mut Budget) -> Result<Value> {
    read(reader, limits::VALUE_DEPTH, budget)
}

#[inline(always)]
pub(super) fn read_entry<'a>(
    whole: Reader<'a>,
    depth: usize,
    budget: &mut Budget,
) -> Result<(Reader<'a>, Value)> {
    // As every encoder writes it.
    let mut rest = whole;
    if let Some((1, Field::Nested(name))) = rest.field()?
        && let Some((2, Field::Nested(value))) = rest.field()?
        && rest.len() == 0
    {
        return Ok((name, read(value, depth, budget)?));
    }
    read_any_entry(whole, depth, budget)
}

#[cold]
fn read_any_entry<'a>(
    whole: Reader<'a>,
    depth: usize,
    budget: &mut Budget,
) -> Result<(Reader<'a>, Value)> {
    let (mut reader, mut name, mut value) = (whole, Reader::default(), Singular::default());
    while let Some(field) = reader.field()? {
        match field {
            (1, Field::Nested(text)) => name = text,
            (2, Field::Nested(content)) => value.meet(2, content),
            _ => {}
        }
    }
    Ok((name, read(value.content(whole, &mut Vec::new()), depth, budget)?))
}

/// Numbers, which most values are, are read without a call.
#[inline(always)]
fn read(reader: Reader<'_>, depth: usize, budget: &mut Budget) -> Result<Value> {
    budget.spend(1)?;
    match read_number(reader) {
        Some(number) => Ok(number),
        None if reader.bytes().first() == Some(&(8 << 3 | 2)) => read_record(reader, depth, budget),
        None => read_any(reader, depth, budget),
    }
}

#[inline(always)]
fn read_number(mut reader: Reader<'_>) -> Option<Value> {
    match reader.field().ok()?? {
        (2, Field::Uint(bits)) if reader.len() == 0 => Some(Value::Int(unzigzag(bits))),
        (3, Field::Double(number)) if reader.len() == 0 => Some(Value::Float(number)),
        _ => None,
    }
}

fn read_record(reader: Reader<'_>, depth: usize, budget: &mut Budget) -> Result<Value> {
    if let Some(packed) = stencil::read(reader.bytes()).filter(|_| depth > 0) {
        return budget.spend(packed.fields().len()).map(|()| packed.into());
    }
    let value = read_any(reader, depth, budget)?;
    if let Value::Record(record) = &value {
        record.packed().into_iter().for_each(|packed| stencil::remember(reader.bytes(), packed));
    }
    Ok(value)
}

fn read_any(whole: Reader<'_>, depth: usize, budget: &mut Budget) -> Result<Value> {
    let (mut reader, mut nested, mut scalar) = (whole, Singular::default(), None);
    while let Some(field) = reader.field()? {
        scalar = Some(match field {
            (1, Field::Uint(bits)) => Value::Bool(bits != 0),
            (2, Field::Uint(bits)) => Value::Int(unzigzag(bits)),
            (3, Field::Double(number)) => Value::Float(number),
            (4, Field::Nested(text)) => text.text()?.into(),
            (5, Field::Nested(data)) => Value::bytes(data.payload()),
            (number @ 6..=9, Field::Nested(content)) => {
                nested.meet(number, content);
                continue;
            }
            _ => continue,
        });
        nested = Singular::default();
    }
    let deeper = || depth.checked_sub(1).ok_or_else(Value::too_deep);
    let mut joined = Vec::new();
    let mut content = nested.content(whole, &mut joined);
    match nested.number {
        6 => {
            let mut items = Vec::new();
            while let Some(field) = content.field()? {
                if let (1, Field::Nested(item)) = field {
                    items.push(read(item, deeper()?, budget)?);
                }
            }
            Ok(Value::List(items.into()))
        }
        7 => {
            let mut entries = BTreeMap::new();
            while let Some(field) = content.field()? {
                if let (1, Field::Nested(entry)) = field {
                    let (key, item) = read_entry(entry, deeper()?, budget)?;
                    entries.insert(key.text()?.into(), item);
                }
            }
            Ok(Value::Map(Arc::new(entries)))
        }
        8 => Ok(Value::Record(Record::assemble(|record| {
            while let Some(field) = content.field()? {
                match field {
                    (1, Field::Nested(name)) => record.name(name.bytes())?,
                    (2, Field::Nested(entry)) => {
                        let (name, item) = read_entry(entry, deeper()?, budget)?;
                        record.field(name.bytes(), item)?;
                    }
                    _ => {}
                }
            }
            Ok(())
        })?)),
        9 => Ok(read_array(content)?.into()),
        _ if whole.len() == 0 => Ok(Value::Null),
        // To skip a kind of value from a later protocol would turn it into null.
        _ => scalar.ok_or_else(|| malformed("a value is of an unknown kind")),
    }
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
