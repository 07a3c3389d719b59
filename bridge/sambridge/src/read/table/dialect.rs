//! What a file does not show by itself, and a scenario can say about it.

use encoding_rs::Encoding;
use jiff::tz::TimeZone;

use super::dates::Format;
use super::number::Mark;
use crate::{Error, Result, Value, calendar};

#[derive(Clone, Default)]
pub(crate) struct Dialect {
    /// The columns that together hold a row's time.
    pub(super) time: Vec<String>,
    pub(super) decimal: Option<Mark>,
    pub encoding: Option<&'static Encoding>,
    pub(super) date_format: Option<Format>,
    pub zone: Option<TimeZone>,
    /// Whether rows in a repeated hour are of its second pass, if they do not show it.
    pub(super) is_second_pass: Option<bool>,
    missing: Vec<Value>,
}

impl Dialect {
    pub const KEYS: [&str; 7] =
        ["time", "decimal", "encoding", "date_format", "timezone", "repeated_hour", "missing"];

    /// Sets one of the [keys](Self::KEYS).
    #[cfg_attr(not(feature = "remote"), expect(dead_code))]
    pub fn set(&mut self, key: &str, value: &Value) -> Result<()> {
        let text = || {
            let refusal = |_| Error::invalid(format!("it must be a string, not {value}"));
            value.decode::<&str>().map_err(refusal)
        };
        let either = |first: &str, second: &str| match text()? {
            text if text == first || text == second => Ok(text == second),
            _ => Err(Error::invalid(format!("it must be {first:?} or {second:?}"))),
        };
        match key {
            "time" => self.time = value.decode().or_else(|_| text().map(|it| vec![it.into()]))?,
            "decimal" => {
                self.decimal = Some(if either(".", ",")? { Mark::Comma } else { Mark::Point })
            }
            "encoding" => {
                let name = text()?;
                let known = Encoding::for_label_no_replacement(name.as_bytes());
                let refusal = || Error::invalid(format!("there is no encoding `{name}`"));
                self.encoding = Some(known.ok_or_else(refusal)?);
            }
            "date_format" => self.date_format = Some(text()?.parse()?),
            "timezone" => self.zone = Some(calendar::timezone(text()?)?),
            "repeated_hour" => self.is_second_pass = Some(either("first", "second")?),
            _ => {
                let marks = if let Value::List(marks) = value {
                    marks.to_vec()
                } else {
                    vec![value.clone()]
                };
                if !marks.iter().all(|it| matches!(it, Value::String(_)) || it.as_f64().is_some()) {
                    return Err(Error::invalid(r#"write it as [-9999, "M"]"#));
                }
                self.missing = marks;
            }
        }
        Ok(())
    }

    /// Whether the scenario says that this cell has no value.
    pub fn marks_missing(&self, cell: &str) -> bool {
        let number = || cell.replace(',', ".").parse().ok();
        self.missing.iter().any(|mark| match mark {
            Value::String(text) => *text == cell,
            mark => mark.as_f64() == number(),
        })
    }
}
