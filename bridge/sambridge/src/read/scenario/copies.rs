//! A family of copies: how many there are, and the parameters that set them apart.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sambridge_core::suggest;

use super::document::{At, Content, Entry, Mistake, Node};
use super::keys::COPY;
use super::models::beyond;
use super::spec::{Given, ModelSpec, Scope, join};
use crate::read::inputs::parse;
use crate::read::table::{self, Dialect, Numbers, Source, Table, column};
use crate::read::text;
use crate::{Error, ErrorKind, Result, Text, Value, limits};

pub(crate) struct Copies {
    pub count: u32,
    /// For each copy, or else empty.
    rows: Vec<Box<[Given]>>,
    /// What has been set for single copies.
    single: BTreeMap<u32, Vec<Given>>,
}

impl Copies {
    /// One copy's own parameters, by their paths below it. The later ones win.
    pub fn given(&self, number: u32) -> impl Iterator<Item = &Given> {
        let row = self.rows.get(number as usize).into_iter().flatten();
        row.chain(self.single.get(&number).into_iter().flatten())
    }

    /// The copy that `index` names.
    pub fn number(&self, index: &str) -> Result<u32> {
        index.trim().parse().ok().filter(|&number| number < self.count).ok_or_else(|| {
            Error::invalid(format!("there is no copy `[{index}]`"))
                .with_help(format!("the copies are `[0]` to `[{}]`", self.count - 1))
        })
    }
}

