//! The time of each row, once its format is known.

use std::borrow::Cow;
use std::collections::HashSet;

use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{Timestamp, civil};
use sambridge_core::TimeScale;

use super::dates::Format;
use super::number::{self, Numbers};
use super::{Row, check_order};
use crate::{Calendar, Date, Error, Result};

pub(super) fn cell<'r>(columns: &[usize], row: &'r Row) -> Cow<'r, str> {
    match *columns {
        [only] => row.cell(only).into(),
        _ => Vec::from_iter(columns.iter().map(|&at| row.cell(at)))
            .join(" ")
            .trim()
            .to_owned()
            .into(),
    }
}

pub(super) fn not_a_date(cell: &str, format: &Format) -> Error {
    Error::invalid(format!("`{cell}` is not a date of the format `{}`", format.name())).with_help(
        "all rows need one format with a year, which `date_format` can state; remove totals and notes",
    )
}

/// How a table writes its times.
#[derive(Clone)]
pub(super) struct Style {
    pub columns: Vec<usize>,
    pub format: Format,
    pub numbers: Numbers,
    /// From the header's unit to the calendar's.
    pub scale: TimeScale,
    pub calendar: Calendar,
    /// That of dates with no offset, if any has been stated.
    pub zone: Option<TimeZone>,
    pub is_second_pass: Option<bool>,
}

/// Reads the times of a table's rows, in their order.
#[derive(Clone)]
pub(crate) struct Times {
    style: Style,
    last: f64,
    /// The last row's date, and the keys of the rows with that date.
    latest: Option<(Timestamp, Date)>,
    keys: HashSet<String>,
    /// Within an hour that is repeated: its first date, and whether it has come round again.
    repeat: Option<(Date, bool)>,
}

impl Times {
    pub(super) fn new(style: Style) -> Self {
        Self { style, last: 0.0, latest: None, keys: HashSet::new(), repeat: None }
    }

    /// None if the row is before the start. Rows with different keys may well share their time.
    pub fn next(&mut self, row: &Row, key: &str) -> Result<Option<f64>> {
        let cell = cell(&self.style.columns, row);
        let time = match self.style.format {
            Format::Number => self.style.scale.apply(self.number(&cell)?),
            Format::Duration => self.style.calendar.duration(&*cell)?,
            _ => {
                let date = self
                    .style
                    .format
                    .date(&cell)
                    .ok_or_else(|| not_a_date(&cell, &self.style.format))?;
                let instant = self.instant(date, key)?;
                return self.style.calendar.time_at(instant);
            }
        };
        if time < 0.0 {
            return Err(Error::invalid(format!("the time {time} is before the run's start")));
        }
        check_order(std::mem::replace(&mut self.last, time), time).map(|()| Some(time.abs()))
    }

    /// After the last row. `count` is that of the rows from the start on.
    pub fn finish(&mut self, count: usize) -> Result<()> {
        self.end_repeat()?;
        let Some((_, last)) = self.latest.filter(|_| count == 0) else { return Ok(()) };
        let format = self.style.format.name();
        Err(Error::invalid(format!("every row is before the start: the last is of {last}"))
            .with_help(format!(
                "{}, and the `date_format` was taken as `{format}`",
                self.style.calendar.start_help()
            )))
    }

    fn number(&self, cell: &str) -> Result<f64> {
        self.style.numbers.float(cell).map_err(|error| match number::is_number(cell) {
            true => error,
            false => Error::invalid(format!("the time `{cell}` is not a number or a date")).with_help(
                "a time of day needs a column `date` beside it, and an unusual date a `date_format`; \
                 remove totals and notes",
            ),
        })
    }

    fn instant(&mut self, date: Date, key: &str) -> Result<Timestamp> {
        let (time, offset) = date.time.unwrap_or_default();
        let moment = date.day.to_datetime(time);
        let at = |offset: Offset| {
            offset.to_timestamp(moment).map_err(|it| Error::invalid(it.to_string()))
        };
        let is_used = self.keys.contains(key);
        let latest = self.latest.map(|latest| latest.0);
        let is_repeat =
            |it: Timestamp| latest.is_some_and(|last| it < last || it == last && is_used);
        let is_stated = offset.is_some() || self.style.zone.is_some();
        let zone = offset
            .map(TimeZone::fixed)
            .or(self.style.zone.clone())
            .unwrap_or_else(|| self.style.calendar.clock());
        let offset = match zone.to_ambiguous_timestamp(moment).offset() {
            AmbiguousOffset::Unambiguous { offset } => self.end_repeat().map(|()| offset)?,
            AmbiguousOffset::Fold { before, after } => {
                let (_, is_again) =
                    self.repeat.get_or_insert((date, self.style.is_second_pass == Some(true)));
                *is_again |= self.style.is_second_pass.is_none() && is_repeat(at(before)?);
                if *is_again { after } else { before }
            }
            // A day alone begins when its clocks do.
            AmbiguousOffset::Gap { before, .. } if date.time.is_none() => before,
            AmbiguousOffset::Gap { before, .. } => {
                return Err(Error::invalid(format!(
                    "there is no {date}: the clocks skip that hour"
                ))
                .with_help(format!(
                    "if the file keeps one clock all year, write `timezone = \"{before}\"`"
                )));
            }
        };
        let instant = at(offset)?;
        if is_stated {
            self.style.calendar.check_offset(offset)?;
        } else if is_repeat(instant) && date.time.is_some() && clocks_may_change(moment) {
            return Err(Error::invalid(format!("{date} comes again, as in the hour that a clock change repeats"))
                .with_help(r#"give the file's `timezone`, as in "Europe/Berlin", or "UTC" if its clock never changes"#));
        }
        match self.latest.replace((instant, date)) {
            Some((last, before)) if instant < last => {
                return Err(Error::invalid(format!(
                    "the times are out of order: {date} comes after {before}"
                ))
                .with_help(
                    "sort the file by time, or give its `timezone` if the clocks change then",
                ));
            }
            Some((last, _)) if instant > last => self.keys.clear(),
            _ => {}
        }
        self.keys.insert(key.into());
        Ok(instant)
    }

    fn end_repeat(&mut self) -> Result<()> {
        match self.repeat.take() {
            Some((date, false)) if self.style.is_second_pass.is_none() => Err(Error::invalid(
                format!("a clock change repeats the hour of {date}, and the file has it once"),
            )
            .with_help(
                r#"say which it is: `repeated_hour = "first"` or `repeated_hour = "second"`"#,
            )),
            _ => Ok(()),
        }
    }
}

/// Wherever they go back, they do so in the night of a weekend, in autumn.
fn clocks_may_change(moment: civil::DateTime) -> bool {
    matches!(moment.month(), 2..=4 | 9..=11)
        && matches!(moment.hour(), 0..=3 | 23)
        && moment.weekday().to_monday_one_offset() >= 6
}
