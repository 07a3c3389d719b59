//! Finds a table's delimiter, its header, and the rows of units or formats under that.

use std::cmp::Reverse;

use super::dates::{Format, is_clock_time};
use super::rows::{self, Row, SPACES};
use super::{Dialect, Source, Table, number, same_name};
use crate::{Calendar, Error, Result};

/// How many rows of titles may stand above the header, and how many with the comments.
const TITLES: usize = 100;
const PREAMBLE: usize = 10_000;
const LEGEND_ROWS: usize = 2;
const DELIMITERS: [u8; 5] = [SPACES, b'|', b'\t', b';', b','];

/// A column's name without its unit in brackets.
pub(crate) fn bare(name: &str) -> &str {
    name.split(['(', '[']).next().unwrap_or(name).trim()
}

fn is_time(cell: &str) -> bool {
    let is_duration = cell.starts_with(|c: char| c.is_ascii_digit()) && cell.contains(' ');
    number::is_number(cell)
        || !Format::fitting(cell).is_empty()
        || is_clock_time(cell)
        || is_duration
}

/// The columns that may hold the time, the likeliest first.
fn time_columns(row: &Row, wanted: &[String]) -> Vec<Vec<usize>> {
    let find = |name: &str| {
        let exact = row.cells().position(|cell| !wanted.is_empty() && cell == name);
        let exact = exact.or_else(|| row.cells().position(|cell| same_name(cell, name)));
        exact.or_else(|| row.cells().position(|cell| same_name(bare(cell), name)))
    };
    if !wanted.is_empty() {
        return Vec::from_iter(wanted.iter().map(|name| find(name)).collect::<Option<_>>());
    }
    let spelt = |name: &str| {
        row.cells().position(|cell| {
            let letters = bare(cell).to_lowercase().replace([' ', '_', '/', '-', '.'], "");
            letters.strip_suffix("utc").unwrap_or(&letters) == name
        })
    };
    let classic = find("time").or_else(|| find("t"));
    let others = ["datetime", "timestamp", "date", "time"].map(spelt);
    [classic].into_iter().chain(others).flatten().map(|column| vec![column]).collect()
}

fn top(source: &Source, delimiter: u8) -> Result<Vec<Row>> {
    let mut titles = 0;
    let is_near = |row: &Result<Row>| {
        titles += usize::from(!row.as_ref().is_ok_and(Row::is_comment));
        titles <= TITLES
    };
    rows::split(source, delimiter).take(PREAMBLE).take_while(is_near).collect()
}

/// Whether a row under the header gives units or formats, and no values.
fn is_legend(row: &Row, time: usize) -> bool {
    let is_value = |cell: &str| cell != "1" && number::is_number(cell);
    let is_format = |cell: &str| format_of(cell).is_some();
    row.cells().all(is_format)
        || !row.cells().any(is_value) && !row.cell(time).contains(char::is_numeric)
}

/// The letter of a format such as `15s` or `14n`, as water agencies give them.
pub(super) fn format_of(cell: &str) -> Option<char> {
    let (width, letter) = cell.split_at_checked(cell.len().checked_sub(1)?)?;
    let letter = letter.chars().next()?.to_ascii_lowercase();
    (width.parse::<u16>().is_ok() && "sdn".contains(letter)).then_some(letter)
}

impl Table {
    /// A table whose header is the row that names the time column.
    pub fn timed(source: Source, dialect: &Dialect, calendar: &Calendar) -> Result<Self> {
        let mut best = None;
        for delimiter in DELIMITERS {
            let top = top(&source, delimiter)?;
            for (at, row) in top.iter().enumerate() {
                let is_bare = row.is_comment() && time_columns(row, &dialect.time).is_empty();
                let uncommented = is_bare || row.is_comment() && delimiter == SPACES;
                let header = if uncommented { row.uncommented(delimiter) } else { row.clone() };
                for (rank, time) in time_columns(&header, &dialect.time).into_iter().enumerate() {
                    let (source, header, legend) = (source.clone(), header.clone(), Vec::new());
                    let mut table = Self { source, delimiter, time, rival: None, header, legend };
                    let fit = table.fit(&top[at + 1..], dialect, calendar.has_start());
                    let width = table.header.cells().filter(|cell| !cell.is_empty()).count();
                    let place = (!row.is_comment(), Reverse(row.line), width, Reverse(rank));
                    let score = (width > 1, fit, delimiter != SPACES, place);
                    if best.as_ref().is_none_or(|(known, _)| score >= *known) {
                        best = Some((score, table));
                    }
                }
            }
        }
        let ((is_wide, fit, ..), table) = best.ok_or_else(|| no_header(&source, dialect))?;
        if !is_wide || fit == 0 && table.delimiter == SPACES {
            let error = Error::invalid("the header has no column beside the time");
            let help = "columns are separated by commas, semicolons, tabs, `|` or spaces";
            return Err(table.locate(&table.header, error.with_help(help)));
        }
        Ok(table)
    }

