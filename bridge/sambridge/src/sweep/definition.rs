//! All that decides a sweep's rows, and the one run that each of them stands for.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::sources::{Sources, Watch};
use super::{Factor, MOST_CASES, MOST_RUNS, Options, literal};
use crate::read::text;
use crate::streams::seed_of;
use crate::{Error, Result, Scenario};

/// What can be kept of each run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Kept {
    /// Its trace
    Trace,
    /// Its table
    Table,
    /// What its hosts print
    Output,
}

/// One run. Both numbers count from 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct RunId {
    pub case: u64,
    pub replication: u64,
}

/// The names of the fields are part of the format of a sweep's folder.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Definition {
    /// The scenario's file, and its text when the sweep began.
    pub scenario: PathBuf,
    source: String,
    /// As after `--set`.
    set: Vec<String>,
    factors: Vec<Factor>,
    pub replications: u64,
    seed: u64,
    pub inputs: Option<PathBuf>,
    pub keep: Vec<Kept>,
    pub watch: Vec<String>,
    sources: Sources,
    /// What the hosts loaded when the sweep began.
    #[serde(default)]
    pub loaded: Sources,
    /// These two may change from one start to the next.
    pub timeout: Option<Duration>,
    pub fresh: bool,
}

impl Definition {
    pub fn new(file: &Scenario, options: Options) -> Result<Self> {
        let Options { set, factors, replications, inputs, mut keep, watch, timeout, fresh } =
            options;
        if timeout.is_some_and(|timeout| timeout.is_zero()) {
            return Err(Error::invalid("the timeout must be above zero")
                .with_help("leave it out for no limit"));
        }
        keep.sort();
        keep.dedup();
        let mut new = Self {
            scenario: file.folder.join(file.path.file_name().unwrap_or_default()),
            source: file.source.to_string(),
            inputs: inputs.map(|path| std::path::absolute(&path).unwrap_or(path)),
            seed: 0,
            sources: Sources::default(),
            loaded: Sources::default(),
            set,
            factors,
            replications,
            keep,
            watch,
            timeout,
            fresh,
        };
        let base = new.base_at(&file.path)?;
        new.check(&base)?;
        // A case may be wrong by itself, and is then a row that has failed.
        let mut specs = new.samples().map(|case| new.with_case(&base, case)?.spec());
        let first = specs.next().expect("there is a case");
        new.seed =
            first.or_else(|error| specs.find_map(Result::ok).ok_or(error))?.scope.seed.unwrap_or(0);
        let scenarios =
            new.cases_with_other_files().filter_map(|case| new.with_case(&base, case).ok());
        new.sources = Sources::of(scenarios, &base.folder, new.inputs.as_deref())?;
        Ok(new)
    }

    fn check(&self, base: &Scenario) -> Result<()> {
        let mut seen = Vec::new();
        for path in self.paths() {
            let keys = base.resolve(path)?;
            if keys == ["seed"] {
                return Err(Error::invalid("a sweep varies `seed` by itself")
                    .with_help("ask for replications, whose seeds follow from the scenario's"));
            } else if seen.contains(&keys) {
                return Err(Error::invalid(format!("`{path}` is varied twice"))
                    .with_help("give all of its values in one place"));
            }
            seen.push(keys);
        }
        let cases =
            self.factors.iter().fold(1, |cases, it| u64::saturating_mul(cases, it.rows() as u64));
        match cases.saturating_mul(self.replications) {
            0 => Err(Error::invalid("the sweep has no runs")
                .with_help("give it a case and a replication")),
            runs if cases > MOST_CASES || runs > MOST_RUNS => Err(super::too_many()),
            _ => Ok(()),
        }
    }

    /// A few cases from the first to the last.
    pub fn samples(&self) -> impl Iterator<Item = u64> + use<> {
        let cases = self.cases();
        let count = cases.min(5);
        (0..count).map(move |at| 1 + at * (cases - 1) / (count - 1).max(1))
    }

    /// The samples, and a case for each row that has text which may name a file.
    fn cases_with_other_files(&self) -> impl Iterator<Item = u64> {
        let strides = self.factors.iter().rev().scan(1, |stride, factor| {
            Some((factor, std::mem::replace(stride, *stride * factor.rows())))
        });
        let is_text = |(_, value): (_, &str)| !value.is_empty() && value.parse::<f64>().is_err();
        self.samples().chain(strides.flat_map(move |(factor, stride)| {
            let rows = (0..factor.rows()).filter(move |&row| factor.row(row).any(is_text));
            rows.map(move |row| 1 + (row * stride) as u64)
        }))
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.factors.iter().flat_map(|factor| &factor.paths).map(String::as_str)
    }

    pub fn cases(&self) -> u64 {
        self.factors.iter().map(|factor| factor.rows() as u64).product()
    }

    pub fn runs(&self) -> u64 {
        self.cases() * self.replications
    }

    /// The run of a row, where the first is 0.
    pub fn run(&self, index: u64) -> RunId {
        RunId { case: index / self.replications + 1, replication: index % self.replications + 1 }
    }

    pub fn index(&self, RunId { case, replication }: RunId) -> Option<u64> {
        let is_one =
            (1..=self.cases()).contains(&case) && (1..=self.replications).contains(&replication);
        is_one.then(|| (case - 1) * self.replications + replication - 1)
    }

    /// Each factor, with its row in a case.
    fn rows(&self, case: u64) -> impl Iterator<Item = (&Factor, usize)> {
        let mut stride = self.cases() as usize;
        self.factors.iter().map(move |factor| {
            stride /= factor.rows();
            (factor, (case as usize - 1) / stride % factor.rows())
        })
    }

