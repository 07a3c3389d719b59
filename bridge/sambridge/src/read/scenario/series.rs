//! Reads the file of a `Series` on the run's side, so that its host gets only values.

use std::path::PathBuf;

use sambridge_core::suggest;

use super::document::{At, Mistake};
use super::spec::{Child, Given, ModelSpec, Scope, Spec, join};
use crate::builtin::Series;
use crate::read::table::column::{Column, Survey};
use crate::read::table::{self, Dialect, Source, Table};
use crate::read::text;
use crate::{Array, Calendar, Error, ErrorKind, Result, Text, Type, TypeInfo, Value};

/// What a series plays.
#[derive(Clone, Default)]
pub(crate) struct Loaded {
    /// The parameters for its host.
    pub params: Vec<(Text, Value)>,
    pub outputs: Vec<Output>,
    /// Whether a column of its file holds anything but floats.
    pub has_cells: bool,
}

/// What only the run knows of a port.
#[derive(Clone, Default)]
pub(crate) struct Output {
    pub port: Text,
    pub unit: Option<Text>,
    /// The unit in the file's header, where nobody has said whether it counts.
    pub unused_unit: Option<Text>,
    pub is_whole: bool,
}

/// Whether this is the built-in type, and not a host's own of the same name.
pub(crate) fn is_builtin(ty: &TypeInfo) -> bool {
    let declares = |name| ty.params.iter().any(|param| param.name == name);
    ty.name == Series::NAME && declares("file") && declares("times") && declares("values")
}

fn is_for_the_run(given: &Given) -> bool {
    Series::file_params().any(|name| given.name.split('.').next() == Some(name))
}