    /// Whether release 0.1 would have found its time column.
    pub(super) fn is_released(&self, dialect: &Dialect) -> bool {
        let name = bare(self.header.cell(self.time[0]));
        same_name(name, "time") || same_name(name, "t") || !dialect.time.is_empty()
    }

    /// Completes the table from the rows `below` its header. A title can hold the word `time` too, so
    /// this returns how well they fit: the sooner a time follows, the better.
    fn fit(&mut self, below: &[Row], dialect: &Dialect, has_start: bool) -> u8 {
        let (time, mut data) = (self.time[0], None);
        let is_released = self.is_released(dialect);
        for row in below.iter().filter(|row| !self.is_comment(row)).cloned().collect::<Vec<_>>() {
            if self.legend.len() == LEGEND_ROWS || !is_legend(&row, time) {
                data = Some(row);
                break;
            }
            self.legend.push(row);
        }
        let Some(mut data) = data else { return 0 };
        let date = self.header.cells().position(|cell| same_name(bare(cell), "date"));
        if let Some(date) = date.filter(|&date| date != time && dialect.time.is_empty())
            && is_clock_time(data.cell(time))
        {
            self.time.insert(0, date);
        }
        self.join_dates(&mut data);
        let cell = data.cell(time);
        let is_direct = self.legend.is_empty();
        if dialect.time.is_empty() && is_released && number::is_number(cell) {
            let is_year = |at: &usize| same_name(self.header.cell(*at), "year");
            let dated = time_columns(&self.header, &[]).into_iter().flatten();
            let mut dated =
                dated.filter(|&at| at != time && !Format::fitting(data.cell(at)).is_empty());
            self.rival = dated.next().or((0..self.header.width()).find(is_year));
        }
        // Beside a column of dates, `T` is a temperature.
        let is_temperature =
            has_start && self.rival.is_some() && bare(self.header.cell(time)).len() == 1;
        match is_time(cell) || dialect.date_format.is_some() && cell.contains(char::is_numeric) {
            false => 0,
            true if is_temperature => 1,
            true if !is_direct => 2,
            true if !(is_released && number::is_number(cell)) => 3,
            true => 4,
        }
    }

    /// A table with no time column, whose header is the first row of names that is as wide as the rest.
    #[cfg(feature = "remote")]
    pub fn plain(source: Source) -> Result<Self> {
        let mut headers = Vec::new();
        for delimiter in DELIMITERS {
            let mut top = top(&source, delimiter)?;
            top.retain(|row| !row.is_comment() || row.is_numbered());
            let is_header = |at: usize| {
                let (width, mut below) = (top[at].width(), top[at + 1..].iter().map(Row::width));
                let fits =
                    |other| if delimiter == SPACES { other == width } else { other <= width };
                // Names and titles have spaces too.
                (delimiter != SPACES || at == 0)
                    && !top[at].cells().any(number::is_number)
                    && below.next().is_none_or(fits)
            };
            let names = |row: &Row| row.cells().filter(|cell| !cell.is_empty()).count();
            let found = (0..top.len().max(2) - 1).filter(|&at| at < top.len() && is_header(at));
            let found =
                found.min_by_key(|&at| Reverse(names(&top[at]))).map(|at| top.swap_remove(at));
            headers.extend(found.map(|header| (delimiter, header)));
        }
        let score = |(delimiter, header): &(u8, Row)| {
            (header.width() > 1, *delimiter != SPACES, header.width(), *delimiter != b',')
        };
        let Some((delimiter, header)) = headers.into_iter().max_by_key(score) else {
            let error = Error::invalid("no row names the columns");
            return Err(
                source.locate(1, error.with_help("begin the file with the parameters' names"))
            );
        };
        Ok(Self { source, delimiter, time: Vec::new(), rival: None, header, legend: Vec::new() })
    }
}

fn no_header(source: &Source, dialect: &Dialect) -> Error {
    let Some(Ok(first)) = rows::split(source, b',').next() else {
        return source.locate(1, Error::invalid("the file is empty"));
    };
    let wanted = if dialect.time.is_empty() { "time".into() } else { dialect.time.join("` and `") };
    let help = "a header has to name the time column as `time`, `date`, `datetime` or `timestamp`; \
                a `Series` takes another name for it as its parameter `time`";
    source.locate(
        first.line,
        Error::invalid(format!("no row names a column `{wanted}`")).with_help(help),
    )
}
