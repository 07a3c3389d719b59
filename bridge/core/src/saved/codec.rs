//! Values as the bytes of a checkpoint. Stored checkpoints depend on this encoding, and so does the jar.
//!
//! Unlike the protocol's, it needs no gRPC, and allows for a state that holds the deepest message. A
//! value is a byte for its kind and then its content. Counts are LEB128, and floats little-endian.

use crate::value::Plain;
use crate::{Array, Element, Error, Record, Result, Value, limits};

const NULL: u8 = 0;
const FALSE: u8 = 1;
const TRUE: u8 = 2;
const INT: u8 = 3;
const FLOAT: u8 = 4;
const STRING: u8 = 5;
const BYTES: u8 = 6;
const LIST: u8 = 7;
const MAP: u8 = 8;
const RECORD: u8 = 9;
const ARRAY: u8 = 10;

const DEPTH: usize = 4 * limits::VALUE_DEPTH;

#[inline]
pub(crate) fn write_count(out: &mut Vec<u8>, mut count: u64) {
    while count >= 0x80 {
        out.push(count as u8 | 0x80);
        count >>= 7;
    }
    out.push(count as u8);
}

#[inline]
pub(crate) fn write_slice(out: &mut Vec<u8>, bytes: &[u8]) {
    write_count(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Adds a value to `out`. It fails for one that nests too deep to be read again.
pub fn write_value(out: &mut Vec<u8>, value: &Value) -> Result<()> {
    write_nested(out, value, DEPTH)
}

#[inline(always)]
fn write_plain(out: &mut Vec<u8>, value: Plain) {
    match value {
        Plain::Null => out.push(NULL),
        Plain::Bool(truth) => out.push(if truth { TRUE } else { FALSE }),
        Plain::Int(number) => {
            out.push(INT);
            write_count(out, (number << 1 ^ number >> 63) as u64);
        }
        Plain::Float(number) => {
            out.push(FLOAT);
            out.extend_from_slice(&number.to_le_bytes());
        }
    }
}

fn write_nested(out: &mut Vec<u8>, value: &Value, depth: usize) -> Result<()> {
    let inner = depth.checked_sub(1).ok_or_else(Value::too_deep)?;
    let entry = |out: &mut Vec<u8>, name: &str, item: &Value| {
        write_slice(out, name.as_bytes());
        write_nested(out, item, inner)
    };
    match value {
        Value::Null => write_plain(out, Plain::Null),
        Value::Bool(truth) => write_plain(out, Plain::Bool(*truth)),
        Value::Int(number) => write_plain(out, Plain::Int(*number)),
        Value::Float(number) => write_plain(out, Plain::Float(*number)),
        Value::String(text) => {
            out.push(STRING);
            write_slice(out, text.as_bytes());
        }
        Value::Bytes(bytes) => {
            out.push(BYTES);
            write_slice(out, bytes);
        }
        Value::List(items) => {
            out.push(LIST);
            write_count(out, items.len() as u64);
            items.iter().try_for_each(|item| write_nested(out, item, inner))?;
        }
        Value::Map(map) => {
            out.push(MAP);
            write_count(out, map.len() as u64);
            map.iter().try_for_each(|(key, item)| entry(out, key, item))?;
        }
        Value::Record(record) => {
            out.push(RECORD);
            write_slice(out, record.name().as_bytes());
            write_count(out, record.fields().len() as u64);
            match record.packed().filter(|_| inner > 0) {
                Some(packed) => packed.fields().for_each(|(name, item)| {
                    write_slice(out, name.as_bytes());
                    write_plain(out, item);
                }),
                None => record.fields().try_for_each(|(name, item)| entry(out, name, &item))?,
            }
        }
        Value::Array(array) => {
            out.push(ARRAY);
            write_slice(out, array.element().name().as_bytes());
            write_count(out, array.shape().len() as u64);
            array.shape().iter().for_each(|&length| write_count(out, length as u64));
            write_slice(out, array.bytes());
        }
    }
    Ok(())
}

/// The bytes that are left. They may come from anyone.
pub(crate) struct Reader<'a>(pub &'a [u8]);

pub(crate) fn malformed() -> Error {
    Error::invalid("the saved state is malformed")
}

impl<'a> Reader<'a> {
    pub fn fixed<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (first, rest) = self.0.split_first_chunk().ok_or_else(malformed)?;
        self.0 = rest;
        Ok(*first)
    }

    pub fn float(&mut self) -> Result<f64> {
        self.fixed().map(f64::from_le_bytes)
    }

    pub fn count(&mut self) -> Result<u64> {
        let mut count = 0;
        for shift in (0..64).step_by(7) {
            let [byte] = self.fixed()?;
            count |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(count);
            }
        }
        Err(malformed())
    }

    pub fn slice(&mut self) -> Result<&'a [u8]> {
        let length = self.count()?;
        self.0.split_off(..length as usize).ok_or_else(malformed)
    }

    pub fn text(&mut self) -> Result<&'a str> {
        str::from_utf8(self.slice()?).map_err(|_| malformed())
    }

    pub fn value(&mut self) -> Result<Value> {
        self.nested(DEPTH)
    }

    /// A count, and then so many items.
    pub fn items<T, All: FromIterator<T>>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<All> {
        (0..self.count()?).map(|_| item(self)).collect()
    }

    fn nested(&mut self, depth: usize) -> Result<Value> {
        let inner = depth.checked_sub(1).ok_or_else(malformed)?;
        Ok(match self.fixed::<1>()?[0] {
            NULL => Value::Null,
            kind @ (FALSE | TRUE) => Value::Bool(kind == TRUE),
            INT => self.count().map(|bits| Value::Int((bits >> 1) as i64 ^ -(bits as i64 & 1)))?,
            FLOAT => Value::Float(self.float()?),
            STRING => self.text()?.into(),
            BYTES => Value::bytes(self.slice()?.to_vec()),
            LIST => Value::List(self.items(|it| it.nested(inner))?),
            MAP => Value::map(self.items::<_, Vec<_>>(|it| Ok((it.text()?, it.nested(inner)?)))?),
            RECORD => Value::Record(Record::assemble(|record| {
                record.name(self.slice()?)?;
                self.items(|it| record.field(it.slice()?, it.nested(inner)?))
            })?),
            ARRAY => {
                let element = Element::named(self.text()?).ok_or_else(malformed)?;
                let shape: Vec<_> = self.items(|it| Ok(it.count()? as usize))?;
                Array::from_bytes(element, &shape, self.slice()?.to_vec())?.into()
            }
            _ => return Err(malformed()),
        })
    }
}
