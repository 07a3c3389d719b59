//! The types that ports declare, and the two checks made with them: port against port before a
//! run, and value against port during it.

mod named;
mod text;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use named::NamedTypes;

use crate::value::date;
use crate::{Date, Element, Packed, Plain, Record, Text, Value};

/// The type of a port's messages.
///
/// It is written, and parsed with [`str::parse`], as `any`, `bool`, `int`, `float`, `string`,
/// `bytes`, `date`, `list<float>`, `map<int>`, `array<f64>[3, ?]` or `Job{id: int, time: float}`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Type {
    /// Any value: the port is untyped.
    #[default]
    Any,
    /// True or false.
    Bool,
    /// An integer.
    Int,
    /// A float. An integer is accepted, and arrives as a float.
    Float,
    /// Text.
    String,
    /// Bytes.
    Bytes,
    /// A list whose items have this type.
    List(Box<Type>),
    /// A map whose values have this type.
    Map(Box<Type>),
    /// An array. Its element type, its shape and each length in that may be left open.
    Array(Option<Element>, Option<Vec<Option<usize>>>),
    /// A record of this name with exactly these fields. A map with those keys is accepted, and
    /// arrives as the record.
    Record(Text, Vec<(Text, Type)>),
}

fn within(place: impl std::fmt::Display) -> impl FnOnce(String) -> String {
    move |reason| format!("in {place}, {reason}")
}

fn agree<T: PartialEq>(a: &Option<T>, b: &Option<T>) -> bool {
    a.is_none() || b.is_none() || a == b
}

impl Type {
    /// A record type with the given fields.
    pub fn record<'a>(name: &str, fields: impl IntoIterator<Item = (&'a str, Type)>) -> Self {
        Self::Record(name.into(), fields.into_iter().map(|(name, ty)| (name.into(), ty)).collect())
    }

    /// The type of a [`Date`]. A string that holds one is accepted, and a `string` port takes its text.
    pub fn date() -> Self {
        Self::record(date::NAME, [(date::FIELD, Self::String)])
    }

    #[doc(hidden)]
    pub fn is_date(&self) -> bool {
        matches!(self, Self::Record(name, _) if *name == date::NAME)
    }

    /// Whether a port of this type may feed one of the type `to`, and if not, what differs.
    pub(crate) fn feeds(&self, to: &Type) -> Result<(), String> {
        match (self, to) {
            (Self::Any, _) | (_, Self::Any) | (Self::Int, Self::Float) => Ok(()),
            (Self::String, other) | (other, Self::String) if other.is_date() => Ok(()),
            (Self::List(from), Self::List(to)) | (Self::Map(from), Self::Map(to)) => {
                from.feeds(to).map_err(within("the items"))
            }
            (Self::Map(from), Self::Record(_, fields)) => {
                fields.iter().try_for_each(|(name, to)| {
                    from.feeds(to).map_err(within(format_args!("field `{name}`")))
                })
            }
            (Self::Array(from_element, from_shape), Self::Array(to_element, to_shape))
                if agree(from_element, to_element)
                    && from_shape.iter().zip(to_shape).all(|(from, to)| {
                        from.len() == to.len() && from.iter().zip(to).all(|(a, b)| agree(a, b))
                    }) =>
            {
                Ok(())
            }
            (Self::Record(from_name, from), Self::Record(to_name, to)) => {
                let field = |name: &str| from.iter().find(|(n, _)| *n == name).map(|(_, ty)| ty);
                check_fields(from.iter().map(|(name, _)| name.as_str()), to)?;
                for (name, to) in to {
                    let from = field(name).ok_or_else(|| format!("field `{name}` is missing"))?;
                    from.feeds(to).map_err(within(format_args!("field `{name}`")))?;
                }
                if from_name != to_name {
                    return Err(format!("the record `{from_name}` is not `{to_name}`"));
                }
                Ok(())
            }
            _ if self == to => Ok(()),
            _ => Err(format!("{self} is not {to}")),
        }
    }

    /// Checks a value. Returns what arrives in its place, if that is not the value itself.
    #[inline]
    pub(crate) fn conform(&self, value: &Value) -> Result<Option<Value>, String> {
        match (self, value) {
            (Self::Any, _)
            | (Self::Bool, Value::Bool(_))
            | (Self::Int, Value::Int(_))
            | (Self::Float, Value::Float(_))
            | (Self::String, Value::String(_))
            | (Self::Bytes, Value::Bytes(_)) => Ok(None),
            (Self::Float, Value::Int(number)) => {
                exact_float((*number).into()).map(|float| Some(Value::Float(float)))
            }
            (Self::Record(name, fields), Value::Record(record))
                if record.packed().is_some_and(|packed| is_as_declared(packed, name, fields)) =>
            {
                Ok(None)
            }
            _ => self.conform_container(value),
        }
    }

    fn conform_container(&self, value: &Value) -> Result<Option<Value>, String> {
        match (self, value) {
            (Self::String, _) if let Some(text) = value.date_text() => Ok(Some(text.into())),
            (_, Value::String(text)) if self.is_date() => match text.parse::<Date>() {
                Ok(date) => Ok(Some(date.into())),
                Err(error) => Err(error.message().into()),
            },
            (Self::List(ty), Value::List(items)) => {
                let mut changed: Option<Vec<Value>> = None;
                for (index, item) in items.iter().enumerate() {
                    let new = ty.conform(item).map_err(within(format_args!("item {index}")))?;
                    if let Some(new) = new {
                        changed.get_or_insert_with(|| items.to_vec())[index] = new;
                    }
                }
                Ok(changed.map(Value::list))
            }
            (Self::Map(ty), Value::Map(map)) => {
                let mut changed: Option<BTreeMap<Text, Value>> = None;
                for (key, item) in map.iter() {
                    let new = ty.conform(item).map_err(within(format_args!("entry `{key}`")))?;
                    if let Some(new) = new {
                        changed.get_or_insert_with(|| (**map).clone()).insert(key.clone(), new);
                    }
                }
                Ok(changed.map(|map| Value::Map(Arc::new(map))))
            }
            (Self::Array(element, shape), Value::Array(array))
                if agree(element, &Some(array.element()))
                    && shape.iter().all(|shape| {
                        shape.len() == array.shape().len()
                            && shape.iter().zip(array.shape()).all(|(a, &b)| agree(a, &Some(b)))
                    }) =>
            {
                Ok(None)
            }
            (Self::Record(name, fields), Value::Record(record)) if *name == record.name() => {
                let as_declared = fields.len() == record.fields().len()
                    && fields.iter().zip(record.fields()).all(|((declared, ty), (name, item))| {
                        *declared == name && matches!(ty.conform(&item), Ok(None))
                    });
                if as_declared {
                    return Ok(None);
                }
                check_fields(record.fields().map(|(name, _)| name), fields)?;
                rebuild(name, fields, value)
            }
            // A Java engine's record has the name of its class's package too.
            (Self::Record(name, fields), Value::Record(record))
                if record.name().rsplit_once(['.', '$']).is_some_and(|(_, own)| *name == own) =>
            {
                check_fields(record.fields().map(|(name, _)| name), fields)?;
                rebuild(name, fields, value)
            }
            (Self::Record(name, fields), Value::Map(map)) => {
                check_fields(map.keys().map(Text::as_str), fields)?;
                rebuild(name, fields, value)
            }
            _ => Err(format!("{} is not {self}", value.described())),
        }
    }
}

