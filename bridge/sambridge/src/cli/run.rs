//! `sambridge run` and `sambridge check`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use super::args::{RunArgs, ScenarioArgs};
use super::console::Console;
use super::files::{self, is_stdout};
use super::summary::{self, count};
use super::{Status, live, print};
use crate::{Conductor, Ending, Launcher, PaceOptions, Prepared, Result, RunOptions};
use crate::{Plan, Sinks, Targets, TraceTarget};

pub(super) fn check(launcher: Launcher, args: &ScenarioArgs) -> Status {
    let (console, launcher) = Console::start(launcher, Sinks::default(), None);
    let plan = args.file.load(&launcher).and_then(|scenario| args.prepare(launcher, &scenario));
    let found = plan.and_then(|plan| {
        tell_placement(&plan, &console);
        let found = (count(plan.models().len(), "model"), count(plan.hosts().len(), "host"));
        plan.context.warnings.iter().for_each(|text| console.say(&format!("warning: {text}")));
        plan.unchecked_units().for_each(|text| console.say(&format!("note: {text}")));
        let conversions =
            String::from_iter(plan.conversions().iter().map(|it| format!("converts {it}\n")));
        plan.finish().map(|()| (found, conversions))
    });
    console.conclude();
    match found {
        Ok(((models, hosts), conversions)) => print(&format!(
            "{conversions}{} is ready to run: {models}, {hosts}\n",
            args.file.path.display()
        )),
        Err(error) => Status::REFUSED.after(&error),
    }
}

pub(super) fn run(launcher: Launcher, args: &RunArgs) -> Status {
    let target = match &args.trace {
        None => TraceTarget::Nowhere,
        Some(path) if is_stdout(path) => TraceTarget::Stdout,
        Some(path) => TraceTarget::File(path.clone()),
    };
    let [table, results, page, profile] =
        [&args.table, &args.results, &args.report, &args.profile].map(Clone::clone);
    let sinks = Sinks::new(Targets {
        trace: target.clone(),
        table,
        results,
        page,
        profile,
        holds_page: true,
    });
    let (console, launcher) = Console::start(launcher, sinks.clone(), args.saving.checkpoints());
    let (prepared, recording) = match prepare(launcher, args, sinks, &console) {
        Ok(prepared) => prepared,
        Err(error) => {
            console.conclude();
            return Status::REFUSED.after(&error);
        }
    };
    let read = prepared.replayed_inputs().zip(args.inputs.as_deref());
    let read = read.map(|(number, path)| summary::inputs(number, path)).unwrap_or_default();
    // The hosts have stopped when this is done, so the outcome is the last thing printed.
    let (summary, ending) = match prepared.start(|| console.conclude()) {
        Ok(mut conductor) => {
            (conduct(&mut conductor, &console), conductor.finish(|| console.conclude()))
        }
        Err(ending) => (Ok(String::new()), *ending),
    };
    let Ending { outcome, page, pacing, reader_has_gone } = ending;
    let pacing =
        pacing.map(|pacing| summary::pacing(&pacing, recording.as_deref())).unwrap_or_default();
    let written = args.report.as_ref().filter(|_| page.is_ok());
    let written = written.map(|path| format!("report written to {}\n", path.display()));
    let last_lines = read + &pacing + written.as_deref().unwrap_or("");
    let status = match summary.and_then(|summary| outcome.map(|()| summary + &last_lines)) {
        Err(_) if reader_has_gone => Status::READER_GONE,
        Err(error) => {
            let _ = io::stderr().write_all(pacing.as_bytes());
            if console.has_shown(&error) { Status::FAILED } else { Status::FAILED.after(&error) }
        }
        Ok(summary) if target == TraceTarget::Stdout => {
            let _ = io::stderr().write_all(summary.as_bytes());
            Status::DONE
        }
        Ok(summary) => print(&summary),
    };
    let failure = page.err().map(|error| Status::FAILED.after(&error));
    failure.filter(|_| status == Status::DONE).unwrap_or(status)
}

/// Returns also the file in which live inputs are recorded.
fn prepare(
    launcher: Launcher,
    args: &RunArgs,
    sinks: Sinks,
    console: &Console,
) -> Result<(Prepared, Option<PathBuf>)> {
    let mut scenario = args.scenario.file.load(&launcher)?;
    args.until.iter().try_for_each(|until| scenario.set("until", until.clone()).map(drop))?;
    files::check(args, &scenario)?;
    let resume = args.saving.resumed()?;
    let plan = args.scenario.prepare(launcher, &scenario)?;
    tell_placement(&plan, console);
    let is_live = args.realtime.is_some() && !plan.interface().inputs().is_empty();
    let default = || is_live.then(|| files::new_recording(&args.scenario.file.path));
    let record = args.record.clone().or_else(default);
    let pace = match (args.inputs.clone(), args.realtime) {
        (Some(inputs), _) => PaceOptions::Replay { inputs, past_its_end: args.until.is_some() },
        (None, Some(factor)) => {
            PaceOptions::RealTime { factor, tolerance: args.tolerance, record: record.clone() }
        }
        (None, None) => PaceOptions::FullSpeed,
    };
    let checkpoints = console.checkpoints.clone();
    let checkpoints =
        checkpoints.map(|it| args.saving.with_interval(it, plan.calendar())).transpose()?;
    let (watch, lockstep) = (args.watch.clone(), args.lockstep);
    let options = RunOptions { pace, sinks, watch, lockstep, checkpoints, resume, poll: None };
    Ok((Prepared::new(plan, Some(&scenario), options)?, record))
}

fn tell_placement(plan: &Plan, console: &Console) {
    plan.placement.notes.iter().for_each(|note| console.say(&format!("jobs: {note}")));
}

/// Runs all cycles, and returns the summary's text.
fn conduct(conductor: &mut Conductor, console: &Arc<Console>) -> Result<String> {
    if !conductor.run().simulation().interface().inputs().is_empty()
        && let Some(sender) = conductor.sender()
    {
        live::forward_stdin(sender, console.clone());
    }
    console.begin(conductor.until());
    conductor.run_until(conductor.until(), |cycle| console.note_cycle(cycle.time))?;
    let (summary, took) = conductor.summary()?;
    summary.report.warnings().iter().for_each(|text| console.say(&format!("warning: {text}")));
    Ok(summary::render(&summary, took))
}
