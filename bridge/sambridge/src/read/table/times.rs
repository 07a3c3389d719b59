//! The time of each row. A first reading finds the format, and a second one the times.

use std::borrow::Cow;
use std::collections::HashSet;

use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{Timestamp, civil};
use sambridge_core::TimeScale;
use sambridge_core::units::TimeUnit;

use super::dates::Format;
use super::number::{self, Numbers};
use super::{Dialect, Row, Table, check_order, header};
use crate::{Calendar, Date, Error, Result};

/// Which formats fit all cells so far.
pub(crate) struct Survey<'a> {
    table: &'a Table,
    calendar: &'a Calendar,
    dialect: &'a Dialect,
    formats: Vec<Format>,
    /// The first cell that they read differently, and its line.
    doubt: Option<(usize, String)>,
}

fn cell<'r>(columns: &[usize], row: &'r Row) -> Cow<'r, str> {
    match *columns {
        [only] => row.cell(only).into(),
        _ => Vec::from_iter(columns.iter().map(|&at| row.cell(at)))
            .join(" ")
            .trim()
            .to_owned()
            .into(),
    }
}

impl<'a> Survey<'a> {
    pub fn new(table: &'a Table, calendar: &'a Calendar, dialect: &'a Dialect) -> Self {
        Self { table, calendar, dialect, formats: Vec::new(), doubt: None }
    }

    pub fn add(&mut self, row: &Row, numbers: &mut Numbers) -> Result<()> {
        let cell = cell(&self.table.time, row);
        if cell.is_empty() {
            return Err(Error::invalid("the row has no time"));
        }
        if self.formats.is_empty() {
            self.formats = self.first_formats(&cell)?;
        }
        match self.formats[..] {
            [Format::Number] => return numbers.observe(row.line, &cell),
            [_] => return Ok(()),
            _ => {}
        }
        let dates = Vec::from_iter(self.formats.iter().map(|format| format.date(&cell)));
        let mut fitting = dates.iter().flatten();
        let first = fitting.next().ok_or_else(|| not_a_date(&cell, &self.formats[0]))?;
        if fitting.any(|other| other != first) {
            self.doubt.get_or_insert((row.line, cell.to_string()));
        }
        let mut dates = dates.iter();
        self.formats.retain(|_| dates.next().is_some_and(Option::is_some));
        Ok(())
    }

    fn first_formats(&self, cell: &str) -> Result<Vec<Format>> {
        let (is_number, dates) = (number::is_number(cell), Format::fitting(cell));
        let orders = [Format::DayFirst, Format::MonthFirst, Format::YearFirst];
        match &self.dialect.date_format {
            // An order holds for all files of a scenario, also for those that have none.
            Some(order) if orders.contains(order) && (is_number || dates.is_empty()) => {}
            Some(stated) => return Ok(vec![stated.clone()]),
            None => {}
        }
        // Without a start, a column that release 0.1 would have found holds logical times.
        let name = header::bare(self.table.header.cell(self.table.time[0]));
        let is_released = header::is_classic(name) || !self.dialect.time.is_empty();
        let is_dated = !is_released && name.to_lowercase().starts_with("date");
        Ok(match is_number {
            true if is_released && !self.calendar.has_start() => vec![Format::Number],
            _ if !dates.is_empty() => dates,
            true if is_dated => {
                return Err(Error::invalid(format!("the date `{cell}` is a plain number")).with_help(
                    r#"say what it is: `date_format = "spreadsheet"`, "epoch", "%Y" or "number""#,
                ));
            }
            false if "s".parse::<TimeUnit>()?.duration(cell).is_ok() => vec![Format::Duration],
            _ => vec![Format::Number],
        })
    }

