//! How an experiment is to be run.

use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use super::failure::{Answer, Failure};
use super::folder::Folder;

/// The names of the fields are part of the interface, and of the stored states. Most are the
/// command's options.
#[derive(Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Request {
    /// Its path among the files.
    pub scenario: String,
    pub set: Vec<String>,
    pub watch: Vec<String>,
    /// Whether a single run writes a trace and a report.
    pub trace: bool,
    /// Whether it writes a table.
    pub table: bool,
    pub inputs: Option<String>,
    pub realtime: Option<f64>,
    pub jobs: Option<usize>,
    /// A command for the shell, which is run in the scenario's folder first.
    pub build: Option<String>,
    pub sweep: Option<SweepRequest>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SweepRequest {
    pub vary: Vec<String>,
    pub cases: Option<String>,
    pub replications: Option<usize>,
}

pub(super) const SCENARIO: &str = "scenario.toml";

impl Default for Request {
    fn default() -> Self {
        let (set, watch, inputs, realtime, jobs, build, sweep) = Default::default();
        Self {
            scenario: SCENARIO.into(),
            set,
            watch,
            trace: true,
            table: false,
            inputs,
            realtime,
            jobs,
            build,
            sweep,
        }
    }
}

/// Refuses a path that could lead out of the folder from which it counts.
pub(super) fn check_path(path: &str) -> Answer<()> {
    let is_plain = |part| matches!(part, Component::Normal(_) | Component::CurDir);
    match Path::new(path).components().all(is_plain) && !path.is_empty() && !path.contains('\0') {
        true => Ok(()),
        false => Err(Failure::refusal(format!("`{path}` lies outside the experiment's folder"))),
    }
}

fn options<T: ToString>(name: &str, values: impl IntoIterator<Item = T>) -> Vec<String> {
    values.into_iter().map(|value| format!("--{name}={}", value.to_string())).collect()
}

impl Request {
    pub(super) fn check(&self, allow_code: bool) -> Answer<()> {
        let cases = self.sweep.iter().flat_map(|sweep| &sweep.cases);
        cases.chain(&self.inputs).chain([&self.scenario]).try_for_each(|path| check_path(path))?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Err(Failure::refusal(match self {
            Self { build: Some(_), .. } if !allow_code => {
                "this service allows no code, and so no `build`".into()
            }
            Self { scenario, .. } if !allow_code && !scenario.ends_with(".toml") => {
                "this service allows no code, so a scenario is a .toml file".into()
            }
            Self { jobs: Some(jobs), .. } if !(1..=cores).contains(jobs) => {
                format!("`jobs` is a number from 1 to {cores}")
            }
            Self { realtime: Some(factor), .. } if *factor <= 0.0 => {
                "`realtime` is a factor above zero".into()
            }
            Self { realtime: Some(_), .. } if self.sweep.is_some() || self.inputs.is_some() => {
                "`realtime` goes with neither `sweep` nor `inputs`".into()
            }
            Self { table: true, sweep: Some(_), .. } => {
                "`table` is for a single run: a sweep has its `results.csv`".into()
            }
            Self { watch, trace, table, .. }
                if !watch.is_empty() && (self.sweep.is_some() || !(*trace || *table)) =>
            {
                "`watch` limits the trace, and this experiment has none".into()
            }
            _ => return Ok(()),
        }))
    }

    /// The last arguments of any command about its scenario.
    pub(super) fn scenario_arguments(&self) -> Vec<String> {
        [options("set", &self.set), vec!["--".into(), self.scenario.clone()]].concat()
    }

    /// Those of the command that runs it, or goes on with it, from among its files.
    pub(super) fn arguments(&self) -> Vec<String> {
        let folder = Folder("..".into());
        let result = |option, name| options(option, [folder.results().join(name).display()]);
        let mut words = [options("inputs", &self.inputs), options("jobs", self.jobs)].concat();
        if let Some(SweepRequest { vary, cases, replications }) = &self.sweep {
            words.insert(0, "sweep".into());
            words.extend(options("vary", vary).into_iter().chain(options("cases", cases)));
            words.extend(options("replications", replications));
            words.extend(options("out", [folder.results().display()]));
            return [words, self.scenario_arguments()].concat();
        }
        words.insert(0, "run".into());
        words.extend(result("results", "results.json"));
        if self.trace {
            words
                .extend([result("trace", "trace.jsonl"), result("report", "report.html")].concat());
        }
        if self.table {
            words.extend(result("table", "table.csv"));
        }
        words.extend(options("watch", &self.watch));
        let saved = [folder.checkpoints().display().to_string()];
        words.extend(match self.realtime {
            Some(factor) => {
                [options("realtime", [factor]), result("record", "inputs.jsonl")].concat()
            }
            None => [options("checkpoint", &saved), options("resume", &saved)].concat(),
        });
        [words, self.scenario_arguments()].concat()
    }
}
