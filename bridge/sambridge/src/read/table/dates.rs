//! The ways in which a cell can give a row's time.

use std::str::FromStr;

use jiff::fmt::strtime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp, civil};
use sambridge_core::suggest;

use crate::{Date, Error, Result};

#[derive(Clone, PartialEq)]
pub(super) enum Format {
    /// A logical time.
    Number,
    /// The same with its unit.
    Duration,
    /// These three also read a date that leaves no doubt, with four digits first or a month's name.
    YearFirst,
    DayFirst,
    MonthFirst,
    /// Digits alone, from the year down.
    Compact,
    /// Since 1970, in a unit whose first so many decimal places make nanoseconds.
    Epoch(usize),
    /// A spreadsheet's count of days.
    Serial,
    Pattern(String),
}

const NAMES: [(&str, Format); 10] = [
    ("day-first", Format::DayFirst),
    ("month-first", Format::MonthFirst),
    ("year-first", Format::YearFirst),
    ("compact", Format::Compact),
    ("epoch", Format::Epoch(9)),
    ("epoch-ms", Format::Epoch(6)),
    ("epoch-us", Format::Epoch(3)),
    ("epoch-ns", Format::Epoch(0)),
    ("spreadsheet", Format::Serial),
    ("number", Format::Number),
];

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = NAMES.into_iter().find(|named| named.0 == text).map(|named| named.1);
        named.or_else(|| text.contains('%').then(|| Self::Pattern(text.into()))).ok_or_else(|| {
            let help = suggest::help(text, "choices", NAMES.map(|named| named.0));
            Error::invalid(format!("there is no format `{text}`"))
                .with_help(format!(r#"{help}, or a pattern such as "%Y %j %H""#))
        })
    }
}

impl Format {
    pub fn name(&self) -> &str {
        match self {
            Self::Pattern(pattern) => pattern,
            _ => NAMES.iter().find(|named| named.1 == *self).map_or("", |named| named.0),
        }
    }

    /// The formats of dates that a first cell fits, where nothing has been stated.
    pub fn fitting(cell: &str) -> Vec<Self> {
        let size = cell.replace(',', ".").parse::<f64>().ok();
        let formats = match size {
            // From 1973 on.
            Some(1e8..1e11) => vec![Self::Epoch(9), Self::Compact],
            Some(1e11..1e12 | 1e13..1e14) if compact(cell).is_some() => vec![Self::Compact],
            Some(1e11..1e14) => vec![Self::Epoch(6), Self::Compact],
            Some(1e14..1e17) => vec![Self::Epoch(3)],
            Some(1e17..) => vec![Self::Epoch(0)],
            Some(_) => vec![Self::Compact],
            None => vec![Self::YearFirst, Self::DayFirst, Self::MonthFirst],
        };
        let mut formats = Vec::from_iter(formats.into_iter().filter(|it| it.date(cell).is_some()));
        if size.is_none() && !Fields::of(cell).is_some_and(|it| it.depends_on_order()) {
            formats.truncate(1);
        }
        formats
    }

    /// The date in a cell, if it is one of this format.
    pub fn date(&self, cell: &str) -> Option<Date> {
        match self {
            Self::Number | Self::Duration => None,
            Self::YearFirst | Self::DayFirst | Self::MonthFirst => Fields::of(cell)?.date(self),
            Self::Compact => compact(cell),
            &Self::Epoch(places) => epoch(cell, places),
            Self::Serial => {
                let days: f64 = cell.replace(',', ".").parse().ok()?;
                let since = SignedDuration::try_from_secs_f64((days * 86_400.0).round()).ok()?;
                Some(dated(civil::date(1899, 12, 30).at(0, 0, 0, 0).checked_add(since).ok()?, None))
            }
            Self::Pattern(pattern) => {
                let mut fields = strtime::parse(pattern, cell).ok()?;
                if fields.to_date().is_err() && fields.day().is_none() {
                    fields
                        .set_month(fields.month().or(Some(1)))
                        .and(fields.set_day(Some(1)))
                        .ok()?;
                }
                Some(dated(fields.to_datetime().ok()?, fields.offset()))
            }
        }
    }
}

fn dated(moment: civil::DateTime, offset: Option<Offset>) -> Date {
    Date { day: moment.date(), time: Some((moment.time(), offset)) }
}

fn epoch(cell: &str, places: usize) -> Option<Date> {
    let (whole, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
    let nanoseconds: i64 = format!("{whole}{fraction:0<places$.places$}").parse().ok()?;
    let instant = Timestamp::from_nanosecond(nanoseconds.into()).ok()?;
    Some(dated(Offset::UTC.to_datetime(instant), Some(Offset::UTC)))
}

fn compact(cell: &str) -> Option<Date> {
    let is_digits =
        matches!(cell.len(), 8 | 10 | 12 | 14) && cell.bytes().all(|b| b.is_ascii_digit());
    let full =
        Some(format!("{cell:0<14}")).filter(|it| is_digits && ("18".."23").contains(&&it[..2]))?;
    format!("{}T{}", &full[..8], &full[8..]).parse().ok()
}

/// A date as in ISO 8601, which leaves no doubt.
pub(crate) fn plain_date(cell: &str) -> Option<Date> {
    let is_iso = cell.len() >= 10 && cell.as_bytes()[4] == b'-';
    is_iso.then(|| Format::YearFirst.date(cell)).flatten()
}

/// Whether a cell begins like a time of day.
pub(super) fn is_clock_time(cell: &str) -> bool {
    cell.split_once(':').is_some_and(|(hour, _)| hour.len() <= 2 && hour.parse::<u8>().is_ok())
}

/// A date's three fields as they are written, and all that follows them.
struct Fields<'a> {
    fields: [&'a str; 3],
    mark: char,
    clock: &'a str,
}

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

/// The position of a name, or of its first three or more letters.
fn named(names: &str, word: &str) -> Option<usize> {
    let begins =
        |name: &str| name.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word));
    names.split(' ').position(begins).filter(|_| word.len() >= 3)
}

