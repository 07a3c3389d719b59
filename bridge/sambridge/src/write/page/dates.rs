//! What the page needs to show a time as a date.

use jiff::tz::Offset;
use serde_json::{Value as Json, json};

use crate::Calendar;

/// More changes of the clocks than a page would show the effect of.
const CHANGES: usize = 1000;

/// The unit, its milliseconds, the start's since 1970, and from when on the clocks have which offset.
pub(super) fn to_json(calendar: &Calendar, until: f64) -> Json {
    let Some(unit) = calendar.unit() else { return Json::Null };
    let instant = |time| {
        let date = calendar.date_of(time)?;
        let (clock, offset) = date.time?;
        offset.unwrap_or(Offset::UTC).to_timestamp(date.day.to_datetime(clock)).ok()
    };
    let dates = instant(0.0).zip(instant(until)).map(|(start, end)| {
        let zone = calendar.clock();
        let changes = zone.following(start).take_while(|it| it.timestamp() <= end).take(CHANGES);
        let offsets = [(start, zone.to_offset(start))]
            .into_iter()
            .chain(changes.map(|it| (it.timestamp(), it.offset())));
        let offsets = offsets
            .map(|(from, offset)| [from.as_millisecond(), 1000 * i64::from(offset.seconds())]);
        json!({ "start": start.as_millisecond(), "offsets": Vec::from_iter(offsets) })
    });
    json!({ "unit": unit.to_string(), "milliseconds": 1.0 / unit.count(1_000_000), "dates": dates })
}
