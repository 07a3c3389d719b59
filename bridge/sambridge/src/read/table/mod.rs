//! Tables as spreadsheets save them and agencies publish them. What is ambiguous is refused.
//!
//! No table is held in memory. A first reading finds out how it is written, and a second what it says.

#[cfg(feature = "remote")]
pub(crate) mod column;
mod dates;
mod dialect;
mod header;
mod number;
mod rows;
mod source;
mod time_format;
mod times;

pub(crate) use dates::plain_date;
pub(crate) use dialect::Dialect;
pub(crate) use header::bare;
pub(crate) use number::{Numbers, is_number};
pub(crate) use rows::Row;
use rows::SPACES;
use sambridge_core::suggest;
pub(crate) use source::Source;
pub(crate) use times::Times;

use crate::{Calendar, Error, Result};

#[derive(Clone)]
pub(crate) struct Table {
    pub source: Source,
    delimiter: u8,
    /// The columns that together hold a row's time.
    time: Vec<usize>,
    /// A column of dates or years that could give the time as well as one of numbers does.
    pub rival: Option<usize>,
    pub header: Row,
    /// The rows of units or formats under it.
    legend: Vec<Row>,
}

/// Whether two names differ only in letter case and in their kind and amount of white space.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    plain_name(a) == plain_name(b)
}

