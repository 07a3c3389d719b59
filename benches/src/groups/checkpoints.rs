//! What it costs to keep the inputs of every model in the paper's suite, and to save and restore a
//! large one.

use std::path::Path;

use sambridge::{Checkpoint, Checkpoints, Plan, Run, Settings};

use super::paper::FLOPS;
use crate::case::check;
use crate::efp::{Placement, ROUND, SPREAD, Suite};
use crate::hosts::Link;
use crate::models::unsaved;
use crate::{Case, Context, Result, Sample};

const PLACEMENTS: [Placement; 2] = [Placement::Baseline, Placement::BetweenProc(Link::Shm)];

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let mut cases = Vec::new();
    for placement in PLACEMENTS {
        let suite = |n, flops| Suite { n, flops, staggered: false, placement, lockstep: true };
        let name = placement.name();
        for (work, flops) in [("paper", FLOPS), ("no-work", 0)] {
            for (side, keeps) in [("plain", false), ("kept", true)] {
                let (suite, worker) = (suite(context.size(64, 2), flops), context.worker.clone());
                let id = format!("inputs/{work}-{name}/{side}");
                cases.push(Case::new(id, move || rounds(suite, &worker, keeps)));
            }
        }
        let (suite, worker) = (suite(context.size(33_334, 2), 0), context.worker.clone());
        let case =
            Case::repeating(format!("states/efp/{name}"), move || round_trip(suite, &worker));
        cases.push(Case { once: true, ..case });
    }
    cases
}

fn plan(suite: Suite, worker: &Path, prefix: &str) -> Result<Plan> {
    Ok(Plan::from_coupled(suite.build(worker, prefix)?.0, Settings::default())?
        .lockstep(suite.lockstep))
}

fn run_to(run: &mut Run, rounds: u64) -> Result<()> {
    while run.step_until(rounds as f64 * ROUND + SPREAD)?.is_some() {}
    Ok(())
}

fn check_run(suite: Suite, run: &mut Run, rounds: u64) -> Result<()> {
    let summary = run.summary()?;
    suite.check(&summary.report, rounds, summary.cycles)
}

fn rounds(
    suite: Suite,
    worker: &Path,
    keeps: bool,
) -> Result<impl FnMut(u64) -> Result<Sample> + use<>> {
    let folder = tempfile::tempdir()?;
    let checkpoints = keeps.then(|| Checkpoints::new(folder.path()));
    let plan = checkpoints
        .into_iter()
        .try_fold(plan(suite, worker, unsaved::PREFIX)?, Plan::checkpoints)?;
    let (mut run, mut done) = (plan.start()?, 1);
    run_to(&mut run, done)?;
    if keeps {
        run.save()?;
        check("replayed", run.summary()?.checkpoints.replayed.len() >= 3 * suite.n, true)?;
    }
    // In this order, so that the run's last checkpoint has its folder.
    let mut owned = (run, folder);
    Ok(move |iterations| {
        let (run, _folder) = &mut owned;
        run_to(run, done + 1)?;
        done += 1 + iterations;
        let sample = Sample::time(|| run_to(run, done))?;
        check_run(suite, run, done).map(|()| sample)
    })
}

/// The times to start a built suite at 0, to save it to the disk, and to start another from there.
fn round_trip(suite: Suite, worker: &Path) -> Result<Sample> {
    let (folder, mut started) = (tempfile::tempdir()?, None);
    let first = plan(suite, worker, "")?;
    let start = Sample::time(|| {
        started = Some(first.checkpoints(Checkpoints::new(folder.path()))?.start()?);
        Ok(())
    })?;
    let mut run = started.take().ok_or("it has started")?;
    run_to(&mut run, 2)?;
    let save = Sample::time(|| Ok(run.save().map(drop)?))?;
    drop(run);
    let fresh = plan(suite, worker, "")?;
    let restore = Sample::time(|| {
        started = Some(fresh.resume(&Checkpoint::open(folder.path())?)?.start()?);
        Ok(())
    })?;
    let mut run = started.ok_or("it has started")?;
    run_to(&mut run, 3)?;
    check_run(suite, &mut run, 3)?;
    Ok(start.with("save_seconds", save.seconds).with("restore_seconds", restore.seconds))
}
