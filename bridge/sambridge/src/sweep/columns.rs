//! The columns of a sweep's table, which are those of all its rows together.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::definition::Definition;
use super::journal::{self, Row};
use crate::Result;
use crate::write::numbers;

/// They stand between the varied paths and the results.
pub(super) const FIXED: [&str; 4] = ["replication", "seed", "status", "error"];

pub(super) struct Columns {
    /// Those of the results.
    pub names: Vec<String>,
    /// By model and field.
    positions: HashMap<String, HashMap<String, usize>>,
    /// How many runs have a row.
    pub rows: u64,
}

impl Columns {
    /// Models come by their names, and fields as the rows first show them.
    pub fn of(sweep: &Path, definition: &Definition) -> Result<Self> {
        let (mut positions, mut rows) = (HashMap::<_, HashMap<_, _>>::new(), 0);
        journal::merge(sweep, |row| {
            rows += u64::from(definition.index(row.run).is_some());
            for (model, cells) in row.results {
                let fields = positions.entry(model).or_default();
                for (field, _) in cells {
                    let next = fields.len();
                    fields.entry(field).or_insert(next);
                }
            }
            Ok(())
        })?;
        let mut models = Vec::from_iter(positions.iter_mut());
        models.sort_by(|a, b| numbers::natural_key(a.0).cmp(&numbers::natural_key(b.0)));
        let mut taken = HashSet::<_>::from_iter(definition.paths().chain(FIXED).map(String::from));
        let mut names = Vec::new();
        for (model, fields) in models {
            let mut fields = Vec::from_iter(fields.iter_mut());
            fields.sort_by_key(|field| *field.1);
            for (field, position) in fields {
                let mut name = format!("{model}{}", field.replace(numbers::STEP, ""));
                while !taken.insert(name.clone()) {
                    name += " (result)";
                }
                *position = names.len();
                names.push(name);
            }
        }
        Ok(Self { names, positions, rows })
    }

    /// One for each name. It is empty if the run has no such number.
    pub fn cells<'a>(&self, row: &'a Row) -> Vec<&'a str> {
        let mut cells = vec![""; self.names.len()];
        for (model, own) in &row.results {
            let fields = self.positions.get(model);
            for (field, cell) in own {
                fields
                    .and_then(|fields| fields.get(field))
                    .into_iter()
                    .for_each(|&at| cells[at] = cell);
            }
        }
        cells
    }
}
