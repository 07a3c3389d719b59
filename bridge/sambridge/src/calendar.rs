//! What logical time means: its unit, and the date of time 0.

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use sambridge_core::units::TimeUnit;

use crate::{Date, Error, Result, Value};

/// Turns dates and durations into logical times, and back.
///
/// A day has 24 hours, also when clocks change. A year has 365.25 days, and a month is a twelfth of that.
///
/// ```
/// use sambridge::Calendar;
///
/// let calendar = Calendar::new().with_time_unit("h")?.with_start("2024-06-01T00:00:00Z".parse()?)?;
/// assert_eq!(calendar.time("2024-06-08")?, calendar.time("7 d")?);
/// assert_eq!(calendar.date_of(36.0).unwrap().to_string(), "2024-06-02T12:00:00Z");
/// # Ok::<(), sambridge::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Calendar {
    unit: Option<TimeUnit>,
    zone: Option<TimeZone>,
    start: Option<(Date, Timestamp)>,
}

impl Calendar {
    /// A calendar that knows only numbers.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the unit of logical time, such as `s`, `h` or `year`.
    pub fn with_time_unit(self, unit: &str) -> Result<Self> {
        Ok(Self { unit: Some(unit.parse()?), ..self })
    }

    /// Sets the zone of dates that have no offset, such as `Europe/Berlin`, `UTC` or `+01:00`. By
    /// default they have the offset of the start.
    pub fn with_timezone(self, name: &str) -> Result<Self> {
        let (start, zoned) = (self.start, Self { zone: Some(timezone(name)?), ..self });
        start.into_iter().try_fold(zoned, |calendar, (date, _)| calendar.with_start(date))
    }

    /// Sets the date of time 0. The unit has to be set first.
    pub fn with_start(self, start: Date) -> Result<Self> {
        self.unit_for("`start`")?;
        let dated = Self { start: Some((start, Timestamp::UNIX_EPOCH)), ..self };
        Ok(Self { start: Some((start, dated.instant(start)?)), ..dated })
    }

    /// The logical time that a number, a duration such as `"7 d"`, or a date stands for.
    pub fn time(&self, time: impl Into<Value>) -> Result<f64> {
        let time = time.into();
        let Some(text) = date_in(&time) else { return self.duration(time) };
        self.time_at(self.instant(text.parse()?)?)?.ok_or_else(|| {
            Error::invalid(format!("{text} is before the start")).with_help(self.start_help())
        })
    }

