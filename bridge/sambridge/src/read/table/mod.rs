//! Tables with a time column, as spreadsheets save them. What is ambiguous is refused.

mod number;
mod rows;

pub(crate) use number::{Mark, Numbers};
pub(crate) use rows::Row;
use sambridge_core::suggest;

use crate::{Error, Result};

/// The size of a file of timed values, in bytes.
pub(crate) const FILE_BYTES: usize = 256 << 20;
/// How many rows of titles and notes may stand above the header.
const PREAMBLE_ROWS: usize = 100;
const DELIMITERS: [u8; 4] = *b"|\t;,";

pub(crate) struct Table<'a> {
    name: &'a str,
    delimiter: u8,
    time: usize,
    pub header: Row,
    /// Those below the header that are not empty.
    pub rows: Vec<Row>,
}

/// Whether two names differ only in letter case and in their kind and amount of white space.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    plain_name(a) == plain_name(b)
}

pub(crate) fn plain_name(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

pub(crate) fn check_order(before: f64, time: f64) -> Result<()> {
    if time >= before {
        return Ok(());
    }
    Err(Error::invalid(format!("the times are out of order: {time} comes after {before}"))
        .with_help("sort the file by time"))
}

/// The column named `wanted`, or else `time` or `t`, with or without a unit in brackets.
fn time_column(row: &Row, wanted: Option<&str>) -> Option<usize> {
    let find = |name: &str| {
        let bare = |cell| str::split(cell, ['(', '[']).next().unwrap_or(cell);
        let exact = row.cells().position(|cell| same_name(cell, name));
        exact.or_else(|| row.cells().position(|cell| same_name(bare(cell), name)))
    };
    wanted.map_or_else(|| find("time").or_else(|| find("t")), find)
}

impl<'a> Table<'a> {
    /// Finds the delimiter and the header, which is the row that names the time column.
    pub fn parse(text: &str, name: &'a str, time: Option<&str>) -> Result<Self> {
        let mut headers = Vec::new();
        for delimiter in DELIMITERS {
            let top: Vec<_> = rows::split(text, delimiter).take(PREAMBLE_ROWS).collect();
            for (at, row) in top.iter().enumerate() {
                let Some(column) = time_column(row, time) else { continue };
                // A title can hold the word too, but has no number below it.
                let fits =
                    top.get(at + 1).is_some_and(|below| number::is_number(below.cell(column)));
                let width = row.cells().filter(|cell| !cell.is_empty()).count();
                headers.push((
                    (width > 1, fits, std::cmp::Reverse(row.line), width),
                    delimiter,
                    column,
                ));
            }
        }
        let Some(((.., std::cmp::Reverse(line), width), delimiter, time)) =
            headers.into_iter().max()
        else {
            return Err(no_header(text, name, time));
        };
        let mut rows = rows::split(text, delimiter).skip_while(|row| row.line < line);
        let header = rows.next().expect("the header was among these rows");
        let table = Self { name, delimiter, time, header, rows: rows.collect() };
        if width < 2 {
            let error = Error::invalid("the header has no column beside the time");
            let help = "columns are separated by commas, semicolons, tabs or `|`";
            return Err(table.locate(&table.header, error.with_help(help)));
        }
        table.check_rows().map(|()| table)
    }

    fn check_rows(&self) -> Result<()> {
        if let Some(row) =
            self.rows.last().into_iter().chain([&self.header]).find(|row| row.unclosed)
        {
            return Err(self.locate(row, Error::invalid("a quote is opened and never closed")));
        }
        if self.rows.is_empty() {
            return Err(self.locate(&self.header, Error::invalid("no row follows the header")));
        }
        let (width, delimiter) = (self.header.width(), self.delimiter);
        let Some(row) = self.rows.iter().find(|row| row.width() > width) else { return Ok(()) };
        let error =
            Error::invalid(format!("the row has {} cells, and the header {width}", row.width()));
        Err(self.locate(row, error.with_help(match delimiter {
            b',' => "a comma within a number splits it: use decimal points, or semicolons between cells",
            _ => "give every column a name",
        })))
    }

    pub fn locate(&self, row: &Row, error: Error) -> Error {
        error.with_location(format!("{}:{}", self.name, row.line))
    }

    /// The position of the one column of that name.
    pub fn column(&self, name: &str) -> Result<usize> {
        let found = self.header.cells().enumerate().filter(|(_, cell)| same_name(cell, name));
        let error = match found.map(|(at, _)| at).collect::<Vec<_>>()[..] {
            [at] => return Ok(at),
            [] => Error::invalid(format!("there is no column `{name}`")).with_help(suggest::help(
                name,
                "columns",
                self.header.cells().filter(|cell| !cell.is_empty()),
            )),
            _ => Error::invalid(format!("two columns are named `{name}`")),
        };
        Err(self.locate(&self.header, error))
    }

    /// Every column but the time, with its name. Row numbers without a name may come first.
    pub fn columns(&self) -> Result<impl Iterator<Item = (usize, &str)>> {
        let all = self.header.cells().enumerate().skip_while(|(_, name)| name.is_empty());
        for (at, name) in all.clone() {
            if !name.is_empty() {
                self.column(name)?;
            } else if let Some(row) = self.rows.iter().find(|row| !row.cell(at).is_empty()) {
                let error = Error::invalid(format!("column {} has a value and no name", at + 1));
                return Err(self.locate(row, error));
            }
        }
        Ok(all.filter(|&(at, name)| at != self.time && !name.is_empty()))
    }

    /// Works out how the times and `cells` write their numbers.
    pub fn numbers<'r>(
        &'r self,
        cells: impl Iterator<Item = (&'r Row, &'r str)>,
        stated: Option<Mark>,
    ) -> Result<Numbers> {
        let times = self.rows.iter().map(|row| (row, row.cell(self.time)));
        Numbers::infer(times.chain(cells), stated, self.delimiter)
            .map_err(|(row, error)| self.locate(row, error))
    }

    /// The time of each row.
    pub fn times(&self, numbers: &Numbers) -> Result<Vec<f64>> {
        let mut before = 0.0;
        let mut time = |cell: &str| {
            if cell.is_empty() {
                return Err(Error::invalid("the row has no time"));
            }
            let time = numbers.float(cell).map_err(|error| match number::is_number(cell) {
                true => error,
                false => Error::invalid(format!("the time `{cell}` is not a number")).with_help(
                    "a time counts from the run's start, in the scenario's unit: \
                     turn dates and clock times into that, and remove totals and notes",
                ),
            })?;
            if time < 0.0 {
                return Err(Error::invalid(format!("the time {time} is before the run's start")));
            }
            check_order(std::mem::replace(&mut before, time), time).map(|()| time.abs())
        };
        self.rows
            .iter()
            .map(|row| time(row.cell(self.time)).map_err(|e| self.locate(row, e)))
            .collect()
    }
}

fn no_header(text: &str, name: &str, time: Option<&str>) -> Error {
    let first = (1..).zip(text.lines()).find(|(_, line)| !line.trim().is_empty());
    let (line, error) = match first {
        None => (1, Error::invalid("the file is empty")),
        Some((line, _)) => {
            let error = format!("no row names a column `{}`", time.unwrap_or("time"));
            let help = "a header has to name the time column; \
                        a `Series` takes another name for it as its parameter `time`";
            (line, Error::invalid(error).with_help(help))
        }
    };
    error.with_location(format!("{name}:{line}"))
}
