//! Arithmetic on the numbers in a message, and what it makes of their type.
//!
//! An error is what could not be worked on, as a message describes it.

use std::fmt;
use std::sync::Arc;

use crate::time::EXACT;
use crate::{Array, Element, Reduce, Type, Value};

/// Turns x into (x × `scale` + `offset`) / `divisor`. The divisor keeps a factor such as 1 / 1000 exact.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "the formula says it")]
pub struct Linear {
    pub scale: f64,
    pub offset: f64,
    pub divisor: f64,
}

impl Linear {
    /// It changes nothing.
    pub const IDENTITY: Self = Self { scale: 1.0, offset: 0.0, divisor: 1.0 };

    /// The formula.
    #[inline]
    pub fn of(self, x: f64) -> f64 {
        (x * self.scale + self.offset) / self.divisor
    }

    /// Whether integers stay integers.
    pub(crate) fn is_whole(self) -> bool {
        let is_whole = |number: f64| number.fract() == 0.0 && number.abs() < EXACT;
        self.divisor == 1.0 && is_whole(self.scale) && is_whole(self.offset)
    }

    pub(super) fn apply(self, value: &Value) -> Result<Value, String> {
        Ok(match value {
            &Value::Float(number) => self.of(number).into(),
            &Value::Int(number) if self.is_whole() => {
                let exact = i128::from(number) * self.scale as i128 + self.offset as i128;
                i64::try_from(exact)
                    .map_err(|_| format!("the int {number}, which would overflow,"))?
                    .into()
            }
            &Value::Int(number) => self.of(number as f64).into(),
            Value::Null => Value::Null,
            Value::List(items) => {
                Value::List(items.iter().map(|item| self.apply(item)).collect::<Result<_, _>>()?)
            }
            Value::Map(map) => {
                let entries = map.iter().map(|(key, item)| Ok((key.clone(), self.apply(item)?)));
                Value::Map(Arc::new(entries.collect::<Result<_, String>>()?))
            }
            Value::Array(array) if array.element() != Element::Bool => {
                array_like(array, array.floats().map(|number| self.of(number)))
            }
            other => return Err(other.described()),
        })
    }

    /// The type of what it makes of `ty`, if it can be applied to that.
    pub(super) fn result_type(self, ty: &Type) -> Option<Type> {
        Some(match ty {
            Type::Any | Type::Float => ty.clone(),
            Type::Int if self.is_whole() => Type::Int,
            Type::Int => Type::Float,
            Type::List(item) => Type::List(self.result_type(item)?.into()),
            Type::Map(item) => Type::Map(self.result_type(item)?.into()),
            Type::Array(element, shape) if *element != Some(Element::Bool) => {
                let float = |it| if it == Element::F32 { it } else { Element::F64 };
                Type::Array(element.map(float), shape.clone())
            }
            _ => return None,
        })
    }
}

/// For people: `x * 1000`, `x + 273.15`.
impl fmt::Display for Linear {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scale, offset) = (self.scale / self.divisor, self.offset / self.divisor);
        f.write_str("x")?;
        if scale != 1.0 {
            write!(f, " * {scale}")?;
        }
        if offset != 0.0 {
            write!(f, " {} {}", if offset < 0.0 { '-' } else { '+' }, offset.abs())?;
        }
        Ok(())
    }
}

/// An array of `f32` stays one, and any other becomes one of `f64`.
fn array_like(model: &Array, numbers: impl Iterator<Item = f64>) -> Value {
    let array = match model.element() {
        Element::F32 => Array::new(model.shape(), numbers.map(|number| number as f32).collect()),
        _ => Array::new(model.shape(), numbers.collect()),
    };
    array.expect("there is a number for each element").into()
}

/// A value as it enters a reduction.
pub(super) fn operand(value: &Value) -> Result<Value, String> {
    match value {
        Value::Int(_) | Value::Float(_) => Ok(value.clone()),
        Value::List(items) => items.iter().map(operand).collect::<Result<_, _>>().map(Value::List),
        Value::Array(array) if array.element() == Element::F64 => Ok(value.clone()),
        Value::Array(_) => Linear::IDENTITY.apply(value),
        other => Err(other.described()),
    }
}

/// The type of a reduction's result, if there is one for `ty`.
pub(super) fn reduced_type(reduce: Reduce, ty: &Type) -> Option<Type> {
    let divisor = if reduce == Reduce::Mean { 2.0 } else { 1.0 };
    Linear { divisor, ..Linear::IDENTITY }.result_type(ty).filter(|ty| !matches!(ty, Type::Map(_)))
}

/// Two operands as one. For a mean, that is their sum. NaN wins.
pub(crate) fn combine(reduce: Reduce, a: &Value, b: &Value) -> Result<Value, String> {
    let floats = |a: f64, b: f64| match reduce {
        Reduce::Min if !(a.is_nan() || b.is_nan()) => {
            if b < a {
                b
            } else {
                a
            }
        }
        Reduce::Max if !(a.is_nan() || b.is_nan()) => {
            if b > a {
                b
            } else {
                a
            }
        }
        _ => a + b,
    };
    Ok(match (a, b, a.as_f64().zip(b.as_f64())) {
        (&Value::Int(a), &Value::Int(b), _) if reduce != Reduce::Mean => Value::Int(match reduce {
            Reduce::Min => a.min(b),
            Reduce::Max => a.max(b),
            _ => a.checked_add(b).ok_or("ints that overflow")?,
        }),
        (.., Some((a, b))) => floats(a, b).into(),
        (Value::List(a), Value::List(b), _) if a.len() == b.len() => {
            let items = a.iter().zip(b.iter()).map(|(a, b)| combine(reduce, a, b));
            Value::List(items.collect::<Result<_, _>>()?)
        }
        (Value::Array(a), Value::Array(b), _) if a.shape() == b.shape() => {
            let wider = if a.element() == Element::F32 { b } else { a };
            array_like(wider, a.floats().zip(b.floats()).map(|(a, b)| floats(a, b)))
        }
        _ => return Err(format!("{} and {}, which differ in shape", a.described(), b.described())),
    })
}

/// The sum of no values, in the shape of one.
pub(crate) fn zero_like(value: &Value) -> Value {
    match value {
        Value::Int(_) => Value::Int(0),
        Value::List(items) => Value::list(items.iter().map(zero_like)),
        Value::Array(array) => array_like(array, array.floats().map(|_| 0.0)),
        _ => 0.0.into(),
    }
}

pub(crate) fn mean(sum: &Value, count: u32) -> Result<Value, String> {
    // In halves, so that the mean of one integer is a float too.
    Linear { scale: 0.5, offset: 0.0, divisor: 0.5 * f64::from(count) }.apply(sum)
}