    /// Each varied path, with its value in a case.
    pub fn values(&self, case: u64) -> impl Iterator<Item = (&str, &str)> {
        self.rows(case).flat_map(|(factor, row)| factor.row(row))
    }

    /// The same without the values that these runs do not need, of which there may be megabytes.
    pub fn only_for(&self, indices: &[u64]) -> Self {
        let only = |(at, factor): (usize, &Factor)| {
            factor.only(
                indices.iter().filter_map(|&it| Some(self.rows(self.run(it).case).nth(at)?.1)),
            )
        };
        Self { factors: self.factors.iter().enumerate().map(only).collect(), ..self.clone() }
    }

    pub fn cells(&self, case: u64) -> Vec<String> {
        self.values(case).map(|(_, value)| literal::cell(value)).collect()
    }

    /// The first is the scenario's own. The others have at most 15 digits, which a spreadsheet keeps, and
    /// are not its neighbours, which another sweep may begin with. Stored rows depend on this function.
    pub fn seed(&self, replication: u64) -> u64 {
        if replication == 1 {
            self.seed
        } else {
            seed_of(&replication.to_string(), self.seed) >> 15
        }
    }

    /// The scenario with what is set for all cases.
    pub fn base(&self) -> Result<Scenario> {
        self.base_at(&self.scenario)
    }

    fn base_at(&self, path: &Path) -> Result<Scenario> {
        let mut base = Scenario::parse(&self.source, path)?;
        self.set.iter().try_for_each(|assignment| base.set_from_text(assignment).map(drop))?;
        Ok(base)
    }

    fn assignments(&self, case: u64) -> impl Iterator<Item = String> {
        let values = self.values(case).filter(|(_, value)| !value.is_empty());
        values.map(|(path, value)| format!("{path}={value}"))
    }

    fn with_case(&self, base: &Scenario, case: u64) -> Result<Scenario> {
        let mut scenario = base.clone();
        self.assignments(case).try_for_each(|it| scenario.set_from_text(&it).map(drop))?;
        Ok(scenario)
    }

    pub fn scenario_of(&self, base: &Scenario, run: RunId) -> Result<Scenario> {
        let mut scenario = self.with_case(base, run.case)?;
        scenario.set("seed", self.seed(run.replication) as i64)?;
        Ok(scenario)
    }

    /// Whether `until` has been set, so that a recording does not end a run.
    pub fn sets_until(&self, case: u64) -> bool {
        self.set.iter().cloned().chain(self.assignments(case)).any(|it| it.starts_with("until="))
    }

    /// The line for a shell that makes this run by itself.
    pub fn command(&self, run: RunId) -> String {
        let path = |path: &Path| text::nearby(path).to_string_lossy().into_owned();
        let mut words = vec!["sambridge".into(), "run".into(), path(&self.scenario)];
        let seed = format!("seed={}", self.seed(run.replication));
        let mut until = None;
        for assignment in self.set.iter().cloned().chain(self.assignments(run.case)).chain([seed]) {
            match assignment.strip_prefix("until=").filter(|_| self.inputs.is_some()) {
                Some(time) => until = Some(["--until".into(), literal::cell(time)]),
                None => words.extend(["--set".into(), assignment]),
            }
        }
        words.extend(until.into_iter().flatten());
        words.extend(self.inputs.iter().flat_map(|inputs| ["--inputs".into(), path(inputs)]));
        shell_line(&words)
    }

    /// Fails unless the files that a [`command`](Self::command) would read are those of the sweep.
    pub fn check_files(&self) -> Result<()> {
        if *Scenario::load(&self.scenario)?.source != *self.source {
            let message =
                format!("`{}` is not the scenario that was swept", self.scenario.display());
            return Err(Error::invalid(message)
                .with_help("the text of that is in the folder's `sweep.json`"));
        }
        self.watch_files().map(drop)
    }

    pub fn folder(&self) -> &Path {
        self.scenario.parent().unwrap_or(Path::new("/"))
    }

    pub fn watch_files(&self) -> Result<Watch> {
        Sources::watch([&self.sources, &self.loaded], self.folder())
    }

    /// Why the rows of an `earlier` one are not rows of this.
    pub fn difference(&self, earlier: &Self) -> Option<String> {
        let listed = |it: &Self| format!("[{}]", Vec::from_iter(it.paths()).join(", "));
        let meaning =
            |it: &Self| Scenario::parse(&it.source, &it.scenario).ok().map(|it| it.content());
        Some(match () {
            () if self.source != earlier.source && meaning(self) != meaning(earlier) => {
                "the scenario has changed".into()
            }
            () if self.set != earlier.set => {
                format!("it has set {:?}, and this sets {:?}", earlier.set, self.set)
            }
            () if !self.paths().eq(earlier.paths()) => {
                format!("it varies {}, and this {}", listed(earlier), listed(self))
            }
            () if self.factors != earlier.factors => "its cases have other values".into(),
            () if self.replications < earlier.replications => {
                format!("it has {} replications, which can only become more", earlier.replications)
            }
            () if (&self.keep, &self.watch) != (&earlier.keep, &earlier.watch) => {
                "it keeps other files of each run".into()
            }
            () => self
                .sources
                .difference(&earlier.sources)
                .or_else(|| earlier.loaded.anew(self.folder()).difference(&earlier.loaded))?,
        })
    }
}

pub(super) fn shell_line(words: &[String]) -> String {
    let is_plain = |word: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "=-_./:,".contains(c))
    };
    let quoter = shlex::Quoter::new().allow_nul(true);
    let quoted = words.iter().map(|word| {
        if is_plain(word) { word.into() } else { quoter.quote(word).unwrap_or_default() }
    });
    Vec::from_iter(quoted).join(" ")
}
