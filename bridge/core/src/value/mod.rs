//! Messages. They are immutable, so that a receiver never sees what another model does to one.

mod array;
pub(crate) mod date;
mod de;
mod packed;
mod pooled;
mod record;
mod ser;
mod text;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

pub use array::{Array, Element, Number, Rows, Scalar};
use bytes::Bytes;
pub use date::Date;
pub use packed::{Packed, Plain};
use record::Form;
pub use record::Record;
use serde::{Deserialize, Serialize};
pub use text::Text;

use crate::{Error, ErrorKind, Result, limits};

/// A message, a parameter or a result. Clones are cheap: they share the content.
///
/// These ten kinds are those of the protocol, and no more will be added.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    /// No value.
    #[default]
    Null,
    /// True or false.
    Bool(bool),
    /// A signed integer.
    Int(i64),
    /// A floating-point number.
    Float(f64),
    /// Unicode text.
    String(Text),
    /// Any bytes.
    Bytes(Arc<Bytes>),
    /// Values in order.
    List(Arc<[Value]>),
    /// Values by key, ordered by key so that no hash order reaches a result.
    Map(Arc<BTreeMap<Text, Value>>),
    /// Named fields under a type's name.
    Record(Record),
    /// Packed numbers with a shape.
    Array(Array),
}

/// serde knows neither arrays nor names chosen at run time. A `Value` inside a user's type passes
/// itself under this name, and our own serializer and deserializer take it from [`HANDED_OVER`].
const VALUE_TOKEN: &str = "$sambridge::Value";

thread_local! {
    static HANDED_OVER: Cell<Option<Value>> = const { Cell::new(None) };
}

impl Value {
    /// Converts anything that serde can: a struct becomes a [`Record`] of the same name.
    #[inline]
    pub fn encode<T: Serialize + ?Sized>(value: &T) -> Result<Self> {
        value.serialize(ser::ToValue)
    }

