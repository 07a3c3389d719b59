//! What a coupling does to its messages, beyond passing them on.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::stage::Linear;
use crate::{Delay, Error, Result, Text, suggest};

/// The options of one coupling, for [`Coupled::couple_with`](crate::Coupled::couple_with).
///
/// A message waits out the delay. Then its field is picked, its unit converted, the scale and the
/// offset applied, and the result reduced. None of that is an event or a line of the trace.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coupling {
    pub(crate) delay: f64,
    pub(crate) field: Option<Text>,
    scale: Option<f64>,
    offset: Option<f64>,
    pub(crate) reduce: Option<Reduce>,
}

impl Coupling {
    /// A coupling that passes its messages on as they are.
    pub fn new() -> Self {
        Self::default()
    }

    /// Has each message arrive `delay` after it has left, in the first cycle at that time.
    pub fn delay(self, delay: f64) -> Self {
        Self { delay, ..self }
    }

    /// Passes on only this field of a record or a map. It may be a path such as `position.x`.
    pub fn field(self, field: &str) -> Self {
        Self { field: Some(field.into()), ..self }
    }

    /// Multiplies each number. Between units that cannot be converted, it stands for the conversion.
    pub fn scale(self, scale: f64) -> Self {
        Self { scale: Some(scale), ..self }
    }

    /// Adds to each number, after the scale.
    pub fn offset(self, offset: f64) -> Self {
        Self { offset: Some(offset), ..self }
    }

    /// Delivers one message in place of many, made from the last value of each source. All
    /// couplings to one port that have the same reduction share it.
    pub fn reduce(self, reduce: Reduce) -> Self {
        Self { reduce: Some(reduce), ..self }
    }

    /// Refuses options that make no sense.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        for (name, number) in [("scale", self.scale), ("offset", self.offset)] {
            if let Some(number) = number.filter(|number| !number.is_finite()) {
                return Err(Error::invalid(format!("`{name}` must be finite, not {number}")));
            }
        }
        if self.field.as_ref().is_some_and(|field| field.is_empty()) {
            return Err(Error::invalid("`field` must name a field, as in \"level\""));
        }
        Delay::check(self.delay)
    }

    #[doc(hidden)]
    pub fn is_delayed(&self) -> bool {
        self.delay > 0.0
    }

    pub(crate) fn linear(&self) -> Option<Linear> {
        self.scale.or(self.offset).map(|_| Linear {
            scale: self.scale.unwrap_or(1.0),
            offset: self.offset.unwrap_or(0.0),
            divisor: 1.0,
        })
    }

    /// Whether what arrives may differ from what was sent.
    pub(crate) fn changes(&self) -> bool {
        self.field.is_some() || self.linear().is_some() || self.reduce.is_some()
    }
}

/// The options, as a checkpoint has them.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedCoupling(f64, Option<String>, Option<f64>, Option<f64>, Option<String>);

impl SavedCoupling {
    pub fn of(Coupling { delay, field, scale, offset, reduce }: &Coupling) -> Self {
        let (field, reduce) = (field.as_deref().map(Into::into), reduce.map(|it| it.to_string()));
        Self(*delay, field, *scale, *offset, reduce)
    }

    pub fn read(self) -> Result<Coupling> {
        let Self(delay, field, scale, offset, reduce) = self;
        let reduce = reduce.map(|it| it.parse()).transpose()?;
        Ok(Coupling { delay, field: field.map(Into::into), scale, offset, reduce })
    }
}

/// For people: `delay 2, scale 0.5, sum`. It is empty for a plain coupling.
impl fmt::Display for Coupling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [
            self.is_delayed().then(|| format!("delay {}", self.delay)),
            self.field.as_ref().map(|field| format!("field {field}")),
            self.scale.map(|scale| format!("scale {scale}")),
            self.offset.map(|offset| format!("offset {offset}")),
            self.reduce.map(|reduce| reduce.to_string()),
        ];
        f.write_str(&Vec::from_iter(parts.into_iter().flatten()).join(", "))
    }
}

/// How the last values of several sources become one. Arrays and lists are reduced element by element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reduce {
    /// Their sum.
    Sum,
    /// The mean of those that have sent anything.
    Mean,
    /// The least.
    Min,
    /// The greatest.
    Max,
}

const REDUCTIONS: [(Reduce, &str); 4] =
    [(Reduce::Sum, "sum"), (Reduce::Mean, "mean"), (Reduce::Min, "min"), (Reduce::Max, "max")];

impl FromStr for Reduce {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        REDUCTIONS.iter().find(|known| known.1 == text).map(|known| known.0).ok_or_else(|| {
            let help = suggest::help(text, "choices", REDUCTIONS.map(|known| known.1));
            Error::invalid(format!("`reduce` cannot be `{text}`")).with_help(help)
        })
    }
}

impl fmt::Display for Reduce {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(REDUCTIONS[*self as usize].1)
    }
}