pub(crate) fn plain_name(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// Whether a cell says that there is no value, even among words.
pub(crate) fn is_blank(cell: &str) -> bool {
    ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>", "NULL"].contains(&cell)
}

/// Whether it says so among numbers.
pub(crate) fn is_gap(cell: &str) -> bool {
    const WORDS: &str =
        "na n/a n.a. #n/a #nv nan -nan nat null none nil missing - -- --- – — . .. ? \\n";
    !cell.ends_with(|c: char| c.is_ascii_digit())
        && (is_blank(cell) || WORDS.split(' ').any(|word| word.eq_ignore_ascii_case(cell)))
}

pub(crate) fn truth(cell: &str) -> Option<bool> {
    [false, true]
        .into_iter()
        .zip(["false", "true"])
        .find(|it| it.1.eq_ignore_ascii_case(cell))
        .map(|it| it.0)
}

pub(crate) fn check_order(before: f64, time: f64) -> Result<()> {
    if time >= before {
        return Ok(());
    }
    Err(Error::invalid(format!("the times are out of order: {time} comes after {before}"))
        .with_help("sort the file by time"))
}

impl Table {
    /// The rows of values.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row>> + use<> {
        let (table, width) = (self.clone(), self.header.width());
        let above = self.legend.last().unwrap_or(&self.header).line;
        rows::split(&self.source, self.delimiter).filter_map(move |row| match row {
            Ok(row) if row.line <= above || table.is_comment(&row) => None,
            row => Some(row.and_then(|row| table.checked(row, width))),
        })
    }

    /// The first reading, in which `look` sees each row. It notes the cells that may be numbers.
    pub fn survey(
        &self,
        dialect: &Dialect,
        mut look: impl FnMut(&Row, &mut Numbers) -> Result<()>,
    ) -> Result<Numbers> {
        let (mut numbers, mut is_empty) = (Numbers::new(dialect.decimal, self.delimiter), true);
        self.checked(self.header.clone(), self.header.width())?;
        for row in self.rows() {
            let row = row?;
            look(&row, &mut numbers).map_err(|error| self.locate(&row, error))?;
            is_empty = false;
        }
        if is_empty {
            return Err(self.locate(&self.header, Error::invalid("no row follows the header")));
        }
        Ok(numbers)
    }

    /// The same for a table with times.
    pub fn survey_timed(
        &self,
        calendar: &Calendar,
        dialect: &Dialect,
        mut look: impl FnMut(&Row, &mut Numbers) -> Result<()>,
    ) -> Result<(Numbers, Times)> {
        let mut times = time_format::Survey::new(self, calendar, dialect);
        let numbers = self.survey(dialect, |row, numbers| {
            times.add(row, numbers).and_then(|()| look(row, numbers))
        })?;
        times.finish(&numbers).map(|times| (numbers, times))
    }

    /// A row whose first cell merely begins with `#` has its time in a later one.
    fn is_comment(&self, row: &Row) -> bool {
        let is_timed = |&time: &usize| time > 0 && number::is_number(row.cell(time));
        let is_id = self.time.is_empty() && row.is_numbered();
        row.is_comment()
            && !is_id
            && (row.cell(0).contains(' ') || !self.time.first().is_some_and(is_timed))
    }

    /// Between spaces, a date and its time of day are one cell, unless each has a column.
    fn join_dates(&self, row: &mut Row) {
        if self.delimiter == SPACES && row.width() > self.header.width() {
            row.join(|last, cell| dates::is_clock_time(cell) && !number::is_number(last));
        }
    }

    fn checked(&self, mut row: Row, width: usize) -> Result<Row> {
        self.join_dates(&mut row);
        let help = match self.delimiter {
            _ if row.unclosed => {
                return Err(self.locate(&row, Error::invalid("a quote is opened and never closed")));
            }
            SPACES if row.width() != width => {
                "between spaces, write `NA` for no value, and quote text"
            }
            _ if row.width() <= width => return Ok(row),
            b',' => {
                "a comma within a number splits it: use decimal points, or semicolons between cells"
            }
            _ => "give every column a name",
        };
        let error = format!("the row has {} cells, and the header {width}", row.width());
        Err(self.locate(&row, Error::invalid(error).with_help(help)))
    }

    pub fn locate(&self, row: &Row, error: Error) -> Error {
        self.source.locate(row.line, error)
    }

    /// The refusal of a table in which the time may as well be in the column `rival`.
    pub fn two_times(&self, rival: usize) -> Error {
        let [own, rival] = [self.time[0], rival].map(|at| self.header.cell(at));
        let error = Error::invalid(format!("the time may be in column `{own}` or in `{rival}`"));
        self.locate(&self.header, error.with_help(format!(
            "say which, as in `time = \"{rival}\"`; or list the columns that give it together, with a `date_format`"
        )))
    }

    /// The position of the one column of that name, which may leave out its unit.
    pub fn column(&self, name: &str) -> Result<usize> {
        let find = |own: fn(&str) -> &str| {
            let found =
                self.header.cells().enumerate().filter(|(_, cell)| same_name(own(cell), name));
            Some(Vec::from_iter(found.map(|(at, _)| at))).filter(|found| !found.is_empty())
        };
        let error = match find(|cell| cell).or_else(|| find(bare)).as_deref() {
            Some(&[at]) => return Ok(at),
            Some(_) => Error::invalid(format!("two columns are named `{name}`")),
            None => Error::invalid(format!("there is no column `{name}`")).with_help(
                suggest::help(name, "columns", self.header.cells().filter(|cell| !cell.is_empty())),
            ),
        };
        Err(self.locate(&self.header, error))
    }

    /// The column that names the zone of each row's time.
    pub fn zone_column(&self) -> Option<usize> {
        let names = ["tz", "tz_cd", "timezone", "time zone"];
        self.header.cells().position(|name| names.contains(&&*plain_name(name)))
    }

    /// Every column but the time, with its name.
    pub fn columns(&self) -> Result<Vec<(usize, &str)>> {
        let named = self.header.cells().enumerate().filter(|(_, name)| !name.is_empty());
        let named = named.filter(|(at, _)| !self.time.contains(at));
        let mut seen = std::collections::HashSet::new();
        if let Some((_, name)) = named.clone().find(|(_, name)| !seen.insert(plain_name(name))) {
            self.column(&plain_name(name))?;
        }
        Ok(named.collect())
    }

    /// Refuses a value under no name, where all columns count. Row numbers without one may come first.
    pub fn check_named(&self, row: &Row) -> Result<()> {
        let mut all = self.header.cells().enumerate().skip_while(|(_, name)| name.is_empty());
        match all.find(|&(at, name)| name.is_empty() && !row.cell(at).is_empty()) {
            Some((at, _)) => {
                Err(Error::invalid(format!("column {} has a value and no name", at + 1)))
            }
            None => Ok(()),
        }
    }

    /// What stands in brackets after a column's name, or else under it.
    pub fn unit(&self, column: usize) -> Option<&str> {
        let name = self.header.cell(column);
        let after =
            name.find(['(', '[']).map(|at| &name[at..]).filter(|it| it.ends_with([')', ']']));
        let under = self.legend.first().map(|row| row.cell(column));
        let unit = after.or(under.filter(|cell| header::format_of(cell).is_none()))?;
        let is_bracketed = unit.starts_with(['(', '[']) && unit.ends_with([')', ']']);
        Some(if is_bracketed { unit[1..unit.len() - 1].trim() } else { unit })
            .filter(|it| !is_gap(it))
    }

    /// Whether a row of units stands under the header.
    #[cfg(feature = "remote")]
    pub fn has_legend(&self) -> bool {
        !self.legend.is_empty()
    }

    /// Whether a row of formats says that a column holds text.
    #[cfg(feature = "remote")]
    pub fn is_text(&self, column: usize) -> bool {
        self.legend.iter().any(|row| header::format_of(row.cell(column)) == Some('s'))
    }
}
