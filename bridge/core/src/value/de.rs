//! Values to users' types, and any self-describing serde format to values.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, Deserializer, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;

use super::{Array, Form, HANDED_OVER, Plain, Record, Rows, Scalar, VALUE_TOKEN, Value};
use crate::types::{exact_float, inexact};
use crate::{Error, Result};

impl de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::invalid(message.to_string())
    }
}

#[derive(Clone, Copy)]
pub(super) struct FromValue<'a>(pub &'a Value);

fn entries<'a>(
    entries: impl Iterator<Item = (&'a str, &'a Value)>,
) -> MapDeserializer<'a, impl Iterator<Item = (&'a str, FromValue<'a>)>, Error> {
    MapDeserializer::new(entries.map(|(name, value)| (name, FromValue(value))))
}

/// The decoding of floats, where serde would round an integer. `$integer` is the one at hand, if any.
macro_rules! floats_hold_integers_exactly {
    ($this:ident => $integer:expr) => {
        #[inline]
        fn deserialize_f64<V: Visitor<'de>>($this, visitor: V) -> Result<V::Value> {
            if let Some(number) = $integer {
                exact_float(number).map_err(Error::invalid)?;
            }
            $this.deserialize_any(visitor)
        }

        fn deserialize_f32<V: Visitor<'de>>($this, visitor: V) -> Result<V::Value> {
            match $integer {
                Some(number) if number as f32 as i128 != number => {
                    Err(Error::invalid(inexact(number, (number as f32).into())))
                }
                _ => $this.deserialize_any(visitor),
            }
        }
    };
}

impl<'de> Deserializer<'de> for FromValue<'de> {
    type Error = Error;

    floats_hold_integers_exactly!(self => match self.0 {
        Value::Int(number) => Some(i128::from(*number)),
        Value::Array(array) => array.rows().integer(),
        _ => None,
    });

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Int(value) => visitor.visit_i64(*value),
            Value::Float(value) => visitor.visit_f64(*value),
            Value::String(text) => visitor.visit_borrowed_str(text),
            Value::Bytes(data) => visitor.visit_borrowed_bytes(data),
            Value::List(items) => {
                SeqDeserializer::new(items.iter().map(FromValue)).deserialize_any(visitor)
            }
            Value::Map(map) => {
                entries(map.iter().map(|(k, v)| (k.as_str(), v))).deserialize_any(visitor)
            }
            Value::Record(Record(Form::Pooled(pooled))) => {
                if let Some(text) = self.0.date_text() {
                    return visitor.visit_borrowed_str(text);
                }
                let fields = pooled.content().fields.iter();
                entries(fields.map(|(k, v)| (k.as_str(), v))).deserialize_any(visitor)
            }
            Value::Record(Record(Form::Packed(packed))) => {
                let fields = packed.fields().map(|(name, value)| (name, FromPlain(value)));
                MapDeserializer::new(fields).deserialize_any(visitor)
            }
            Value::Array(array) => array.rows().deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.0 {
            Value::Null => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.0 {
            Value::Bytes(data) => {
                SeqDeserializer::new(data.iter().copied()).deserialize_any(visitor)
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value> {
        match self.0 {
            Value::Record(record) if record.fields().len() == 0 => visitor.visit_unit(),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_newtype_struct<V>(self, name: &str, visitor: V) -> Result<V::Value>
    where
        V: Visitor<'de>,
    {
        if name != VALUE_TOKEN {
            return visitor.visit_newtype_struct(self);
        }
        HANDED_OVER.set(Some(self.0.clone()));
        visitor.visit_unit()
    }

    fn deserialize_enum<V>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value>
    where
        V: Visitor<'de>,
    {
        match self.0 {
            Value::String(variant) => visitor.visit_enum(variant.as_str().into_deserializer()),
            Value::Map(map) if map.len() == 1 => {
                let variant = entries(map.iter().map(|(k, v)| (k.as_str(), v)));
                visitor.visit_enum(MapAccessDeserializer::new(variant))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 char str string bytes byte_buf unit
        tuple tuple_struct map struct identifier
    }
}

impl<'de> IntoDeserializer<'de, Error> for FromValue<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// A field of a packed record, which is nowhere to be borrowed from.
struct FromPlain(Plain);

impl<'de> Deserializer<'de> for FromPlain {
    type Error = Error;

    floats_hold_integers_exactly!(self => match self.0 {
        Plain::Int(number) => Some(i128::from(number)),
        _ => None,
    });

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.0 {
            Plain::Bool(value) => visitor.visit_bool(value),
            Plain::Int(value) => visitor.visit_i64(value),
            Plain::Float(value) => visitor.visit_f64(value),
            Plain::Null => visitor.visit_unit(),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.0 {
            Plain::Null => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V>(self, _: &str, visitor: V) -> Result<V::Value>
    where
        V: Visitor<'de>,
    {
        visitor.visit_newtype_struct(self)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

impl IntoDeserializer<'_, Error> for FromPlain {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl Rows<'_> {
    fn integer(&self) -> Option<i128> {
        match self.scalar()? {
            Scalar::Int(number) => Some(number.into()),
            Scalar::Unsigned(number) => Some(number.into()),
            _ => None,
        }
    }
}

impl<'de> Deserializer<'de> for Rows<'de> {
    type Error = Error;

    floats_hold_integers_exactly!(self => self.integer());

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.scalar() {
            Some(Scalar::Bool(value)) => visitor.visit_bool(value),
            Some(Scalar::Int(value)) => visitor.visit_i64(value),
            Some(Scalar::Unsigned(value)) => visitor.visit_u64(value),
            Some(Scalar::Float(value)) => visitor.visit_f64(value),
            None => SeqDeserializer::new(self.split()).deserialize_any(visitor),
        }
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 char str string bytes byte_buf option
        unit unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier
        ignored_any
    }
}

impl<'de> IntoDeserializer<'de, Error> for Rows<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(VALUE_TOKEN, AnyValue)
    }
}

impl<'de> Deserialize<'de> for Array {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::Array(array) => Ok(array),
            other => {
                Err(de::Error::custom(format!("expected an array, not {}", other.described())))
            }
        }
    }
}

struct AnyValue;

macro_rules! scalars {
    ($($method:ident $source:ty),*) => {$(
        fn $method<E: de::Error>(self, value: $source) -> Result<Value, E> {
            Value::encode(&value).map_err(E::custom)
        }
    )*};
}

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    scalars!(visit_bool bool, visit_i64 i64, visit_u64 u64, visit_f64 f64, visit_str &str);

    fn visit_bytes<E>(self, value: &[u8]) -> Result<Value, E> {
        Ok(Value::bytes(value.to_vec()))
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(HANDED_OVER.take().unwrap_or_default())
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        inner.deserialize_any(self)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        inner.deserialize_any(self)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let items = std::iter::from_fn(|| items.next_element::<Value>().transpose());
        items.collect::<Result<_, _>>().map(Value::List)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let entries = std::iter::from_fn(|| entries.next_entry::<String, Value>().transpose());
        entries.collect::<Result<Vec<_>, _>>().map(Value::map)
    }
}
