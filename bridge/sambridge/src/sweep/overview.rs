//! As much of a sweep's outcome as a terminal and a page can show.

use std::collections::BTreeMap;

use serde::Serialize;

use super::definition::Definition;
use super::journal::Row;
use crate::streams::SplitMix;

/// The most that are kept, of each kind.
const COLUMNS: usize = 200;
const NUMBERS: u64 = 100_000;
const CASES: u64 = 5000;
const TEXTS: usize = 100;
/// The first cases are all kept, and of the others a sample.
pub(super) const FIRST_CASES: u64 = 200;

#[derive(Serialize)]
pub(super) struct Case {
    pub number: u64,
    pub cells: Vec<String>,
    pub ok: u64,
    /// For each column that it has, the mean, the margin, and the number of runs that they are of.
    pub means: Vec<Option<(f64, Option<f64>, u64)>>,
}

impl Case {
    pub fn new(number: u64, cells: Vec<String>) -> Self {
        Self { number, cells, ok: 0, means: Vec::new() }
    }
}

/// By text, the first row that has it, from 1, and how many do.
pub(super) type Texts = BTreeMap<String, (u64, u64)>;

/// How a sweep stands.
#[derive(Serialize)]
pub struct Overview {
    /// How many runs it has.
    pub runs: u64,
    /// How many of them have a row.
    pub finished: u64,
    /// How many of those have failed.
    pub failed: u64,
    pub(super) scenario: String,
    pub(super) replications: u64,
    pub(super) paths: Vec<String>,
    pub(super) columns: Vec<String>,
    pub(super) all_columns: usize,
    pub(super) cases: Vec<Case>,
    /// For a sweep of one case, the numbers of its first runs.
    single_runs: Vec<Vec<Option<f64>>>,
    pub(super) errors: Texts,
    pub(super) warnings: Texts,
    /// Whether any two replications of a case differ, if any case has two.
    pub(super) varies: Option<bool>,
    #[serde(skip)]
    chance: SplitMix,
}

fn count(texts: &mut Texts, text: &str, index: u64) {
    if texts.len() < TEXTS || texts.contains_key(text) {
        texts.entry(text.into()).or_insert((index + 1, 0)).1 += 1;
    }
}

impl Overview {
    pub(super) fn new(definition: &Definition, columns: &[String]) -> Self {
        Self {
            runs: definition.runs(),
            finished: 0,
            failed: 0,
            scenario: definition.scenario.file_name().unwrap_or_default().to_string_lossy().into(),
            replications: definition.replications,
            paths: definition.paths().map(Into::into).collect(),
            columns: columns.iter().take(COLUMNS).cloned().collect(),
            all_columns: columns.len(),
            cases: Vec::new(),
            single_runs: Vec::new(),
            errors: Texts::new(),
            warnings: Texts::new(),
            varies: None,
            chance: SplitMix(0),
        }
    }

    pub(super) fn all_cases(&self) -> u64 {
        self.runs / self.replications
    }

    fn room(&self) -> u64 {
        CASES.min(NUMBERS / self.columns.len().max(1) as u64)
    }

    pub(super) fn add_row(&mut self, index: u64, row: &Row, mut numbers: Vec<Option<f64>>) {
        self.finished += 1;
        for (position, warning) in row.warnings.iter().enumerate() {
            if !row.warnings[..position].contains(warning) {
                count(&mut self.warnings, warning, index);
            }
        }
        if let Some(failure) = &row.failure {
            self.failed += 1;
            count(&mut self.errors, &failure.error, index);
        } else if self.all_cases() == 1 && (self.single_runs.len() as u64) < self.room() {
            numbers.truncate(COLUMNS);
            self.single_runs.push(numbers);
        }
    }

    pub(super) fn add_case(&mut self, mut case: Case) {
        let margins = case.means.iter().flatten().filter_map(|mean| mean.1);
        self.varies = self.varies.max(margins.map(|margin| margin != 0.0).max());
        let is_drawn = self.chance.uniform() * (self.all_cases() as f64) < self.room() as f64;
        if is_drawn || case.number <= FIRST_CASES {
            case.means.truncate(COLUMNS);
            self.cases.push(case);
        }
    }
}
