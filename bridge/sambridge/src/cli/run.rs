//! `sambridge run` and `sambridge check`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::args::{RunArgs, ScenarioArgs};
use super::attendant::Attendant;
use super::files::{self, is_stdout};
use super::summary::{self, count};
use super::{Status, live, print};
use crate::{Cycle, Error, ErrorKind, Launcher, Plan, RealTime, Replay, Result, Run};
use crate::{TraceFormat, TraceWriter};

/// What decides when the cycles run, and brings the inputs.
enum Drive {
    FullSpeed,
    Replay(Replay),
    /// With where the inputs are recorded.
    RealTime(RealTime, Option<PathBuf>),
}

pub(super) fn check(launcher: Launcher, args: &ScenarioArgs) -> Status {
    let (attendant, launcher) = Attendant::start(launcher);
    let plan = args.file.load().and_then(|scenario| args.prepare(launcher, &scenario));
    let found =
        plan.map(|plan| (count(plan.models().len(), "model"), count(plan.hosts().len(), "host")));
    attendant.conclude();
    match found {
        Ok((models, hosts)) => {
            print(&format!("{} is ready to run: {models}, {hosts}\n", args.file.path.display()))
        }
        Err(error) => Status::REFUSED.report(&error),
    }
}

pub(super) fn run(launcher: Launcher, args: &RunArgs) -> Status {
    let (attendant, launcher) = Attendant::start(launcher);
    if args.report.is_some() {
        attendant.open_page();
    }
    let (plan, mut drive) = match prepare(launcher, args, &attendant) {
        Ok(prepared) => prepared,
        Err(error) => {
            attendant.conclude();
            return Status::REFUSED.report(&error);
        }
    };
    let read = match (&drive, &args.inputs) {
        (Drive::Replay(replay), Some(path)) => summary::inputs(replay.remaining(), path),
        _ => String::new(),
    };
    provide_for_a_stuck_run(args, &drive, &attendant);
    // The hosts have stopped when this returns, so the outcome is the last thing printed.
    let outcome = plan.start().and_then(|run| execute(run, &mut drive, args, &attendant));
    // Under the lock, which tells the attendant that we wait for the reader and are not stuck.
    let mut trace = attendant.trace();
    let flushed = trace.as_mut().map_or(Ok(()), TraceWriter::flush);
    attendant.conclude();
    let (recorded, pacing) = match &mut drive {
        Drive::RealTime(real_time, recording) => {
            (real_time.finish(), summary::pacing(real_time.pacing(), recording.as_deref()))
        }
        _ => (Ok(()), String::new()),
    };
    let outcome =
        outcome.and_then(|summary| flushed.and(recorded).map(|()| summary + &read + &pacing));
    let reported = attendant.page().zip(args.report.as_ref()).map_or(Ok(()), |(page, path)| {
        outcome.as_ref().err().inspect(|error| page.set_error(error));
        attendant.report_file().take();
        page.write(path)
    });
    let written = args.report.as_ref().filter(|_| reported.is_ok());
    let written = written.map(|path| format!("report written to {}\n", path.display()));
    let status = match outcome.map(|summary| summary + written.as_deref().unwrap_or("")) {
        Err(_) if trace.as_ref().is_some_and(TraceWriter::reader_has_gone) => Status::READER_GONE,
        Err(error) => {
            let _ = io::stderr().write_all(pacing.as_bytes());
            Status::FAILED.report(&error)
        }
        Ok(summary) if args.trace.as_deref().is_some_and(is_stdout) => {
            let _ = io::stderr().write_all(summary.as_bytes());
            Status::DONE
        }
        Ok(summary) => print(&summary),
    };
    let failure = reported.err().map(|error| Status::FAILED.report(&error));
    failure.filter(|_| status == Status::DONE).unwrap_or(status)
}

