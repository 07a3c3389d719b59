//! `sambridge sweep`, and the commands by which it starts its workers and its tasks.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use clap::Args;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

use super::args::{jobs, seconds, time};
use super::{Status, count, print};
use crate::sweep::{self, Factor, Kept, Options, Overview, Sweep};
use crate::{Error, ErrorKind, Launcher, Result, Scenario, Value};

#[derive(Args)]
pub(super) struct SweepArgs {
    /// The scenario file
    #[arg(required_unless_present_all = ["command", "out"])]
    scenario: Option<PathBuf>,
    /// The folder for the tables and the page. Given again, it has the sweep go on where it stopped
    #[arg(long, value_name = "DIR", required_unless_present = "command")]
    out: Option<PathBuf>,
    /// Give a key each of these values, as in `proc.time=1,2,5`, `n=1..10` or `rate=0..1:0.25`
    #[arg(long, value_name = "PATH=VALUES", requires = "scenario")]
    vary: Vec<String>,
    /// Take cases from the rows of a table that has a path over each column
    #[arg(long, value_name = "FILE.csv", requires = "scenario")]
    cases: Option<PathBuf>,
    /// Run each case so many times, with seeds that follow from the scenario's [default: 1]
    #[arg(long, value_name = "N", value_parser = jobs, allow_negative_numbers = true, requires = "scenario")]
    replications: Option<usize>,
    /// Change a key in all cases, as for `run`
    #[arg(long, value_name = "PATH=VALUE", requires = "scenario")]
    set: Vec<String>,
    /// In place of the scenario's `until`
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true, requires = "scenario")]
    until: Option<Value>,
    /// Play this file of timed inputs in every run
    #[arg(long, value_name = "FILE", requires = "scenario")]
    inputs: Option<PathBuf>,
    /// Keep these files of each run, under DIR/runs
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    keep: Vec<Kept>,
    /// Limit the traces and the tables that are kept to these models or ports
    #[arg(long, value_name = "PATTERN", requires = "keep")]
    watch: Vec<String>,
    /// Make N runs at a time [default: the number of cores]; with --slurm, submit N tasks
    #[arg(long, short, value_name = "N", value_parser = jobs, allow_negative_numbers = true)]
    jobs: Option<usize>,
    /// End a run that takes longer, as a failure
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Make the runs again that have failed
    #[arg(long)]
    retry: bool,
    /// Start a new Python for each run, for a library that does not bear a fork
    #[arg(long)]
    fresh: bool,
    /// Submit the runs as a job array, and wait for it
    #[arg(long)]
    slurm: bool,
    /// An option for sbatch, as in `--sbatch=--time=30`
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, requires = "slurm")]
    sbatch: Vec<String>,
    /// Run nothing, and print the `sambridge run` of this row, from 1, or else of each
    #[arg(long, value_name = "ROW", num_args = 0..=1)]
    command: Option<Option<u64>>,
}

impl SweepArgs {
    fn load(&self, path: &Path) -> Result<(Scenario, Options)> {
        let (scenario, mut set) = (Scenario::load(path)?, self.set.clone());
        set.extend(self.until.as_ref().map(|until| sweep::assignment("until", until)).transpose()?);
        let cases = self.cases.iter().map(|path| Factor::read(path, &scenario, &set));
        let options = Options {
            factors: cases
                .chain(self.vary.iter().map(|it| Factor::parse(it)))
                .collect::<Result<_>>()?,
            replications: self.replications.unwrap_or(1) as u64,
            inputs: self.inputs.clone(),
            keep: self.keep.clone(),
            watch: self.watch.clone(),
            timeout: self.timeout,
            fresh: self.fresh,
            set,
        };
        Ok((scenario, options))
    }
}

pub(super) fn sweep(launcher: Launcher, args: &SweepArgs) -> Status {
    let (began, out) = (Instant::now(), args.out.clone().unwrap_or_default());
    let work = || {
        let given = args.scenario.as_deref().map(|path| args.load(path)).transpose()?;
        if let Some(row) = args.command {
            let mut printed =
                sweep::commands(given.ok_or(&*out), row)?.map(|line| print(&(line + "\n")));
            return Ok(printed.find(|&status| status != Status::DONE).unwrap_or(Status::DONE));
        }
        let (scenario, options) = given.expect("only `--command` does without one");
        let mut sweep = Sweep::open(launcher, &scenario, options, &out, args.retry)?;
        let outcome = make_runs(&mut sweep, args)?;
        Ok(match (outcome, sweep.finish()) {
            (outcome, Ok(overview)) => tell(&overview, outcome, (sweep.earlier, began), &out),
            (Err(error), _) | (_, Err(error)) => Status::FAILED.after(&error),
        })
    };
    work().unwrap_or_else(|error: Error| Status::REFUSED.after(&error))
}

/// The outer error is a refusal. SIGHUP is not caught, so that a job of Slurm outlasts its terminal.
fn make_runs(sweep: &mut Sweep, args: &SweepArgs) -> Result<Result<()>> {
    let is_stopped = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        let _ = signal_hook::flag::register(signal, is_stopped.clone());
    }
    ignore_size_limit();
    let mut poll = || match is_stopped.load(Relaxed) {
        true => Err(Error::new(ErrorKind::Interrupted, "interrupted")),
        false => Ok(()),
    };
    if !args.slurm {
        return sweep.refuse_under_slurm().map(|()| sweep.run(args.jobs, &mut poll));
    }
    let Some((job, tasks)) = sweep.submit(args.jobs, args.retry, &args.sbatch)? else {
        return Ok(Ok(()));
    };
    let what = tasks
        .map_or("is under way".into(), |it| format!("is submitted, with {}", count(it, "task")));
    let _ = writeln!(io::stderr(), "job {job} {what}; Ctrl-C cancels it");
    Ok(sweep.follow(&job, &mut poll))
}

/// So that a limit on a file's size is an error like a full disk.
pub(super) fn ignore_size_limit() {
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
}

fn tell(
    overview: &Overview,
    outcome: Result<()>,
    (earlier, began): (u64, Instant),
    out: &Path,
) -> Status {
    let file = |name| out.join(name).display().to_string();
    if overview.finished < overview.runs {
        let ended = || {
            Error::new(ErrorKind::Host, format!("the job has ended early: see `{}`", file("slurm")))
        };
        let status = Status::FAILED.after(&outcome.err().unwrap_or_else(ended));
        let (finished, runs) = (overview.finished, count(overview.runs, "run"));
        let _ = writeln!(
            io::stderr(),
            "`{}` keeps {finished} of {runs}; the same command goes on",
            out.display()
        );
        return status;
    }
    overview.warnings().iter().for_each(|warning| _ = writeln!(io::stderr(), "warning: {warning}"));
    let made = format!(
        "{} in {:.3} s",
        count(overview.runs - earlier, "run"),
        began.elapsed().as_secs_f64()
    );
    let earlier = if earlier > 0 {
        format!(", and {earlier} taken from an earlier start")
    } else {
        String::new()
    };
    let (means, table, page) = (overview.means(), file("results.csv"), file("report.html"));
    let status = print(&format!("{means}{made}{earlier}\nresults written to {table} and {page}\n"));
    overview.failures().map_or(status, |failures| {
        let help = format!(
            "`{}` has their errors and their commands; `--retry` makes them again",
            file("failures.txt")
        );
        Status::FAILED
            .after(&Error::new(ErrorKind::Model, failures.replace("\n  ", "\n")).with_help(help))
    })
}
