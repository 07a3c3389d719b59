//! Timed inputs in a CSV file: a `port` and a `value` column, or a column for each port.

use super::{Input, InputCheck, Moment, parse};
use crate::read::table::{self, Numbers, Row, Table};
use crate::{Error, Result, Text, Type, Value};

pub(super) fn read(text: &str, name: &str, input_check: &InputCheck) -> Result<Vec<Input>> {
    let table = Table::parse(text, name, None)?;
    let port_named = |name: &str| -> Text {
        let mut names = input_check.ports().iter().map(|port| port.name());
        let exact = input_check.ports().position(name).map(|_| name);
        exact.or_else(|| names.find(|own| table::same_name(own, name))).unwrap_or(name).into()
    };
    let mut cells: Vec<(usize, &Row, Text, &str)> = Vec::new();
    let rows = table.rows.iter().enumerate();
    if let (Ok(port), Ok(value)) = (table.column("port"), table.column("value")) {
        cells.extend(rows.map(|(at, row)| (at, row, port_named(row.cell(port)), row.cell(value))));
    } else {
        let columns: Vec<_> = table.columns()?.map(|(at, name)| (at, port_named(name))).collect();
        for (_, port) in &columns {
            input_check.ty(port).map_err(|error| table.locate(&table.header, error))?;
        }
        for (at, row) in rows {
            let all =
                columns.iter().map(|(column, port)| (at, row, port.clone(), row.cell(*column)));
            cells.extend(all.filter(|(.., cell)| !cell.is_empty()));
        }
    }
    let numeric =
        cells.iter().filter(|(.., port, _)| !matches!(input_check.ty(port), Ok(Type::String)));
    let numbers = table.numbers(numeric.map(|&(_, row, _, cell)| (row, cell)), None)?;
    let times = table.times(&numbers)?;
    let input = |(at, row, port, cell): (usize, &Row, Text, &str)| {
        let value = input_check.ty(&port).and_then(|ty| value(cell, ty, &numbers));
        let value = value.and_then(|value| input_check.admit_written(&port, value));
        let value = value.map_err(|error| table.locate(row, error))?;
        Ok(Input { moment: Moment { time: times[at], cycle: 0 }, port, value })
    };
    cells.into_iter().map(input).collect()
}

fn value(cell: &str, ty: &Type, numbers: &Numbers) -> Result<Value> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word);
    match ty {
        // A trace's CSV keeps the quotes of JSON around text.
        Type::String if cell.starts_with('"') => Ok(parse::json(cell).unwrap_or(cell.into())),
        Type::String => Ok(cell.into()),
        _ if cell.is_empty() => Err(Error::invalid("the row has no value")),
        _ if cell.starts_with(['{', '[', '"']) || cell == "null" => parse::json(cell),
        _ if is("true") || is("false") => Ok(is("true").into()),
        Type::Float | Type::Int => numbers.value(cell),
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