fn prepare(launcher: Launcher, args: &RunArgs, attendant: &Attendant) -> Result<(Plan, Drive)> {
    let mut scenario = args.scenario.file.load()?;
    args.until.iter().try_for_each(|&until| scenario.set("until", until).map(drop))?;
    files::check(args, &scenario)?;
    let plan = args.scenario.prepare(launcher, &scenario)?.traced(args.trace.is_some());
    let mut plan = args.watch.iter().try_fold(plan, |plan, pattern| plan.watch(pattern))?;
    let takes_input = !plan.interface().inputs().is_empty();
    let replay = args.inputs.as_ref().map(|path| Replay::read(path, &plan.entrance()));
    let replay = replay.transpose().map_err(|error| {
        match takes_input || error.kind() != ErrorKind::Invalid {
            true => error,
            false => {
                error.with_help("the scenario has no `inputs` at its top: declare and couple them")
            }
        }
    })?;

    // Only now, so that a run which is refused leaves earlier files as they were.
    if let Some(page) = attendant.page() {
        plan = page.attach(&scenario, plan)?;
    }
    if let Some(path) = &args.report {
        *attendant.report_file() = files::claim("report", path)?;
    }
    args.trace.iter().try_for_each(|path| files::claim("trace", path).map(drop))?;
    let drive = match (replay, args.realtime) {
        (Some(replay), _) if args.until.is_some() => Drive::Replay(replay.without_end()),
        (Some(replay), _) => Drive::Replay(replay),
        (None, Some(factor)) => {
            let default = || takes_input.then(|| files::new_recording(&args.scenario.file.path));
            let recording = args.record.clone().or_else(default);
            let real_time =
                args.tolerance.into_iter().fold(RealTime::new(factor)?, RealTime::tolerance);
            Drive::RealTime(recording.iter().try_fold(real_time, RealTime::record)?, recording)
        }
        (None, None) => Drive::FullSpeed,
    };
    *attendant.trace() = match args.trace.as_deref() {
        None => None,
        Some(path) if is_stdout(path) => {
            Some(TraceWriter::new(io::stdout(), TraceFormat::JsonLines))
        }
        Some(path) => Some(TraceWriter::create(path)?),
    };
    Ok((plan, drive))
}

/// A model that never returns keeps this thread from closing the recording and writing the page.
fn provide_for_a_stuck_run(args: &RunArgs, drive: &Drive, attendant: &Attendant) {
    let page = attendant.page().cloned().zip(args.report.clone());
    let recorder = match drive {
        Drive::RealTime(real_time, _) => real_time.recorder(),
        _ => None,
    };
    attendant.before_giving_up(move |error: &Error| {
        let closed = recorder.map_or(Ok(()), |recorder| recorder.close());
        let written = page.map_or(Ok(()), |(page, path)| {
            page.set_error(error);
            page.write(path)
        });
        closed.and(written)
    });
}

fn execute(
    mut run: Run,
    drive: &mut Drive,
    args: &RunArgs,
    attendant: &Arc<Attendant>,
) -> Result<String> {
    let start = Instant::now();
    let summary = run_cycles(&mut run, drive, args, attendant).and_then(|()| run.summary());
    let took = start.elapsed();
    if let Some(page) = attendant.page() {
        match &summary {
            Ok(summary) => page.set_summary(summary.clone(), took),
            Err(_) => page.set_progress(&run, took),
        }
        if let Drive::RealTime(real_time, _) = drive {
            page.set_pacing(real_time.pacing());
        }
    }
    let summary = summary::render(&summary?, took);
    run.finish().map(|()| summary)
}

fn run_cycles(
    run: &mut Run,
    drive: &mut Drive,
    args: &RunArgs,
    attendant: &Arc<Attendant>,
) -> Result<()> {
    let observed = args.trace.is_some() || args.report.is_some();
    let until = match drive {
        Drive::Replay(replay) => replay.until().unwrap_or(run.until()),
        _ => run.until(),
    };
    attendant.set_until(until);
    let note = |cycle: Cycle<'_>| {
        attendant.note_cycle(cycle.time);
        if !observed {
            return Ok(());
        }
        attendant.page().inspect(|page| page.add_events(cycle.events));
        attendant.trace().iter_mut().try_for_each(|trace| trace.write(cycle.events))
    };
    match drive {
        Drive::FullSpeed => {
            while let Some(cycle) = run.step()? {
                note(cycle)?;
            }
        }
        Drive::Replay(replay) => {
            while let Some(cycle) = replay.step_until(run, until)? {
                note(cycle)?;
            }
        }
        Drive::RealTime(real_time, _) => {
            if !run.simulation().interface().inputs().is_empty() {
                live::forward_stdin(real_time.sender(run), attendant.clone());
            }
            while let Some(cycle) = real_time.step_until(run, until)? {
                note(cycle)?;
                // Whoever reads the trace is in the loop too.
                attendant.trace().iter_mut().try_for_each(TraceWriter::flush)?;
            }
        }
    }
    Ok(())
}
