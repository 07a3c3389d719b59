//! Finds out how a table writes its times, and in which zone.

use jiff::tz::{Offset, TimeZone};
use sambridge_core::units::TimeUnit;

use super::dates::{Format, offset_from};
use super::number::{self, Numbers};
use super::times::{Style, Times, cell, not_a_date};
use super::{Dialect, Row, Table, header, is_gap};
use crate::{Calendar, Error, Result};

const ZONE_HELP: &str = r#"give the table a `timezone` of its own, such as "America/New_York" or "-05:00", in its parameters or under `[tables]`"#;

/// Which formats fit all cells so far.
pub(crate) struct Survey<'a> {
    table: &'a Table,
    calendar: &'a Calendar,
    dialect: &'a Dialect,
    formats: Vec<Format>,
    /// The first cell that they read differently, and its line.
    doubt: Option<(usize, String)>,
    /// What the file says of the zone of dates that have no offset.
    zone: Option<Result<TimeZone>>,
    /// The column that says so, and its first cell.
    zone_column: Option<(usize, String)>,
}

impl<'a> Survey<'a> {
    pub fn new(table: &'a Table, calendar: &'a Calendar, dialect: &'a Dialect) -> Self {
        Self {
            table,
            calendar,
            dialect,
            formats: Vec::new(),
            doubt: None,
            zone: None,
            zone_column: None,
        }
    }

    pub fn add(&mut self, row: &Row, numbers: &mut Numbers) -> Result<()> {
        let cell = cell(&self.table.time, row);
        if cell.is_empty() {
            return Err(Error::invalid("the row has no time"));
        }
        if self.formats.is_empty() {
            self.formats = self.first_formats(&cell)?;
            let first = self.formats[0].date(&cell).and_then(|date| date.time);
            if self.dialect.zone.is_none() && first.is_some_and(|(_, offset)| offset.is_none()) {
                self.zone_column = self.table.zone_column().map(|at| (at, row.cell(at).to_owned()));
                self.zone = self.shown_zone();
            }
        }
        if let Some((at, first)) = self.zone_column.as_ref().filter(|it| row.cell(it.0) != it.1) {
            let error = format!("the zone changes from `{first}` to `{}`", row.cell(*at));
            return Err(Error::invalid(error).with_help(ZONE_HELP));
        }
        let rival = self
            .table
            .rival
            .filter(|_| self.calendar.has_start() && self.formats == [Format::Number]);
        if let Some(rival) = rival.filter(|&rival| !self.agrees(row, rival)) {
            return Err(self.table.two_times(rival));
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
        let is_released = self.table.is_released(self.dialect);
        let is_dated = !is_released && name.to_lowercase().starts_with("date");
        Ok(match is_number {
            true if is_released && !self.calendar.has_start() => vec![Format::Number],
            _ if !dates.is_empty() => dates,
            true if cell.len() == 4 && name.eq_ignore_ascii_case("year") => {
                vec![Format::Pattern("%Y".into())]
            }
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
        let (format, scale) = (self.formats.swap_remove(0), scale.unwrap_or_default());
        let shown = self.zone.transpose().map_err(|doubt| table.locate(&table.header, doubt))?;
        let zone = dialect.zone.clone().or(shown).or(calendar.zone().cloned());
        let (columns, numbers, calendar) = (table.time.clone(), numbers.clone(), calendar.clone());
        let is_second_pass = dialect.is_second_pass;
        Ok(Times::new(Style { columns, format, numbers, scale, calendar, zone, is_second_pass }))
    }

    /// The zone that stands beside the time column's name, or in a column of its own.
    fn shown_zone(&self) -> Option<Result<TimeZone>> {
        if let Some((_, cell)) = self.zone_column.as_ref().filter(|it| !is_gap(&it.1)) {
            let offset = if cell == "Z" { Some(Offset::UTC) } else { offset_from(cell) };
            let zone = offset.map(|it| Ok(TimeZone::fixed(it))).or_else(|| zone_in(cell));
            return zone.or_else(|| Some(Err(unclear_zone(cell))));
        }
        let Table { header, time, .. } = self.table;
        // A name may be in capitals too.
        let names =
            time.iter().filter_map(|&at| Some(header.cell(at).split_once([' ', '_', '(', '['])?.1));
        let units = time.iter().filter_map(|&at| self.table.unit(at));
        let words = names.chain(units).flat_map(|text| text.split([' ', ',', '(', ')', '[', ']']));
        words.filter(|word| !["START", "LAST"].contains(word)).find_map(zone_in)
    }

    /// Whether a row's date is that of its logical time, as in a table that a run has written.
    fn agrees(&self, row: &Row, rival: usize) -> bool {
        let dated = self.calendar.time(row.cell(rival)).ok();
        let both = dated.zip(row.cell(self.table.time[0]).parse::<f64>().ok());
        both.is_some_and(|(dated, time)| (dated - time).abs() <= 1e-6 * time.max(1.0))
    }
}

/// The zone that a word such as `UTC` or `GMT-05:00` stands for. One such as `EST` means several.
fn zone_in(word: &str) -> Option<Result<TimeZone>> {
    let upper = word.to_uppercase();
    let is_abbreviation = matches!(word.len(), 3 | 4)
        && word.ends_with(['T', 'Z'])
        && word.bytes().all(|it| it.is_ascii_uppercase());
    let offset = match upper.strip_prefix("UTC").or(upper.strip_prefix("GMT")) {
        Some("") => return Some(Ok(TimeZone::UTC)),
        Some(offset) => offset_from(offset),
        None if is_abbreviation => None,
        None => return TimeZone::get(word).ok().filter(|_| word.contains('/')).map(Ok),
    };
    Some(offset.map(TimeZone::fixed).ok_or_else(|| unclear_zone(word)))
}

fn unclear_zone(word: &str) -> Error {
    Error::invalid(format!("the file's times are in `{word}`, which may be several zones"))
        .with_help(ZONE_HELP)
}
