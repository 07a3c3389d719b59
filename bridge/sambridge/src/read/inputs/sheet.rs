//! Timed inputs in a CSV file: a `port` and a `value` column, or a column for each port.

use std::collections::HashSet;

use sambridge_core::stage::{Linear, Stage};
use sambridge_core::units;

use super::line::Timed;
use super::{Input, InputCheck, Moment, parse};
use crate::read::table::{self, Numbers, Row, Source, Table, Times};
use crate::{Error, Result, Text, Type, Value};

/// A table of which a first reading has found out how it is written.
#[derive(Clone)]
pub(super) struct Sheet {
    table: Table,
    layout: Layout,
    input_check: InputCheck,
    numbers: Numbers,
    times: Times,
    /// The ports that get numbers or Booleans, among which a word such as `NA` is no text.
    numeric: HashSet<Text>,
}

#[derive(Clone)]
enum Layout {
    Long {
        port: usize,
        value: usize,
    },
    /// Each column with its port, and with the conversion from its own unit to that of the port.
    Wide(Vec<(usize, Text, Linear)>),
}

fn port_named(name: &str, input_check: &InputCheck) -> Text {
    let names = || input_check.ports().iter().map(|port| port.name());
    let like = |name: &str| names().find(|own| table::same_name(own, name));
    names()
        .find(|&own| own == name)
        .or_else(|| like(name))
        .or_else(|| like(table::bare(name)))
        .unwrap_or(name)
        .into()
}

/// From the unit of a column to that of a port.
fn conversion(
    table: &Table,
    column: usize,
    port: &str,
    input_check: &InputCheck,
) -> Result<Linear> {
    // A port may be named with the unit, and then needs no conversion.
    let is_in_name = |unit: &&str| port.contains(['(', '[']) && port.contains(*unit);
    let both = table.unit(column).filter(|unit| !is_in_name(unit)).zip(input_check.unit(port));
    let Some((from, to)) = both.filter(|(from, to)| from != to) else {
        return Ok(Linear::IDENTITY);
    };
    units::conversion(&from.into(), &to.into()).map_err(|why| {
        let name = table.header.cell(column);
        Error::invalid(format!("column `{name}` is in `{from}`, and `{port}` takes `{to}`"))
            .with_help(format!("{why}: mend one of the two"))
    })
}

impl Layout {
    fn of(table: &Table, input_check: &InputCheck) -> Result<Self> {
        if let (Ok(port), Ok(value)) = (table.column("port"), table.column("value")) {
            return Ok(Self::Long { port, value });
        }
        let column = |(at, name): (usize, &str)| {
            let port = port_named(name, input_check);
            input_check.ty(&port)?;
            Ok((at, port.clone(), conversion(table, at, &port, input_check)?))
        };
        let zone = table.zone_column().filter(|_| input_check.calendar.has_start());
        let is_played = |&(at, name): &(usize, &str)| {
            zone != Some(at) || input_check.ty(&port_named(name, input_check)).is_ok()
        };
        let columns = table.columns()?.into_iter().filter(is_played);
        let columns = columns.map(column).collect::<Result<_>>();
        columns.map(Self::Wide).map_err(|error| table.locate(&table.header, error))
    }

    fn cells<'r>(&self, row: &'r Row, input_check: &InputCheck) -> Vec<(Text, &'r str, Linear)> {
        match self {
            &Self::Long { port, value } => {
                vec![(port_named(row.cell(port), input_check), row.cell(value), Linear::IDENTITY)]
            }
            Self::Wide(columns) => {
                let all =
                    columns.iter().map(|(at, port, linear)| (port.clone(), row.cell(*at), *linear));
                all.filter(|(_, cell, _)| !cell.is_empty()).collect()
            }
        }
    }
}

impl Sheet {
    pub fn survey(source: Source, input_check: &InputCheck) -> Result<Self> {
        let InputCheck { calendar, dialect, .. } = input_check;
        let table = Table::timed(source, dialect, calendar)?;
        let (layout, mut numeric) = (Layout::of(&table, input_check)?, HashSet::new());
        let (numbers, times) = table.survey_timed(calendar, dialect, |row, numbers| {
            matches!(layout, Layout::Wide(_)).then(|| table.check_named(row)).transpose()?;
            for (port, cell, _) in layout.cells(row, input_check) {
                let ty = input_check.ty(&port)?;
                if *ty != Type::String {
                    numbers.observe(row.line, cell)?;
                    if *ty != Type::Any || table::is_number(cell) || table::truth(cell).is_some() {
                        numeric.insert(port);
                    }
                }
            }
            Ok(())
        })?;
        Ok(Self { table, layout, input_check: input_check.clone(), numbers, times, numeric })
    }

    pub fn lines(mut self) -> impl Iterator<Item = Result<Timed>> {
        let (mut count, mut line) = (0, 0);
        self.table.rows().map(Some).chain([None]).map(move |row| {
            let inputs = match row.transpose()? {
                Some(row) => {
                    line = row.line;
                    self.inputs(&row).inspect(|inputs| count += usize::from(inputs.is_some()))
                }
                None => self.times.finish(count).map(|()| None),
            };
            let inputs = inputs.map_err(|error| self.table.source.locate(line, error))?;
            Ok(Timed::Inputs(inputs.unwrap_or_default()))
        })
    }

    /// None for a row before the start.
    fn inputs(&mut self, row: &Row) -> Result<Option<Vec<Input>>> {
        let Self { table, layout, input_check, numbers, times, numeric } = self;
        let key = if let Layout::Long { port, .. } = *layout { row.cell(port) } else { "" };
        let Some(time) = times.next(row, key)? else { return Ok(None) };
        let mut inputs = Vec::new();
        for (port, cell, linear) in layout.cells(row, input_check) {
            let ty = input_check.ty(&port)?;
            // JSON's null is a value for a port that takes any.
            let is_word = cell.is_empty() || cell == "null" && *ty == Type::Any;
            if table::is_gap(cell) && !is_word && numeric.contains(&port)
                || input_check.dialect.marks_missing(cell)
            {
                continue;
            }
            let linear = match *layout {
                Layout::Long { value, .. } => conversion(table, value, &port, input_check)?,
                Layout::Wide(_) => linear,
            };
            let value = value(cell, ty, numbers)?;
            let converted =
                Stage::pass(&[Stage::Linear(linear, None)], &value).map_err(Error::invalid)?;
            let value = input_check.admit_written(&port, converted.unwrap_or(value))?;
            inputs.push(Input { moment: Moment { time, cycle: 0 }, port, value });
        }
        Ok(Some(inputs))
    }
}

fn value(cell: &str, ty: &Type, numbers: &Numbers) -> Result<Value> {
    match ty {
        // A trace's CSV keeps the quotes of JSON around text.
        Type::String if cell.starts_with('"') => Ok(parse::json(cell).unwrap_or(cell.into())),
        Type::String => Ok(cell.into()),
        _ if cell.is_empty() => Err(Error::invalid("the row has no value")),
        _ if cell.starts_with(['{', '[', '"']) || cell == "null" => parse::json(cell),
        _ if let Some(truth) = table::truth(cell) => Ok(truth.into()),
        Type::Float | Type::Int => numbers.value(cell),
        _ if let Some(date) = table::plain_date(cell) => Ok(date.into()),
        // A number with a slip in it must not pass as text.
        _ if cell
            .trim_start_matches(['-', '+', '−', '.', ','])
            .starts_with(|c: char| c.is_ascii_digit()) =>
        {
            numbers.value(cell)
        }
        _ => Ok(cell.into()),
    }
}