/// Mistakes within the file carry their own place.
pub(crate) fn load(params: &[Given], scope: &Scope) -> Result<Loaded, Mistake> {
    let given = |name: &str| params.iter().find(|given| given.name == name);
    let mut loaded = match given("file") {
        Some(file) => {
            if let Some(other) = given("times").or(given("values")) {
                return Err(other.refusal(&Error::invalid("it cannot be given beside a `file`")));
            }
            from_file(file, params, scope)?
        }
        None => Loaded::default(),
    };
    let is_passed =
        |it: &&Given| !is_for_the_run(it) || given("file").is_none() && it.name != "units";
    for given in params.iter().filter(is_passed) {
        let value = match &given.value {
            Value::List(times)
                if given.name == "times" && times.iter().any(|it| it.as_f64().is_none()) =>
            {
                let times =
                    times.iter().map(|time| scope.calendar.time(time.clone()).map(Value::from));
                Value::List(times.collect::<Result<_>>().map_err(|error| given.refusal(&error))?)
            }
            Value::Map(columns) if given.name == "values" => {
                loaded.outputs.extend(
                    columns.keys().map(|port| Output { port: port.clone(), ..Output::default() }),
                );
                given.value.clone()
            }
            other => other.clone(),
        };
        loaded.params.push((given.name.clone(), value));
    }
    if let Some(units) = given("units").filter(|units| !matches!(units.value, Value::Bool(_))) {
        let ports = Vec::from_iter(loaded.outputs.iter().map(|output| output.port.clone()));
        let stated = by_port(units, &ports, r#"write it as true, or as { flow = "m3/s" }"#)?;
        for (output, unit) in loaded.outputs.iter_mut().zip(stated).filter(|it| it.1.is_some()) {
            (output.unit, output.unused_unit) = (unit, None);
        }
    }
    Ok(loaded)
}

/// The text that a table gives for each of `ports`.
fn by_port(given: &Given, ports: &[Text], form: &str) -> Result<Vec<Option<Text>>, Mistake> {
    let texts = given.value.decode::<std::collections::BTreeMap<String, &str>>();
    let texts = texts.map_err(|_| given.refusal(&Error::invalid(form)))?;
    if let Some(name) = texts.keys().find(|&name| !ports.iter().any(|port| port.as_str() == name)) {
        let help = suggest::help(name, "ports", ports.iter().map(Text::as_str));
        return Err(
            given.refusal(&Error::invalid(format!("there is no port `{name}`")).with_help(help))
        );
    }
    Ok(ports.iter().map(|port| texts.get(port.as_str()).map(|&text| text.into())).collect())
}

fn from_file(file: &Given, params: &[Given], scope: &Scope) -> Result<Loaded, Mistake> {
    let given = |name: &str| params.iter().find(|given| given.name == name);
    let mut dialect = scope.dialect.clone();
    for given in Dialect::KEYS.into_iter().filter_map(given) {
        dialect.set(&given.name, &given.value).map_err(|error| given.refusal(&error))?;
    }
    let path = path_of(file, scope).map_err(|error| file.refusal(&error))?;
    let within = |error: Error| match error.kind() {
        ErrorKind::Invalid => (At::Stated, error),
        _ => file.refusal(&error),
    };
    let source = Source::open(text::nearby(&path), dialect.encoding, false).map_err(within)?;
    let table = Table::timed(source, &dialect, &scope.calendar).map_err(within)?;
    let columns = match given("columns") {
        Some(columns) => chosen(columns)?
            .into_iter()
            .map(|(port, name)| Ok((port, table.column(&name)?)))
            .collect(),
        None => table.columns().map(|all| {
            all.iter().map(|&(at, name)| (table::plain_name(name).into(), at)).collect()
        }),
    };
    let (ports, positions): (Vec<Text>, Vec<usize>) = columns.map_err(within)?;
    // With no start, release 0.1 has played such a column if it holds numbers.
    let has_words = |at| {
        table.rows().next().is_some_and(|row| row.is_ok_and(|it| !table::is_number(it.cell(at))))
    };
    if let Some(rival) = table
        .rival
        .filter(|&at| !scope.calendar.has_start() && positions.contains(&at) && has_words(at))
    {
        return Err(within(table.two_times(rival)));
    }
    let mut surveys = Vec::from_iter(
        positions.iter().map(|&at| Survey::new(table.is_text(at).then_some(Type::String))),
    );
    if let Some(types) = given("types") {
        let stated = by_port(types, &ports, r#"write it as { count = "int" }"#)?;
        for (survey, ty) in surveys.iter_mut().zip(stated) {
            let ty =
                ty.map(|ty| column_type(&ty)).transpose().map_err(|error| types.refusal(&error))?;
            survey.stated = ty.or(survey.stated.take());
        }
    }
    let reading = Reading {
        table: &table,
        positions: &positions,
        dialect: &dialect,
        calendar: &scope.calendar,
    };
    let (times, columns) = reading.read(surveys, given("columns").is_none()).map_err(within)?;
    // Release 0.1 left a header's units alone, and knew neither of these.
    let is_new = scope.calendar.unit().is_some() || table.has_legend();
    let uses_units = given("units").and_then(|units| units.value.decode::<bool>().ok());
    let output = |((port, &at), column): ((&Text, _), &Column)| {
        let unit = table.unit(at).map(Text::from).filter(|_| column.has_numbers());
        let unused_unit = unit.clone().filter(|_| uses_units.is_none() && !is_new);
        let unit = unit.filter(|_| uses_units.unwrap_or(is_new));
        Output { port: port.clone(), unit, unused_unit, is_whole: column.is_whole }
    };
    let outputs = ports.iter().zip(&positions).zip(&columns).map(output).collect();
    let has_cells = !columns.iter().all(Column::has_floats);
    let values = Value::map(ports.into_iter().zip(columns.into_iter().map(Column::into_value)));
    let params = vec![("times".into(), Array::from(times).into()), ("values".into(), values)];
    Ok(Loaded { params, outputs, has_cells })
}

fn path_of(file: &Given, scope: &Scope) -> Result<PathBuf> {
    match file.cell.as_ref().map(|cell| Value::from(cell.clone())).as_ref().unwrap_or(&file.value) {
        Value::String(name) => crate::oversight::file(&scope.folder, name),
        other => Err(Error::invalid(format!("it must be a string, not {other}"))),
    }
}

fn column_type(name: &str) -> Result<Type> {
    const TYPES: [&str; 5] = ["float", "int", "bool", "string", "date"];
    let refusal = || Error::invalid(format!("a column cannot be of the type `{name}`"));
    TYPES
        .contains(&name)
        .then(|| name.parse())
        .ok_or_else(|| refusal().with_help(suggest::help(name, "types", TYPES)))?
}

/// Each port, and the name of its column.
fn chosen(columns: &Given) -> Result<Vec<(Text, Text)>, Mistake> {
    const FORMS: &str = r#"write it as ["flow"], or as { flow = "Flow (l/s)" }"#;
    let text = |value: &Value| value.decode::<&str>().ok().map(Text::from);
    let pairs = match &columns.value {
        Value::List(names) => names.iter().map(|name| text(name).zip(text(name))).collect(),
        Value::Map(map) => {
            map.iter().map(|(port, name)| Some((port.clone(), text(name)?))).collect()
        }
        _ => None,
    };
    pairs.ok_or_else(|| columns.refusal(&Error::invalid(FORMS)))
}

#[derive(Clone, Copy)]
struct Reading<'a> {
    table: &'a Table,
    /// Of the columns to play.
    positions: &'a [usize],
    dialect: &'a Dialect,
    calendar: &'a Calendar,
}

impl Reading<'_> {
    fn read(&self, mut surveys: Vec<Survey>, takes_all: bool) -> Result<(Vec<f64>, Vec<Column>)> {
        let (Self { table, positions, dialect, calendar }, mut rows) = (*self, 0);
        let (numbers, mut clock) = table.survey_timed(calendar, dialect, |row, numbers| {
            rows += 1;
            takes_all.then(|| table.check_named(row)).transpose()?;
            let mut cells = surveys.iter_mut().zip(positions);
            cells.try_for_each(|(survey, &at)| survey.add(row.line, row.cell(at), dialect, numbers))
        })?;
        let has_words = surveys.iter().any(Survey::has_words);
        let mut columns =
            Vec::from_iter(surveys.into_iter().map(|it| it.into_column(has_words, rows)));
        let (mut times, mut line) = (Vec::with_capacity(rows), 0);
        for row in table.rows() {
            let row = row?;
            line = row.line;
            let Some(time) = clock.next(&row, "").map_err(|it| table.locate(&row, it))? else {
                continue;
            };
            times.push(time);
            for (column, &at) in columns.iter_mut().zip(positions) {
                column.push(row.cell(at), dialect, &numbers).map_err(|error| {
                    let message = format!("in column `{}`, {}", table.header.cell(at), error.message());
                    let help = format!(
                        "{}; or list it in `missing`, give the column one of the `types`, or leave it out with `columns`",
                        error.help().unwrap_or("mend the cell")
                    );
                    table.locate(&row, error.with_message(message).with_help(help))
                })?;
            }
        }
        clock.finish(times.len()).map_err(|error| table.source.locate(line, error))?;
        Ok((times, columns))
    }
}

impl Spec {
    /// Every parameter that says what is read from a file, under its dotted path, and those files.
    pub fn series_params(&self) -> (Vec<(String, Value)>, Vec<PathBuf>) {
        let (mut params, mut files) = (Vec::new(), Vec::new());
        for instance in self.some_instances(&|child| if has_series(child) { usize::MAX } else { 0 })
        {
            for given in instance.params().iter().filter(|given| is_for_the_run(given)) {
                params.push((join(&instance.path, &given.name), given.value.clone()));
                files.extend(
                    path_of(given, &instance.atomic.scope).ok().filter(|_| given.name == "file"),
                );
            }
        }
        files.dedup();
        (params, files)
    }
}

fn has_series(child: &Child) -> bool {
    match &child.model {
        ModelSpec::Atomic(atomic) => atomic.type_name == Series::NAME,
        ModelSpec::Coupled(inner) => inner.models.values().any(has_series),
    }
}