    pub fn finish(mut self, numbers: &Numbers) -> Result<Times> {
        let Self { table, calendar, dialect, .. } = self;
        if let Some((line, cell)) = self.doubt.filter(|_| self.formats.len() > 1) {
            // Nobody writes the month first between dots.
            if cell.split(' ').next().is_some_and(|day| day.matches('.').count() == 2) {
                self.formats.retain(|format| *format == Format::DayFirst);
            } else {
                let each = |say: &dyn Fn(&Format) -> String| {
                    Vec::from_iter(self.formats.iter().map(say)).join(" or ")
                };
                let dates =
                    each(&|it| it.date(&cell).map_or(String::new(), |date| date.to_string()));
                let keys = each(&|it| format!("`date_format = \"{}\"`", it.name()));
                let error = Error::invalid(format!("`{cell}` could be {dates}"));
                return Err(table
                    .source
                    .locate(line, error.with_help(format!("say which: {keys}"))));
            }
        }
        let unit = table.unit(table.time[0]);
        let scale =
            unit.and_then(|unit| Some(unit.parse::<TimeUnit>().ok()?.scale_to(calendar.unit()?)));
        let is_utc = table.time.iter().any(|&at| {
            let words = [table.header.cell(at), table.unit(at).unwrap_or_default()].join(" ");
            words.trim_end_matches([' ', ')', ']']).to_lowercase().ends_with("utc")
        });
        let zone = dialect.zone.clone().or(is_utc.then_some(TimeZone::UTC));
        Ok(Times {
            columns: table.time.clone(),
            format: self.formats.swap_remove(0),
            numbers: numbers.clone(),
            scale: scale.unwrap_or(TimeScale::ONE),
            zone: zone.or(calendar.zone().cloned()),
            calendar: calendar.clone(),
            is_second_pass: dialect.is_second_pass,
            ..Times::default()
        })
    }
}

fn not_a_date(cell: &str, format: &Format) -> Error {
    Error::invalid(format!("`{cell}` is not a date of the format `{}`", format.name())).with_help(
        "all rows need the same format, which `date_format` can state; remove totals and notes",
    )
}

/// Reads the times of a table's rows, in their order.
#[derive(Clone, Default)]
pub(crate) struct Times {
    columns: Vec<usize>,
    format: Format,
    numbers: Numbers,
    /// From the header's unit to the calendar's.
    scale: TimeScale,
    calendar: Calendar,
    /// That of dates with no offset, if any has been stated.
    zone: Option<TimeZone>,
    is_second_pass: Option<bool>,
    last: f64,
    /// The last row's date, and the keys of the rows with that date.
    latest: Option<(Timestamp, Date)>,
    keys: HashSet<String>,
    /// Within an hour that is repeated: its first date, and whether it has come round again.
    repeat: Option<(Date, bool)>,
}

impl Times {
    /// None if the row is before the start. Rows with different keys may well share their time.
    pub fn next(&mut self, row: &Row, key: &str) -> Result<Option<f64>> {
        let cell = cell(&self.columns, row);
        let time = match self.format {
            Format::Number => self.scale.apply(self.number(&cell)?),
            Format::Duration => self.calendar.duration(&*cell)?,
            _ => {
                let date =
                    self.format.date(&cell).ok_or_else(|| not_a_date(&cell, &self.format))?;
                let instant = self.instant(date, key)?;
                return self.calendar.time_at(instant);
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
        let format = self.format.name();
        Err(Error::invalid(format!("every row is before the start: the last is of {last}"))
            .with_help(format!(
                "{}, and the `date_format` was taken as `{format}`",
                self.calendar.start_help()
            )))
    }

    fn number(&self, cell: &str) -> Result<f64> {
        self.numbers.float(cell).map_err(|error| match number::is_number(cell) {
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
        let is_stated = offset.is_some() || self.zone.is_some();
        let zone = offset
            .map(TimeZone::fixed)
            .or(self.zone.clone())
            .unwrap_or_else(|| self.calendar.clock());
        let offset = match zone.to_ambiguous_timestamp(moment).offset() {
            AmbiguousOffset::Unambiguous { offset } => self.end_repeat().map(|()| offset)?,
            AmbiguousOffset::Fold { before, after } => {
                let (_, is_again) =
                    self.repeat.get_or_insert((date, self.is_second_pass == Some(true)));
                *is_again |= self.is_second_pass.is_none() && is_repeat(at(before)?);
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
            self.calendar.check_offset(offset)?;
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
            Some((date, false)) if self.is_second_pass.is_none() => Err(Error::invalid(format!(
                "a clock change repeats the hour of {date}, and the file has it once"
            ))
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
