//! `sambridge run` and `sambridge check`.

use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Instant;

use super::args::{RunArgs, ScenarioArgs};
use super::attendant::Attendant;
use super::summary::{self, count};
use super::{Status, print};
use crate::{Error, Launcher, Plan, Result, Run, TraceFormat, TraceWriter};

pub(super) fn check(launcher: Launcher, args: &ScenarioArgs) -> Status {
    let (attendant, launcher) = Attendant::start(launcher);
    let plan = args.load().and_then(|scenario| args.prepare(launcher, &scenario));
    let found =
        plan.map(|plan| (count(plan.models().len(), "model"), count(plan.hosts().len(), "host")));
    attendant.conclude();
    match found {
        Ok((models, hosts)) => {
            print(&format!("{} is ready to run: {models}, {hosts}\n", args.path.display()))
        }
        Err(error) => Status::REFUSED.report(&error),
    }
}

pub(super) fn run(launcher: Launcher, args: &RunArgs) -> Status {
    let (attendant, launcher) = Attendant::start(launcher);
    let plan = match prepare(launcher, args, &attendant) {
        Ok(plan) => plan,
        Err(error) => {
            attendant.conclude();
            return Status::REFUSED.report(&error);
        }
    };
    // The hosts have stopped when this returns, so the outcome is the last thing printed.
    let outcome = plan.start().and_then(|run| execute(run, args, &attendant));
    let mut trace = attendant.trace().take();
    let flushed = trace.as_mut().map_or(Ok(()), TraceWriter::flush);
    attendant.conclude();
    match outcome.and_then(|summary| flushed.map(|()| summary)) {
        Err(_) if trace.is_some_and(|trace| trace.reader_has_gone()) => Status::READER_GONE,
        Err(error) => Status::FAILED.report(&error),
        Ok(summary) if args.trace.as_deref().is_some_and(is_stdout) => {
            let _ = io::stderr().write_all(summary.as_bytes());
            Status::DONE
        }
        Ok(summary) => print(&summary),
    }
}

fn prepare(launcher: Launcher, args: &RunArgs, attendant: &Attendant) -> Result<Plan> {
    let mut scenario = args.scenario.load()?;
    args.until.iter().try_for_each(|&until| scenario.set("until", until).map(drop))?;
    let plan = args.scenario.prepare(launcher, &scenario)?;
    // Only now, so that a scenario which is refused leaves an earlier trace as it was.
    *attendant.trace() = match args.trace.as_deref() {
        None => None,
        Some(path) if is_stdout(path) => {
            Some(TraceWriter::new(io::stdout(), TraceFormat::JsonLines))
        }
        Some(path) if same_file(path, &args.scenario.path) => {
            let error = Error::invalid(format!(
                "the trace would overwrite the scenario `{}`",
                path.display()
            ));
            return Err(error.with_help("give `--trace` another file, such as `trace.jsonl`"));
        }
        Some(path) => Some(TraceWriter::create(path)?),
    };
    Ok(plan.traced(args.trace.is_some()))
}

fn execute(mut run: Run, args: &RunArgs, attendant: &Attendant) -> Result<String> {
    attendant.set_until(run.until());
    let start = Instant::now();
    while let Some(cycle) = run.step()? {
        attendant.note_cycle(cycle.time);
        if args.trace.is_some() {
            attendant.trace().iter_mut().try_for_each(|trace| trace.write(cycle.events))?;
        }
    }
    Ok(summary::render(&run.summary()?, start.elapsed()))
}

fn is_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

fn same_file(a: &Path, b: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    identity(a).is_some_and(|a| Some(a) == identity(b))
}
