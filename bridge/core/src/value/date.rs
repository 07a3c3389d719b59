//! Dates as messages and parameters.

use std::fmt;
use std::str::FromStr;

use jiff::fmt::temporal::Pieces;
use jiff::{civil, tz};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Record, Text, Value};
use crate::{Error, Result};

/// A day, perhaps with a time of day, and that perhaps with its offset from UTC.
///
/// It is written, and parsed with [`str::parse`], as in ISO 8601: `2024-06-01`, `2024-06-01T12:00:00`
/// or `2024-06-01T12:00:00+02:00`. As a [`Value`] it is the record `$date`, whose field `iso` has
/// that text. It decodes as a string too, and so as the date types of other crates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date {
    #[doc(hidden)]
    pub day: civil::Date,
    #[doc(hidden)]
    pub time: Option<(civil::Time, Option<tz::Offset>)>,
}

pub(crate) const NAME: &str = "$date";
pub(crate) const FIELD: &str = "iso";

impl FromStr for Date {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let pieces = Pieces::parse(text).ok();
        // A zone without an offset would be lost.
        let is_whole =
            |it: &Pieces<'_>| it.time_zone_annotation().is_none() || it.offset().is_some();
        let pieces = pieces.filter(is_whole).ok_or_else(|| {
            Error::invalid(format!("`{text}` is not a date"))
                .with_help("write it as 2024-06-01, or as 2024-06-01T12:00:00Z")
        })?;
        let time = pieces.time().map(|time| (time, pieces.to_numeric_offset()));
        Ok(Self { day: pieces.date(), time })
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.time {
            None => write!(f, "{}", self.day),
            Some((time, None)) => write!(f, "{}T{time}", self.day),
            Some((time, Some(tz::Offset::UTC))) => write!(f, "{}T{time}Z", self.day),
            Some((time, Some(offset))) => {
                let minutes = if offset.seconds() % 3600 == 0 { ":00" } else { "" };
                write!(f, "{}T{time}{offset}{minutes}", self.day)
            }
        }
    }
}

impl From<Date> for Value {
    fn from(date: Date) -> Self {
        Self::written_date(&date.to_string())
    }
}

impl Value {
    /// A [`Date`] that keeps the very text which it was written as.
    #[doc(hidden)]
    pub fn written_date(text: &str) -> Self {
        Record::new(Text::from_static(NAME)).with(Text::from_static(FIELD), text).into()
    }

    /// The text of a [`Date`], if this is one.
    #[doc(hidden)]
    #[inline]
    pub fn date_text(&self) -> Option<&str> {
        let Self::Record(record) = self else { return None };
        match record.unpacked() {
            [(field, Self::String(text))] if record.name() == NAME && *field == FIELD => Some(text),
            _ => None,
        }
    }
}

impl Serialize for Date {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Value::from(*self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Date {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(|it: Error| de::Error::custom(it.message()))
    }
}
