//! What a sweep varies. Its cases are the product of its factors, of which the last changes fastest.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{literal, ranges};
use crate::read::scenario::copies;
use crate::read::table::{self, Source, Table};
use crate::{Error, Result, Scenario, Value};

/// Some paths, and rows of values for them.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Factor {
    pub(super) paths: Vec<String>,
    values: Lines,
    /// How many rows before and after these a task has no need of.
    left_out: (usize, usize),
}

/// Many short texts in little memory.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
struct Lines {
    text: String,
    starts: Vec<usize>,
}

impl Lines {
    fn push(&mut self, line: &str) {
        self.starts.push(self.text.len());
        self.text.extend([line, "\n"]);
    }
}

impl From<String> for Lines {
    fn from(text: String) -> Self {
        let mut lines = Self::default();
        text.split_terminator('\n').for_each(|line| lines.push(line));
        lines
    }
}

impl From<Lines> for String {
    fn from(lines: Lines) -> Self {
        lines.text
    }
}

impl Factor {
    /// One with no rows yet.
    pub fn new(paths: Vec<String>) -> Self {
        Self { paths, values: Lines::default(), left_out: (0, 0) }
    }

    /// Adds a row, with a value for each path. Null leaves what the scenario says.
    pub fn add(&mut self, row: &[Value]) -> Result<()> {
        for (at, path) in self.paths.iter().enumerate() {
            let value = row.get(at).filter(|value| **value != Value::Null);
            self.values
                .push(&value.map(|it| literal::of(path, it)).transpose()?.unwrap_or_default());
        }
        Ok(())
    }

    /// From the `PATH=VALUES` of `--vary`.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let parse = || {
            let (path, list) = text.split_once('=').ok_or_else(|| {
                Error::invalid("`--vary` takes PATH=VALUES")
                    .with_help("as in `--vary proc.time=1,2,5`")
            })?;
            let mut factor = Self::new(vec![path.trim().into()]);
            ranges::each(list, |value| factor.values.push(value)).map(|()| factor)
        };
        parse().map_err(|error| error.with_location(format!("--vary {text}")))
    }

    /// From a table with a path over each column, which is read as the scenario's own are, once each
    /// `PATH=VALUE` of `set` holds.
    pub fn read(path: &Path, scenario: &Scenario, set: &[String]) -> Result<Self> {
        let mut scenario = scenario.clone();
        set.iter().try_for_each(|assignment| scenario.set_from_text(assignment).map(drop))?;
        // A scenario may lack what its cases will give it.
        let dialect = scenario.spec().map(|spec| spec.scope.dialect.clone()).unwrap_or_default();
        let table = Table::plain(Source::open(path, dialect.encoding, false)?)?;
        let in_header = |error| table.locate(&table.header, error);
        let columns = table.columns().map_err(in_header)?;
        columns
            .iter()
            .try_for_each(|(_, path)| scenario.resolve(path).map(drop))
            .map_err(in_header)?;
        let numbers = table.survey(&dialect, |row, numbers| {
            table.check_named(row)?;
            columns.iter().try_for_each(|&(at, _)| numbers.observe(row.line, row.cell(at)))
        })?;
        let mut factor = Self::new(columns.iter().map(|column| column.1.into()).collect());
        for row in table.rows() {
            let row = row?;
            let value = |&(at, _): &(usize, _)| match row.cell(at) {
                cell if table::is_blank(cell) || dialect.marks_missing(cell) => Ok(Value::Null),
                cell => copies::value(cell, &numbers),
            };
            let values = columns.iter().map(value).collect::<Result<Vec<_>>>();
            values
                .and_then(|values| factor.add(&values))
                .map_err(|error| table.locate(&row, error))?;
        }
        Ok(factor)
    }

    pub(super) fn rows(&self) -> usize {
        let own = self.values.starts.len().checked_div(self.paths.len()).unwrap_or(1);
        self.left_out.0 + own + self.left_out.1
    }

    /// The same with only the rows from the lowest to the highest of these.
    pub(super) fn only(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        let (first, last) = rows.clone().min().zip(rows.max()).unwrap_or_default();
        let mut only =
            Self { left_out: (first, self.rows() - 1 - last), ..Self::new(self.paths.clone()) };
        (first..=last).flat_map(|row| self.row(row)).for_each(|(_, value)| only.values.push(value));
        only
    }

    /// Each path with its value, which is empty where the scenario's stays.
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = (&str, &str)> {
        let Lines { text, starts } = &self.values;
        let values = starts[(row - self.left_out.0) * self.paths.len()..]
            .iter()
            .map(|&start| &text[start..]);
        let values = values.map(|rest| rest.split_once('\n').unwrap_or_default().0);
        self.paths.iter().map(String::as_str).zip(values)
    }
}
