//! Reads the file of a `Series` on the run's side, so that its host gets only numbers.

use std::path::Path;

use super::document::{At, Mistake, Node};
use super::spec::{AtomicSpec, join};
use crate::builtin::Series;
use crate::read::table::{self, Mark, Table};
use crate::read::text;
use crate::{Array, ErrorKind, Params, Result, Text, TypeInfo, Value};

/// Whether this is the built-in type, and not a host's own of the same name.
pub(crate) fn is_builtin(ty: &TypeInfo) -> bool {
    let declares = |name| ty.params.iter().any(|param| param.name == name);
    ty.name == Series::NAME && declares("file") && declares("times") && declares("values")
}

/// The parameters with `times` and `values` in place of those that name and describe a file.
/// Mistakes within the file carry their own place.
pub(crate) fn load(atomic: &AtomicSpec, folder: &Path) -> Result<Params, Mistake> {
    let given = |name: &str| atomic.params.iter().find(|param| param.0 == name);
    let refusal = |name: &str, why: &str| {
        (given(name).map_or(&atomic.type_at, |param| &param.2).clone(), Params::refuse(name, why))
    };
    let text_of = |name| match given(name) {
        Some((_, Value::String(text), _)) => Ok(Some(text.as_str())),
        Some((_, other, _)) => Err(refusal(name, &format!("it must be a string, not {other}"))),
        None => Ok(None),
    };
    let Some(file) = text_of("file")? else { return Ok(atomic.to_params()) };
    if let Some(name) = ["times", "values"].into_iter().find(|name| given(name).is_some()) {
        return Err(refusal(name, "it cannot be given beside a `file`"));
    }
    let decimal = match text_of("decimal")? {
        None => None,
        Some(".") => Some(Mark::Point),
        Some(",") => Some(Mark::Comma),
        Some(_) => return Err(refusal("decimal", r#"it must be "." or ",""#)),
    };
    const COLUMNS: &str = r#"write it as ["flow"], or as { flow = "Flow (l/s)" }"#;
    let columns = given("columns").map(|param| chosen(&param.1).ok_or(refusal("columns", COLUMNS)));
    let (time, columns) = (text_of("time")?, columns.transpose()?);

    let path = folder.join(file);
    let here = std::env::current_dir().unwrap_or_default();
    let path = path.strip_prefix(here).unwrap_or(&path);
    let text = text::read(path, table::FILE_BYTES).map_err(|error| match error.kind() {
        ErrorKind::Invalid => (At::Stated, error),
        _ => refusal("file", error.message()),
    })?;
    let name = path.display().to_string();
    let series = Table::parse(&text, &name, time).and_then(|table| read(&table, columns, decimal));
    let series = series.map_err(|error| (At::Stated, error))?;
    let others = atomic.params.iter().filter(|param| !Series::FILE_PARAMS.contains(&&*param.0));
    Ok(others.fold(series, |params, (name, value, _)| params.with(name, value.clone())))
}

/// Each port, and the name of its column.
fn chosen(columns: &Value) -> Option<Vec<(Text, Text)>> {
    let text = |value: &Value| value.decode::<&str>().ok().map(Text::from);
    match columns {
        Value::List(names) => names.iter().map(|name| text(name).zip(text(name))).collect(),
        Value::Map(map) => {
            map.iter().map(|(port, name)| Some((port.clone(), text(name)?))).collect()
        }
        _ => None,
    }
}

fn read(
    table: &Table<'_>,
    chosen: Option<Vec<(Text, Text)>>,
    mark: Option<Mark>,
) -> Result<Params> {
    let columns: Vec<(Text, usize)> = match chosen {
        Some(chosen) => {
            let find = |(port, name): (Text, Text)| Ok((port, table.column(&name)?));
            chosen.into_iter().map(find).collect::<Result<_>>()?
        }
        None => table.columns()?.map(|(at, name)| (table::plain_name(name).into(), at)).collect(),
    };
    let cells = table.rows.iter().flat_map(|row| columns.iter().map(move |c| (row, row.cell(c.1))));
    let numbers = table.numbers(cells, mark)?;
    let times = table.times(&numbers)?;
    let mut values = vec![Vec::with_capacity(times.len()); columns.len()];
    for row in &table.rows {
        for ((_, at), values) in columns.iter().zip(&mut values) {
            let cell = row.cell(*at);
            let number = if cell.is_empty() { Ok(f64::NAN) } else { numbers.float(cell) };
            values.push(number.map_err(|error| {
                let message =
                    format!("in column `{}`, {}", table.header.cell(*at), error.message());
                let help = format!(
                    "{}; or leave the column out with `columns`",
                    error.help().unwrap_or("mend the cell")
                );
                table.locate(row, error.with_message(message).with_help(help))
            })?);
        }
    }
    let values = columns.into_iter().zip(values).map(|((port, _), all)| (port, Array::from(all)));
    Ok(Params::new().with("times", Array::from(times)).with("values", Value::map(values)))
}

/// Every parameter below `model` that says what is read from a file, under its dotted path.
pub(crate) fn file_params(model: &Node, path: &str, found: &mut Vec<(String, Value)>) {
    let entries =
        |key| model.get(key).and_then(|entry| entry.node.table(key).ok()).unwrap_or_default();
    if model.get("type").is_some_and(|ty| ty.node.to_value() == Series::NAME.into()) {
        let own =
            entries("params").iter().filter(|param| Series::FILE_PARAMS.contains(&&*param.key));
        found.extend(own.map(|param| (join(path, &param.key), param.node.to_value())));
    }
    for child in entries("models") {
        file_params(&child.node, &join(path, &child.key), found);
    }
}
