//! What a sweep tells its user at its end.

use std::fmt::Write;

use super::overview::{FIRST_CASES, Overview, Texts};
use super::statistics;
use crate::cli::count;

const WIDTH: usize = 100;
const COLUMNS: usize = 24;
const TEXTS: usize = 5;

/// The first few, in the order of their rows.
fn listed(texts: &Texts) -> impl Iterator<Item = String> {
    let mut texts = Vec::from_iter(texts.iter().map(|(text, &(row, runs))| (row, runs, text)));
    texts.sort();
    texts.into_iter().take(TEXTS).map(|(row, runs, text)| match runs - 1 {
        0 => format!("row {row}: {text}"),
        more => format!("row {row} and {more} more: {text}"),
    })
}

impl Overview {
    /// What its user should know beside the results.
    pub fn warnings(&self) -> Vec<String> {
        let same = "all replications have given the same results: no model draws from the seed";
        listed(&self.warnings).chain((self.varies == Some(false)).then(|| same.into())).collect()
    }

    /// How many runs have failed, with the first errors.
    pub fn failures(&self) -> Option<String> {
        let errors = String::from_iter(listed(&self.errors).map(|error| format!("\n  {error}")));
        (self.failed > 0)
            .then(|| format!("{} of {} failed{errors}", self.failed, count(self.runs, "run")))
    }

    /// Tables with a row for each case, and as many results in each as fit a terminal.
    pub(crate) fn means(&self) -> String {
        let cases = || self.cases.iter().take_while(|case| case.number <= FIRST_CASES);
        let column = |name: &str, cell: &dyn Fn(&super::overview::Case) -> String| {
            let cells = Vec::from_iter([name.to_owned()].into_iter().chain(cases().map(cell)));
            (cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0), cells)
        };
        let mut keys = vec![column("case", &|case| case.number.to_string())];
        keys.extend(
            self.paths
                .iter()
                .enumerate()
                .map(|(at, path)| column(path, &|case| case.cells[at].clone())),
        );
        keys.extend(
            (self.failed > 0)
                .then(|| column("ok", &|case| format!("{} of {}", case.ok, self.replications))),
        );
        let results = self.columns.iter().take(COLUMNS).enumerate().map(|(at, name)| {
            column(name, &|case| match case.means[at] {
                Some((mean, margin, runs)) if runs < case.ok => {
                    format!("{} (of {runs})", statistics::show(mean, margin))
                }
                Some((mean, margin, _)) => statistics::show(mean, margin),
                None => "-".into(),
            })
        });
        let (mut results, mut text) = (results.peekable(), String::new());
        while let Some(first) = results.next() {
            let mut table = [&keys[..], &[first]].concat();
            keys.truncate(if keys.iter().map(|it| it.0 + 2).sum::<usize>() > WIDTH / 2 {
                1
            } else {
                keys.len()
            });
            while let Some(next) = results
                .next_if(|next| table.iter().map(|it| it.0 + 2).sum::<usize>() + next.0 <= WIDTH)
            {
                table.push(next);
            }
            for line in 0..=cases().count() {
                let cells = table.iter().map(|(width, cells)| format!("{:>width$}", cells[line]));
                let _ = writeln!(text, "{}", Vec::from_iter(cells).join("  "));
            }
            text.push('\n');
        }
        let more = [
            (self.all_cases().saturating_sub(FIRST_CASES), "more case"),
            (self.all_columns.saturating_sub(COLUMNS) as u64, "more result"),
        ];
        for (number, noun) in more.into_iter().filter(|more| more.0 > 0 && self.all_columns > 0) {
            let _ = writeln!(text, "and {} in summary.csv", count(number, noun));
        }
        match (self.all_columns, self.replications) {
            (0, _) if self.failed < self.finished => {
                text += "no model has a number in its result\n"
            }
            (1.., 2..) => {
                _ = writeln!(text, "each is the mean of its replications, with a 95% interval")
            }
            _ => {}
        }
        text
    }
}
