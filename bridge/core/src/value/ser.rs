//! Users' types to values, and values to any serde format.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;

use serde::ser::{self, Serialize, Serializer};

use super::{Array, HANDED_OVER, Record, Rows, Text, VALUE_TOKEN, Value};
use crate::{Error, Result};

thread_local! {
    static WANTED_WHOLE: Cell<bool> = const { Cell::new(false) };
}

/// In other formats a date is a string, any other record a map, and an array is nested sequences.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_newtype_struct(VALUE_TOKEN, &Content(self))
    }
}

struct Content<'a>(&'a Value);

impl Serialize for Content<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if WANTED_WHOLE.replace(false) {
            HANDED_OVER.set(Some(self.0.clone()));
            return serializer.serialize_unit();
        }
        match self.0 {
            Value::Null => serializer.serialize_unit(),
            Value::Bool(value) => serializer.serialize_bool(*value),
            Value::Int(value) => serializer.serialize_i64(*value),
            Value::Float(value) => serializer.serialize_f64(*value),
            Value::String(text) => serializer.serialize_str(text),
            Value::Bytes(data) => serializer.serialize_bytes(data),
            Value::List(items) => serializer.collect_seq(items.iter()),
            Value::Map(map) => serializer.collect_map(map.iter().map(|(k, v)| (k.as_str(), v))),
            Value::Record(record) => match self.0.date_text() {
                Some(text) => serializer.serialize_str(text),
                None => serializer.collect_map(record.fields()),
            },
            Value::Array(array) => array.rows().serialize(serializer),
        }
    }
}

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.scalar() {
            Some(scalar) => scalar.serialize(serializer),
            None => serializer.collect_seq(self.split()),
        }
    }
}

impl Serialize for Array {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Value::Array(self.clone()).serialize(serializer)
    }
}

impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Value::Record(self.clone()).serialize(serializer)
    }
}

impl ser::Error for Error {
    fn custom<T: Display>(message: T) -> Self {
        Self::invalid(message.to_string())
    }
}

pub(super) struct ToValue;

/// A container under construction, and the enum variant that it is the content of.
pub(super) struct Building<T> {
    content: T,
    variant: Option<&'static str>,
}

fn building<T>(content: T, variant: Option<&'static str>) -> Result<Building<T>> {
    Ok(Building { content, variant })
}

#[inline]
fn tagged(variant: Option<&'static str>, value: Value) -> Result<Value> {
    Ok(match variant {
        Some(variant) => Value::map([(variant, value)]),
        None => value,
    })
}

macro_rules! scalars {
    ($($method:ident $source:ty),*) => {$(
        #[inline]
        fn $method(self, value: $source) -> Result<Value> {
            Ok(value.into())
        }
    )*};
}

macro_rules! integers {
    ($($method:ident $source:ty),*) => {$(
        #[inline]
        fn $method(self, value: $source) -> Result<Value> {
            integer(value)
        }
    )*};
}

#[inline]
fn integer<T: TryInto<i64> + Display + Copy>(value: T) -> Result<Value> {
    let refusal = |_| Error::invalid(format!("{value} does not fit a signed 64-bit integer"));
    value.try_into().map(Value::Int).map_err(refusal)
}

type Entries = (BTreeMap<Text, Value>, Text);

impl Serializer for ToValue {
    type Ok = Value;
    type Error = Error;
    type SerializeSeq = Building<Vec<Value>>;
    type SerializeTuple = Building<Vec<Value>>;
    type SerializeTupleStruct = Building<Vec<Value>>;
    type SerializeTupleVariant = Building<Vec<Value>>;
    type SerializeMap = Building<Entries>;
    type SerializeStruct = Building<Record>;
    type SerializeStructVariant = Building<Record>;

    scalars!(serialize_bool bool, serialize_f32 f32, serialize_f64 f64, serialize_str &str);
    integers!(serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64);
    integers!(serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64);
    integers!(serialize_i128 i128, serialize_u128 u128);

    fn serialize_char(self, value: char) -> Result<Value> {
        self.serialize_str(value.encode_utf8(&mut [0; 4]))
    }

    fn serialize_bytes(self, value: &[u8]) -> Result<Value> {
        Ok(Value::bytes(value.to_vec()))
    }

    fn serialize_none(self) -> Result<Value> {
        Ok(Value::Null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Value> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result<Value> {
        Ok(Value::Null)
    }

    fn serialize_unit_struct(self, name: &'static str) -> Result<Value> {
        Ok(Record::new(Text::from_static(name)).into())
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &'static str) -> Result<Value> {
        Ok(Text::from_static(variant).into())
    }

    fn serialize_newtype_struct<T>(self, name: &'static str, value: &T) -> Result<Value>
    where
        T: Serialize + ?Sized,
    {
        if name != VALUE_TOKEN {
            return value.serialize(self);
        }
        WANTED_WHOLE.set(true);
        value.serialize(self).map(|plain| HANDED_OVER.take().unwrap_or(plain))
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<Value> {
        tagged(Some(variant), value.serialize(self)?)
    }

    fn serialize_seq(self, len: Option<usize>) -> Result<Self::SerializeSeq> {
        building(Vec::with_capacity(len.unwrap_or(0)), None)
    }

    fn serialize_tuple(self, len: usize) -> Result<Self::SerializeSeq> {
        self.serialize_seq(Some(len))
    }

    fn serialize_tuple_struct(self, _: &str, len: usize) -> Result<Self::SerializeSeq> {
        self.serialize_seq(Some(len))
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Self::SerializeSeq> {
        building(Vec::with_capacity(len), Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Self::SerializeMap> {
        building(Entries::default(), None)
    }

    #[inline]
    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Self::SerializeStruct> {
        building(Record::new(Text::from_static(name)), None)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self::SerializeStruct> {
        building(Record::new(Text::from_static(variant)), Some(variant))
    }
}

macro_rules! sequences {
    ($($kind:ident $method:ident),*) => {$(
        impl ser::$kind for Building<Vec<Value>> {
            type Ok = Value;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
                self.content.push(Value::encode(value)?);
                Ok(())
            }

            fn end(self) -> Result<Value> {
                tagged(self.variant, Value::List(self.content.into()))
            }
        }
    )*};
}
sequences!(SerializeSeq serialize_element, SerializeTuple serialize_element);
sequences!(SerializeTupleStruct serialize_field, SerializeTupleVariant serialize_field);

macro_rules! structs {
    ($($kind:ident),*) => {$(
        impl ser::$kind for Building<Record> {
            type Ok = Value;
            type Error = Error;

            #[inline]
            fn serialize_field<T>(&mut self, name: &'static str, value: &T) -> Result<()>
            where
                T: Serialize + ?Sized,
            {
                self.content.set(Text::from_static(name), Value::encode(value)?);
                Ok(())
            }

            #[inline]
            fn end(self) -> Result<Value> {
                tagged(self.variant, self.content.into())
            }
        }
    )*};
}
structs!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Building<Entries> {
    type Ok = Value;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        self.content.1 = match Value::encode(key)? {
            Value::String(key) => key,
            other => {
                let found = other.described();
                return Err(Error::invalid(format!("a map's keys must be strings, not {found}")));
            }
        };
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        let (entries, key) = &mut self.content;
        entries.insert(std::mem::take(key), Value::encode(value)?);
        Ok(())
    }

    fn end(self) -> Result<Value> {
        Ok(Value::Map(Arc::new(self.content.0)))
    }
}