    /// Converts to anything that serde can. An integer serves as a float, and a map as a struct.
    #[inline]
    pub fn decode<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        T::deserialize(de::FromValue(self))
    }

    /// Bytes as a value.
    pub fn bytes(bytes: impl Into<Bytes>) -> Self {
        Self::Bytes(Arc::new(bytes.into()))
    }

    /// A list of the items.
    pub fn list(items: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }

    /// A map of the entries.
    pub fn map(entries: impl IntoIterator<Item = (impl Into<Text>, impl Into<Value>)>) -> Self {
        let entries = entries.into_iter().map(|(key, value)| (key.into(), value.into()));
        Self::Map(Arc::new(entries.collect()))
    }

    /// A record's field or a map's entry.
    #[inline]
    pub fn get(&self, name: &str) -> Option<Value> {
        match self {
            Self::Record(record) => record.get(name),
            Self::Map(map) => map.get(name).cloned(),
            _ => None,
        }
    }

    /// The number, if this is a float or an integer.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Float(number) => Some(number),
            Self::Int(number) => Some(number as f64),
            _ => None,
        }
    }

    /// What this is, for a message: "a string", "the record `Job`".
    pub(crate) fn described(&self) -> String {
        match self {
            Self::Null => "null".into(),
            Self::Bool(value) => format!("the bool {value}"),
            Self::Int(value) => format!("the int {value}"),
            Self::Float(value) => format!("the float {value:?}"),
            Self::String(text) if text.len() <= 40 => format!("the string {text:?}"),
            Self::String(_) => "a string".into(),
            Self::Bytes(_) => "bytes".into(),
            Self::List(_) => "a list".into(),
            Self::Map(_) => "a map".into(),
            Self::Record(_) if self.date_text().is_some() => format!("the date {self}"),
            Self::Record(record) => format!("the record `{}`", record.name()),
            Self::Array(array) => format!("an {array:?}"),
        }
    }

    /// Refuses a value that is too deep or too large to travel, whether or not it has to.
    #[doc(hidden)]
    #[inline]
    pub fn check_limits(&self) -> Result<()> {
        if self.is_small() {
            return Ok(());
        }
        self.spend(limits::VALUE_DEPTH, &mut { limits::MESSAGE_BYTES })
    }

    #[inline(always)]
    pub(crate) fn is_scalar(&self) -> bool {
        Plain::of(self).is_some()
    }

    /// The usual message, which is within any limit at a glance.
    #[inline]
    fn is_small(&self) -> bool {
        match self {
            Self::Record(Record(Form::Packed(_))) => true,
            Self::Record(Record(Form::Pooled(pooled))) => {
                let fields = &pooled.content().fields;
                fields.len() <= 16 && fields.iter().all(|field| field.1.is_scalar())
            }
            _ => self.is_scalar(),
        }
    }

    /// Whether the value takes more than `bytes`, counted as for [`limits::MESSAGE_BYTES`].
    #[doc(hidden)]
    #[inline]
    pub fn exceeds(&self, mut bytes: usize) -> bool {
        !self.is_small() && self.spend(limits::VALUE_DEPTH, &mut bytes).is_err()
    }

    /// About how many bytes it takes, counted as for [`limits::MESSAGE_BYTES`].
    #[inline]
    pub(crate) fn size(&self) -> usize {
        if self.is_small() {
            return limits::VALUE_OVERHEAD;
        }
        let mut left = usize::MAX;
        let _ = self.spend(limits::VALUE_DEPTH, &mut left);
        usize::MAX - left
    }

    fn spend(&self, depth: usize, bytes: &mut usize) -> Result<()> {
        fn take(bytes: &mut usize, amount: usize) -> Result<()> {
            *bytes = bytes.checked_sub(amount).ok_or_else(Value::too_large)?;
            Ok(())
        }
        let entry = |bytes: &mut usize, name: &str, value: &Value| {
            take(bytes, name.len())?;
            let depth = depth.checked_sub(1).ok_or_else(Value::too_deep)?;
            match value.is_scalar() {
                true => take(bytes, limits::VALUE_OVERHEAD),
                false => value.spend(depth, bytes),
            }
        };
        take(bytes, limits::VALUE_OVERHEAD)?;
        match self {
            Self::Null | Self::Bool(_) | Self::Int(_) | Self::Float(_) => Ok(()),
            Self::String(text) => take(bytes, text.len()),
            Self::Bytes(data) => take(bytes, data.len()),
            Self::Array(array) => take(bytes, array.bytes().len()),
            Self::List(items) => items.iter().try_for_each(|item| entry(bytes, "", item)),
            Self::Map(map) => map.iter().try_for_each(|(key, item)| entry(bytes, key, item)),
            Self::Record(record) if record.fields().len() > limits::RECORD_FIELDS => {
                Err(Self::too_wide())
            }
            Self::Record(record) if record.packed().is_none() => {
                record.unpacked().iter().try_for_each(|(name, item)| entry(bytes, name, item))
            }
            Self::Record(record) => {
                record.fields().try_for_each(|(n, item)| entry(bytes, n, &item))
            }
        }
    }

    #[doc(hidden)]
    pub fn too_large() -> Error {
        let limit = limits::MESSAGE_BYTES >> 20;
        Error::new(ErrorKind::Limit, format!("a message is larger than the limit of {limit} MiB"))
            .with_help("send it in parts, or pack its numbers into an array")
    }

    #[doc(hidden)]
    pub fn too_wide() -> Error {
        let limit = limits::RECORD_FIELDS;
        Error::new(ErrorKind::Limit, format!("a record has more fields than the limit of {limit}"))
            .with_help("send a map instead")
    }

    #[doc(hidden)]
    pub fn too_deep() -> Error {
        let limit = limits::VALUE_DEPTH;
        Error::new(ErrorKind::Limit, format!("a value nests deeper than the limit of {limit}"))
    }
}

macro_rules! conversions {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            #[inline]
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
conversions!(bool => Bool, i64 => Int, i32 => Int, u32 => Int, f64 => Float, f32 => Float);
conversions!(&str => String, String => String, Text => String, Record => Record);

/// For people: `Job {id: 1, time: 0.0}`.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn joined(items: impl Iterator<Item = String>) -> String {
            items.collect::<Vec<_>>().join(", ")
        }
        let entry = |name: &str, value: &Value| format!("{name}: {value}");
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Int(value) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::String(text) => write!(f, "{text:?}"),
            Self::Bytes(data) => write!(f, "<{} bytes>", data.len()),
            Self::List(items) => write!(f, "[{}]", joined(items.iter().map(Value::to_string))),
            Self::Map(map) => write!(f, "{{{}}}", joined(map.iter().map(|(k, v)| entry(k, v)))),
            Self::Record(_) if let Some(text) = self.date_text() => f.write_str(text),
            Self::Record(record) => {
                let fields = joined(record.fields().map(|(k, v)| entry(k, &v)));
                write!(f, "{} {{{fields}}}", record.name())
            }
            Self::Array(array) => write!(f, "{array:?}"),
        }
    }
}