impl<'a> Fields<'a> {
    fn of(mut rest: &'a str) -> Option<Self> {
        let (mut fields, mut count, mut mark) = (["", "", "1"], 0, ' ');
        while count < 3 && !(count == 2 && rest.is_empty()) {
            let is_digit = rest.starts_with(|c: char| c.is_ascii_digit());
            let ends =
                |c: char| if is_digit { !c.is_ascii_digit() } else { !c.is_ascii_alphabetic() };
            let field;
            (field, rest) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
            if field.is_empty() {
                return None;
            }
            if count > 0 || is_digit || named(WEEKDAYS, field).is_none() {
                (fields[count], count) = (field, count + 1);
            }
            if count < 3 {
                mark = rest.chars().next().unwrap_or(mark);
                rest = rest.trim_start_matches(['-', '/', '.', ',', ' ', '\u{a0}']);
            }
        }
        // A month alone is written as 2024-06.
        let is_whole = count == 3 || (fields[0].len(), fields[1].len(), mark) == (4, 2, '-');
        is_whole.then_some(Self { fields, mark, clock: rest })
    }

    fn month_name(&self) -> Option<(usize, usize)> {
        (0..2).find_map(|at| Some((at, named(MONTHS, self.fields[at])? + 1)))
    }

    fn depends_on_order(&self) -> bool {
        self.fields[0].len() != 4 && self.month_name().is_none()
    }

    fn date(&self, order: &Format) -> Option<Date> {
        let name = self.month_name();
        let [year, month, day] = match (name, order) {
            _ if self.fields[0].len() == 4 && name.is_none_or(|name| name.0 == 1) => [0, 1, 2],
            (Some((0, _)), _) | (None, Format::MonthFirst) => [2, 0, 1],
            (Some(_), _) | (None, Format::DayFirst) => [2, 1, 0],
            _ if self.mark == '-' && self.fields[2].len() == 2 => [0, 1, 2],
            _ => return None,
        }
        .map(|at| self.fields[at]);
        let year = match (year.len(), year.parse::<i16>().ok()?) {
            (4, year) => year,
            // As POSIX has it.
            (2, year) => year + if year < 69 { 2000 } else { 1900 },
            _ => return None,
        };
        let month = name.map_or_else(|| month.parse().ok(), |name| Some(name.1 as i8))?;
        let day = civil::Date::new(year, month, day.parse().ok()?).ok()?;
        match self.clock.trim_start_matches(|c: char| c.is_whitespace() || "Tt,_".contains(c)) {
            "" => Some(Date { day, time: None }),
            clock => at_clock_time(day, clock),
        }
    }
}

/// `clock` is as in `9:30`, `09:30:00.5+02:00`, `9:30 PM` or `24:00 UTC`.
fn at_clock_time(day: civil::Date, clock: &str) -> Option<Date> {
    let end =
        clock.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(clock.len());
    let (digits, rest) = (&clock[..end], clock[end..].trim_start());
    let (digits, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    let mut parts =
        digits.split(':').map(|part| part.parse::<i8>().ok().filter(|_| part.len() <= 2));
    let (mut hour, minute) = (parts.next()??, parts.next()??);
    let second = parts.next().unwrap_or(fraction.is_empty().then_some(0))?;
    let nanosecond =
        if fraction.is_empty() { 0 } else { format!("{fraction:0<9.9}").parse().ok()? };
    let half = ["am", "pm"]
        .iter()
        .position(|it| rest.get(..2).is_some_and(|r| r.eq_ignore_ascii_case(it)));
    if let Some(half) = half {
        hour = Some(hour % 12 + 12 * half as i8).filter(|_| hour <= 12)?;
    }
    let zone = rest[2 * usize::from(half.is_some())..].trim_start();
    let offset = match zone.trim_start_matches("UTC").trim_start_matches("GMT") {
        _ if zone.is_empty() => None,
        "" | "Z" | "z" => Some(Offset::UTC),
        offset => Some(offset_from(offset)?),
    };
    let is_next_day = (hour, minute, second, nanosecond) == (24, 0, 0, 0);
    let (day, hour) = if is_next_day { (day.tomorrow().ok()?, 0) } else { (day, hour) };
    let time = civil::Time::new(hour, minute, second, nanosecond)
        .ok()
        .filter(|_| parts.next().is_none())?;
    Some(Date { day, time: Some((time, offset)) })
}

pub(super) fn offset_from(text: &str) -> Option<Offset> {
    let (sign, digits) =
        text.strip_prefix('+').map(|it| (1, it)).or(text.strip_prefix('-').map(|it| (-1, it)))?;
    let halves =
        digits.split_once(':').or(digits.split_at_checked(2).filter(|_| digits.len() == 4));
    let (hours, minutes) = halves.unwrap_or((digits, "0"));
    let [hours, minutes] = [hours, minutes].map(|it| it.parse::<u8>().ok().map(i32::from));
    Offset::from_seconds(sign * (3600 * hours? + 60 * minutes.filter(|&it| it < 60)?)).ok()
}