    /// The length of a number, or of a duration such as `"15 min"`.
    pub fn duration(&self, duration: impl Into<Value>) -> Result<f64> {
        match duration.into() {
            Value::String(text) => {
                let seconds = "s".parse::<TimeUnit>()?.duration(&text);
                seconds.and_then(|_| self.unit_for(&format!("`{text}`"))?.duration(&text))
            }
            other => other.as_f64().ok_or_else(|| {
                Error::invalid(format!("{other} is not a duration"))
                    .with_help(r#"write a number, or one with its unit, as in "15 min""#)
            }),
        }
    }

    /// The date of a logical time, if there is a start and the year is below 10,000.
    pub fn date_of(&self, time: f64) -> Option<Date> {
        let ((start, origin), unit) = self.start.zip(self.unit.as_ref())?;
        let nanoseconds = origin.as_nanosecond() + unit.nanoseconds(time)?;
        let range = Timestamp::MIN.as_nanosecond()..Timestamp::MAX.as_nanosecond();
        let instant =
            Timestamp::from_nanosecond(Some(nanoseconds).filter(|it| range.contains(it))?);
        let zoned = instant.ok()?.to_zoned_datetime(self.clock());
        let offset = (self.zone.is_some() || offset_of(start).is_some()).then(|| zoned.offset());
        Some(Date { day: zoned.date(), time: Some((zoned.time(), offset)) })
    }

    pub(crate) fn unit(&self) -> Option<&TimeUnit> {
        self.unit.as_ref()
    }

    pub(crate) fn has_start(&self) -> bool {
        self.start.is_some()
    }

    /// The zone that has been stated.
    pub(crate) fn zone(&self) -> Option<&TimeZone> {
        self.zone.as_ref()
    }

    /// That of the start, as it is written.
    pub(crate) fn offset(&self) -> Option<Offset> {
        self.start.and_then(|(start, _)| offset_of(start))
    }

    /// The zone of dates that have no offset.
    pub(crate) fn clock(&self) -> TimeZone {
        self.zone.clone().unwrap_or(TimeZone::fixed(self.offset().unwrap_or(Offset::UTC)))
    }

    pub(crate) fn start_help(&self) -> String {
        self.start.map_or(String::new(), |(start, _)| format!("the scenario's `start` is {start}"))
    }

    /// The logical time of an instant, unless that is before the start.
    pub(crate) fn time_at(&self, instant: Timestamp) -> Result<Option<f64>> {
        let Some(((_, origin), unit)) = self.start.zip(self.unit.as_ref()) else {
            let unit = if self.unit.is_some() { "" } else { " and `time_unit = \"h\"`" };
            return Err(Error::invalid("a date needs a `start`, which is the date of time 0")
                .with_help(format!("write `start = {instant}`{unit} at the top of the scenario")));
        };
        let nanoseconds = instant.as_nanosecond() - origin.as_nanosecond();
        Ok((nanoseconds >= 0).then(|| unit.count(nanoseconds)))
    }

    /// Refuses a date with this offset if it cannot be compared with the start.
    pub(crate) fn check_offset(&self, offset: Offset) -> Result<()> {
        match self.start.filter(|&(start, _)| self.zone.is_none() && offset_of(start).is_none()) {
            Some((start, _)) if offset != Offset::UTC => Err(Error::invalid(format!(
                "the date has the offset {offset} from UTC, and the start {start} has none"
            ))
            .with_help("give `start` its offset, or the scenario a `timezone`")),
            _ => Ok(()),
        }
    }

    fn instant(&self, date: Date) -> Result<Timestamp> {
        let (time, offset) = date.time.unwrap_or_default();
        offset.into_iter().try_for_each(|offset| self.check_offset(offset))?;
        let zone = offset.map_or_else(|| self.clock(), TimeZone::fixed);
        zone.to_ambiguous_timestamp(date.day.to_datetime(time)).unambiguous().map_err(|_| {
            Error::invalid(format!("{date} is not one moment, since the clocks change then"))
                .with_help("write it with its offset from UTC")
        })
    }

    fn unit_for(&self, what: &str) -> Result<&TimeUnit> {
        self.unit.as_ref().ok_or_else(|| {
            Error::invalid(format!("{what} needs a `time_unit`, in which logical time counts"))
                .with_help("write one at the top of the scenario, as in `time_unit = \"h\"`")
        })
    }
}

fn offset_of(date: Date) -> Option<Offset> {
    date.time.and_then(|(_, offset)| offset)
}

/// The text of a date, or of a string that begins like one.
pub(crate) fn date_in(value: &Value) -> Option<&str> {
    let is_dated = |text: &&str| matches!(text.as_bytes(), [year @ .., b'-' | b'/'] if year.iter().all(u8::is_ascii_digit));
    value.decode::<&str>().ok().filter(|text| text.get(..5).as_ref().is_some_and(is_dated))
}

/// The zones come with the program, so that every machine reads a date alike.
pub(crate) fn timezone(name: &str) -> Result<TimeZone> {
    let fixed = || format!("2000-01-01T00:00{name}").parse().ok().and_then(offset_of);
    let is_offset = name.starts_with(['+', '-', 'Z']);
    let zone = is_offset.then(fixed).flatten().map(TimeZone::fixed);
    zone.or_else(|| TimeZone::get(name).ok()).ok_or_else(|| {
        Error::invalid(format!("there is no time zone `{name}`"))
            .with_help(r#"write it as "Europe/Berlin", "UTC" or "+01:00""#)
    })
}
