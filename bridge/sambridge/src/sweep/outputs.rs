//! From the journals to what a sweep leaves for its user, in one pass and with little memory.

use std::io::Write;
use std::path::Path;

use sambridge_core::Scalar;

use super::columns::{Columns, FIXED};
use super::definition::Definition;
use super::folder::Draft;
use super::journal::{self, Row};
use super::overview::{Case, Overview};
use super::statistics::{Quantiles, Sample};
use super::{page, unwritable};
use crate::Result;
use crate::write::numbers;
use crate::write::trace::as_text;

pub(super) const RESULTS: &str = "results.csv";
pub(super) const PARTIAL: &str = "results.partial.csv";
const SUMMARY: &str = "summary.csv";
pub(super) const FAILURES: &str = "failures.txt";
pub(super) const PAGE: &str = "report.html";
pub(super) const NAMES: [&str; 5] = [RESULTS, PARTIAL, SUMMARY, FAILURES, PAGE];

/// So that nobody takes an earlier table for the present one.
pub(super) fn remove(sweep: &Path) -> Result<()> {
    let mut present = NAMES.map(|name| sweep.join(name)).into_iter().filter(|path| path.exists());
    present.try_for_each(|path| std::fs::remove_file(&path).map_err(|it| unwritable(&path, &it)))
}

struct Sheet(csv::Writer<Draft>);

impl Sheet {
    fn new<'a>(sweep: &Path, name: &str, header: impl Iterator<Item = &'a str>) -> Result<Self> {
        let mut sheet = Self(csv::Writer::from_writer(Draft::new(sweep, name)?));
        sheet.add(header).map(|()| sheet)
    }

    fn add<'a>(&mut self, cells: impl Iterator<Item = &'a str>) -> Result<()> {
        self.0.write_record(cells).map_err(|error| unwritable(&self.0.get_ref().path, &error))
    }

    fn publish(self) -> Result<()> {
        let path = self.0.get_ref().path.clone();
        self.0.into_inner().map_err(|error| unwritable(&path, &error))?.publish()
    }
}

struct Writer<'a> {
    definition: &'a Definition,
    columns: &'a Columns,
    results: Sheet,
    summary: Sheet,
    failures: Draft,
    quantiles: Quantiles,
    /// The case whose rows are coming.
    case: Option<(Case, Vec<Sample>)>,
    overview: Overview,
}

/// While runs are missing, there is only a table of those that are not, under another name.
pub(super) fn write(sweep: &Path, definition: &Definition) -> Result<Overview> {
    let columns = Columns::of(sweep, definition)?;
    let is_whole = columns.rows == definition.runs();
    remove(sweep)?;
    let names = Vec::from_iter(columns.names.iter().map(|name| as_text(name)));
    let header = definition.paths().chain(FIXED).chain(names.iter().map(|name| &**name));
    let statistics = ["result", "runs", "mean", "low", "high", "deviation"];
    let mut writer = Writer {
        definition,
        columns: &columns,
        results: Sheet::new(sweep, if is_whole { RESULTS } else { PARTIAL }, header)?,
        summary: Sheet::new(
            sweep,
            SUMMARY,
            ["case"].into_iter().chain(definition.paths()).chain(statistics),
        )?,
        failures: Draft::new(sweep, FAILURES)?,
        quantiles: Quantiles::default(),
        case: None,
        overview: Overview::new(definition, &columns.names),
    };
    journal::merge(sweep, |row| {
        definition.index(row.run).map_or(Ok(()), |index| writer.add(index, &row))
    })?;
    writer.end_case()?;
    let Writer { results, summary, failures, overview, .. } = writer;
    if overview.failed > 0 {
        failures.publish()?;
    }
    if is_whole {
        summary.publish()?;
        let mut file = Draft::new(sweep, PAGE)?;
        file.write_all(page::render(&overview).as_bytes())
            .map_err(|it| unwritable(&file.path, &it))?;
        file.publish()?;
    }
    if overview.finished > 0 {
        results.publish()?;
    }
    Ok(overview)
}

impl Writer<'_> {
    fn add(&mut self, index: u64, row: &Row) -> Result<()> {
        let (definition, number) = (self.definition, row.run.case);
        if self.case.as_ref().is_some_and(|case| case.0.number != number) {
            self.end_case()?;
        }
        let (case, samples) = self.case.get_or_insert_with(|| {
            (
                Case::new(number, definition.cells(number)),
                vec![Sample::default(); self.columns.names.len()],
            )
        });
        let cells = self.columns.cells(row);
        let numbers = Vec::from_iter(cells.iter().map(|cell| cell.parse().ok()));
        samples
            .iter_mut()
            .zip(&numbers)
            .for_each(|(sample, it)| it.iter().for_each(|&it| sample.add(it)));
        let error = row.failure.as_ref().map(|failure| as_text(&failure.error));
        let [replication, seed] =
            [row.run.replication, definition.seed(row.run.replication)].map(|it| it.to_string());
        let fixed = [
            &*replication,
            &seed,
            if error.is_some() { "failed" } else { "ok" },
            error.as_deref().unwrap_or(""),
        ];
        self.results.add(case.cells.iter().map(String::as_str).chain(fixed).chain(cells))?;
        if let Some(failure) = &row.failure {
            let written = writeln!(
                self.failures,
                "row {}: {}\n{}\n",
                index + 1,
                definition.command(row.run),
                failure.details
            );
            written.map_err(|error| unwritable(&self.failures.path, &error))?;
        }
        case.ok += u64::from(row.failure.is_none());
        self.overview.add_row(index, row, numbers);
        Ok(())
    }

    fn end_case(&mut self) -> Result<()> {
        let Some((mut case, samples)) = self.case.take() else { return Ok(()) };
        let cell =
            |number: Option<f64>| number.map(Scalar::Float).map(numbers::text).unwrap_or_default();
        for (name, sample) in self.columns.names.iter().zip(samples) {
            let (mean, margin) = (sample.mean(), sample.margin(&mut self.quantiles));
            case.means.push((sample.count > 0).then_some((mean, margin, sample.count)));
            if sample.count > 0 {
                let figures = [
                    Some(mean),
                    margin.map(|it| mean - it),
                    margin.map(|it| mean + it),
                    sample.deviation(),
                ];
                let (number, name) = (case.number.to_string(), as_text(name));
                let (count, figures) = (sample.count.to_string(), figures.map(cell));
                let cells = [&number].into_iter().chain(&case.cells).map(String::as_str);
                self.summary
                    .add(cells.chain([&*name, &count]).chain(figures.iter().map(String::as_str)))?;
            }
        }
        self.overview.add_case(case);
        Ok(())
    }
}