/// The float that equals `number`.
pub(crate) fn exact_float(number: i128) -> Result<f64, String> {
    let float = number as f64;
    if float as i128 == number { Ok(float) } else { Err(inexact(number, float)) }
}

#[cold]
pub(crate) fn inexact(number: i128, rounded: f64) -> String {
    format!("a float cannot hold the integer {number}, which would become {rounded:.0}")
}

/// The usual record passes without becoming values field by field.
fn is_as_declared(record: &Packed, name: &Text, fields: &[(Text, Type)]) -> bool {
    let fits = |((declared, ty), (name, plain)): (&(Text, Type), (&str, Plain))| {
        *declared == name
            && matches!(
                (ty, plain),
                (Type::Any, _)
                    | (Type::Bool, Plain::Bool(_))
                    | (Type::Int, Plain::Int(_))
                    | (Type::Float, Plain::Float(_))
            )
    };
    let found = record.fields();
    *name == record.name() && fields.len() == found.len() && fields.iter().zip(found).all(fits)
}

fn check_fields<'a>(
    mut present: impl Iterator<Item = &'a str>,
    declared: &[(Text, Type)],
) -> Result<(), String> {
    match present.find(|name| !declared.iter().any(|(declared, _)| declared == name)) {
        Some(extra) => Err(format!("field `{extra}` is not expected")),
        None => Ok(()),
    }
}

fn rebuild(name: &Text, fields: &[(Text, Type)], value: &Value) -> Result<Option<Value>, String> {
    let mut record = Record::new(name.clone());
    for (field, ty) in fields {
        let item = value.get(field).ok_or_else(|| format!("field `{field}` is missing"))?;
        let new = ty.conform(&item).map_err(within(format_args!("field `{field}`")))?;
        record.set(field.clone(), new.unwrap_or(item));
    }
    Ok(Some(record.into()))
}