pub(super) fn read(
    table: &Node,
    model: &ModelSpec,
    scope: &Arc<Scope>,
    files: &mut Vec<(&'static str, PathBuf)>,
) -> Result<Option<Copies>, Mistake> {
    let stated = table.get("count").map(|Entry { key, node, .. }| match node.count(key)? {
        count if count > limits::MODELS as u64 => {
            Err(node.blame()(beyond("models", limits::MODELS)))
        }
        count => Ok((count as usize, node)),
    });
    let (stated, mut rows) = (stated.transpose()?, Vec::new());
    if let Some(Entry { key, node, .. }) = table.get("params_file") {
        let path =
            crate::oversight::file(&scope.folder, node.string(key)?).map_err(node.blame())?;
        rows = read_rows(text::nearby(&path), model, &scope.dialect, stated.is_some()).map_err(
            |error| match error.kind() {
                ErrorKind::Invalid => (At::Stated, error),
                _ => node.blame()(error),
            },
        )?;
        if let Some((count, node)) = stated.filter(|stated| stated.0 != rows.len()) {
            let (name, rows) = (text::nearby(&path).display(), rows.len());
            let error = Error::invalid(format!("`count` is {count}, and `{name}` has {rows} rows"));
            return Err(node.blame()(
                error.with_help("there is a row for each copy; `count` may be left out"),
            ));
        }
        files.push(("the parameters", path));
    }
    let count = stated.map_or(rows.len(), |stated| stated.0) as u32;
    let mut copies = Copies { count, rows, single: BTreeMap::new() };
    for Entry { key, node, at } in table.entries(COPY)?.iter().filter(|_| count > 0) {
        let number = copies.number(key).map_err(|error| (at.clone(), error))?;
        copies.single.entry(number).or_default().extend(by_path(node.table(key)?, model)?);
    }
    Ok((count > 0).then_some(copies))
}

/// The parameters that a table gives to `model`, or to the models inside it by their paths.
pub(super) fn by_path(entries: &[Entry], model: &ModelSpec) -> Result<Vec<Given>, Mistake> {
    let (mut given, mut open) = (Vec::new(), Vec::from_iter(entries.iter().rev().cloned()));
    while let Some(entry) = open.pop() {
        let found = parameter_at(&entry.key, model).map_err(|error| (entry.at.clone(), error))?;
        match (found, &entry.node.content) {
            (Some(name), _) => given.push(Given { name, ..Given::written(&entry)? }),
            // In TOML, `proc.time = 3` without quotes is a table.
            (None, Content::Table(inner)) => {
                let below = |it: &Entry| Entry { key: join(&entry.key, &it.key), ..it.clone() };
                open.extend(inner.iter().rev().map(below));
            }
            (None, _) => return Err((entry.at, no_parameter(&entry.key))),
        }
    }
    Ok(given)
}

fn no_parameter(path: &str) -> Error {
    Error::invalid(format!("`{path}` is a model"))
        .with_help(format!("name its parameter: `{path}.NAME`"))
}

/// `path` without its optional words, unless it ends at a model.
fn parameter_at(path: &str, mut model: &ModelSpec) -> Result<Option<Text>> {
    let (mut rest, mut plain) = (path, String::new());
    while let ModelSpec::Coupled(coupled) = model {
        let (name, after) = rest.split_once('.').unwrap_or((rest, ""));
        rest = after;
        let Some((child, index)) = coupled.child(name) else {
            if name == "models" && !rest.is_empty() {
                continue;
            }
            let help = suggest::help(name, "models", coupled.models.keys().map(String::as_str));
            return Err(Error::invalid(format!(
                "`{path}` is no parameter: there is no model `{name}`"
            ))
            .with_help(help));
        };
        let number = index.filter(|&index| index != "*").zip(child.copies.as_ref());
        let number = number.map(|(index, copies)| copies.number(index)).transpose()?;
        let family = index.and(super::spec::split_index(name)).map_or(name, |it| it.0);
        (model, plain) = (&child.model, join(&plain, &super::spec::numbered(family, number)));
        if rest.is_empty() {
            return Ok(None);
        }
    }
    Ok(Some(join(&plain, rest.strip_prefix("params.").unwrap_or(rest)).into()))
}

fn read_rows(
    path: &Path,
    model: &ModelSpec,
    dialect: &Dialect,
    is_counted: bool,
) -> Result<Vec<Box<[Given]>>> {
    let table = Table::plain(Source::open(path, dialect.encoding, false)?)?;
    let name = |(at, path)| Ok((at, parameter_at(path, model)?.ok_or_else(|| no_parameter(path))?));
    let columns = table.columns()?.into_iter().map(name).collect::<Result<Vec<_>>>();
    let (columns, mut count) = (columns.map_err(|error| table.locate(&table.header, error))?, 0);
    let mut next_line = table.header.next_line();
    let numbers = table.survey(dialect, |row, numbers| {
        count += 1;
        // To skip a row would give its number to the next.
        if std::mem::replace(&mut next_line, row.next_line()) < row.line && !is_counted {
            return Err(Error::invalid(
                "the line above is empty or a comment, and may be meant as a copy",
            )
            .with_help("remove it, write `NA` in it, or state the `count`"));
        }
        table.check_named(row)?;
        columns.iter().try_for_each(|&(at, _)| numbers.observe(row.line, row.cell(at)))
    })?;
    if count > limits::MODELS {
        return Err(beyond("models", limits::MODELS));
    }
    let rows = table.rows().map(|row| {
        let row = row?;
        let cells = columns.iter().map(|(at, name)| (name, row.cell(*at)));
        let cells =
            cells.filter(|(_, cell)| !table::is_blank(cell) && !dialect.marks_missing(cell));
        let given = cells.map(|(name, cell)| {
            let value = value(cell, &numbers).map_err(|error| table.locate(&row, error))?;
            let at = At::Row(table.source.name.clone(), row.line as u32);
            Ok(Given { name: name.clone(), value, at, cell: Some(cell.into()) })
        });
        given.collect()
    });
    rows.collect()
}

/// What a cell says, where nothing declares its type.
pub(crate) fn value(cell: &str, numbers: &Numbers) -> Result<Value> {
    Ok(match cell {
        _ if table::is_number(cell) && !column::is_padded(cell) => numbers.value(cell)?,
        _ if let Some(truth) = table::truth(cell) => truth.into(),
        _ if let Some(date) = table::plain_date(cell) => date.into(),
        _ if cell.starts_with(['[', '{']) => parse::json(cell).unwrap_or_else(|_| cell.into()),
        _ => cell.into(),
    })
}
