//! What is done to a message on a link, where it arrives.

mod arithmetic;
mod passage;

use std::sync::Arc;

pub use arithmetic::Linear;
pub(crate) use arithmetic::{combine, mean, zero_like};
pub(crate) use passage::{Outcome, Passage};

use crate::{Port, Reduce, Text, Value};

/// One thing that is done to a message.
#[derive(Clone, Debug, PartialEq)]
pub enum Stage {
    /// It passes a typed port that the sender's own type does not vouch for, named by its path.
    Check(Port),
    /// This field takes its place.
    Field(Text),
    /// Its numbers are changed. In the run's own process, a conversion knows its two units.
    Linear(Linear, Option<Arc<[Text; 2]>>),
    /// A float that holds a whole number becomes that integer.
    Whole,
    /// It becomes its link's last value in the reduction of this number. All links of a reduction
    /// end at one port, and have the same stages from here on.
    Reduce(Reduce, u32),
    /// It becomes the list of the label's `model`, `port`, `holds` and `is_alone`, and itself.
    Label(Arc<Label>),
}

/// What a labelled input learns of a link.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    /// The sender's path, which is empty for the network's own input and for a reduction.
    pub model: Text,
    /// Its port.
    pub port: Text,
    /// Whether that port's value holds until its next.
    pub holds: bool,
    /// The last cycle of an instant in which the receiver can get any input.
    pub by: u32,
    /// Whether all of that comes from one model.
    pub is_alone: bool,
}

impl Stage {
    /// What comes out in place of `value`, if that is not the value itself. An error is a reason.
    #[inline]
    fn apply(&self, value: &Value) -> Result<Option<Value>, String> {
        match self {
            Self::Check(port) => port.ty.conform(value).map_err(|reason| misfit(port, &reason)),
            Self::Field(path) => pick(value, path).map(Some),
            Self::Linear(Linear::IDENTITY, _) => Ok(None),
            Self::Linear(linear, _) => {
                let changed = linear.apply(value);
                changed.map(Some).map_err(|what| format!("{what} cannot be scaled or converted"))
            }
            Self::Whole => match *value {
                Value::Float(number) => Ok(whole(number).map(Value::Int)),
                _ => Ok(None),
            },
            Self::Reduce(reduce, _) => arithmetic::operand(value)
                .map(Some)
                .map_err(|what| format!("there is no {reduce} of {what}")),
            Self::Label(label) => {
                let names = [&label.model, &label.port].map(|name| Value::from(name.as_str()));
                let rest = [label.holds.into(), label.is_alone.into(), value.clone()];
                Ok(Some(Value::list(names.into_iter().chain(rest))))
            }
        }
    }

    /// Passes a value through `stages`, up to and including the first reduction. Returns what comes
    /// out, if that is not the value itself.
    #[inline]
    pub fn pass(stages: &[Self], value: &Value) -> Result<Option<Value>, String> {
        let mut changed = None;
        for stage in stages {
            changed = stage.apply(changed.as_ref().unwrap_or(value))?.or(changed);
            if let Self::Reduce(..) = stage {
                break;
            }
        }
        Ok(changed)
    }

    /// The port, if this is a check.
    pub fn checked(&self) -> Option<&Port> {
        if let Self::Check(port) = self { Some(port) } else { None }
    }

    /// The kind and the number, if this is a reduction.
    pub(crate) fn reduction(&self) -> Option<(Reduce, u32)> {
        if let &Self::Reduce(reduce, number) = self { Some((reduce, number)) } else { None }
    }
}

/// The integer that a float holds, if it holds one.
#[inline]
pub fn whole(number: f64) -> Option<i64> {
    Some(number as i64).filter(|&whole| whole as f64 == number && whole != i64::MAX)
}

#[cold]
pub(crate) fn misfit(port: &Port, reason: &str) -> String {
    format!("`{}` takes {}, and {reason}", port.name(), port.ty())
}

/// A name that holds a dot wins over a path.
fn pick(value: &Value, path: &str) -> Result<Value, String> {
    let below = |(dot, _)| pick(&value.get(&path[..dot])?, &path[dot + 1..]).ok();
    let found = value.get(path).or_else(|| path.match_indices('.').find_map(below));
    found.ok_or_else(|| format!("{} has no field `{path}`", value.described()))
}
