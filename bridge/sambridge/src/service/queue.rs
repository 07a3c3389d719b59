//! Takes experiments through their runs, here or as jobs of Slurm.

use std::fs;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use axum::http::StatusCode;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use super::Service;
use super::failure::{Answer, Failure};
use super::folder::{self, Folder, Outcome, State, Status};
use super::store::Key;
use crate::slurm;

/// An experiment whose runner has been lost so often is not tried again.
const LOSSES: u32 = 3;

/// One of the `--jobs`.
pub(super) fn work(service: &Service) {
    loop {
        let key = service.store.next();
        let Err(failure) = see_through(service, &key) else { continue };
        let fail = |state: &mut State, _: &Folder| {
            if state.status == Status::Running {
                (state.status, state.failure) = (Status::Failed, Some(failure.clone()));
            }
            Ok(())
        };
        // The disk may be full for a while.
        while service
            .store
            .change(&key, false, fail)
            .is_err_and(|it| it.status != StatusCode::NOT_FOUND)
        {
            std::thread::sleep(Duration::from_secs(1));
        }
    }
}

fn see_through(service: &Service, key: &Key) -> Answer<()> {
    let (store, folder, mut is_new) = (&service.store, service.store.folder(key), false);
    let mut state = store.change(key, false, |state, _| {
        is_new = state.status == Status::Queued;
        state.status = if is_new { Status::Running } else { state.status };
        Ok(())
    })?;
    while state.status == Status::Running {
        if std::mem::replace(&mut is_new, true) {
            launch(service, key, &folder)?;
        }
        // A runner of the service before this one may still be saving, or be a job.
        if let Some(job) = store.get(key)?.job {
            while slurm::is_under_way(&job).unwrap_or(service.options.slurm.is_some()) {
                std::thread::sleep(Duration::from_secs(1));
            }
        }
        folder.open_log()?.lock()?;
        state = store.change(key, false, conclude)?;
        folder::remove(&folder.outcome())?;
    }
    if state.status == Status::Done {
        folder::remove(&folder.checkpoints())?;
    }
    Ok(())
}

/// It stays running if it is to go on.
fn conclude(state: &mut State, folder: &Folder) -> Answer<()> {
    if state.status != Status::Running {
        return Ok(());
    }
    let outcome = folder::read::<Outcome>(&folder.outcome()).ok();
    let has_begun = folder.results().exists();
    state.losses += u32::from(outcome.is_none());
    state.job = None;
    let Outcome { status, failure, seconds } = outcome.unwrap_or(Outcome {
        status: Status::Queued,
        failure: None,
        seconds: state.seconds,
    });
    let is_live = state.request.as_ref().is_some_and(|request| request.realtime.is_some());
    let failed = |why: &str| (Status::Failed, Some(Failure::refusal(why)));
    state.seconds = seconds;
    (state.status, state.failure) = match status {
        Status::Queued if folder.abort().exists() => (Status::Aborted, None),
        Status::Queued if is_live && has_begun => {
            failed("it has been cut off, and a run in real time cannot go on")
        }
        Status::Queued if state.losses > LOSSES => {
            failed("its process has been lost again and again")
        }
        Status::Queued => (Status::Running, None),
        status => (status, failure),
    };
    Ok(())
}

/// Returns when a runner here has ended, or Slurm has the job.
fn launch(service: &Service, key: &Key, folder: &Folder) -> Answer<()> {
    let options = &service.options;
    let mut words = options.sambridge.clone();
    words.extend(["experiment".into(), folder.0.clone().into()]);
    words.extend(options.rules.arguments());
    let Some(sbatch_options) = &options.slurm else {
        let mut runner = Command::new(&words[0]);
        runner.args(&words[1..]).arg(format!("--parent={}", std::process::id()));
        let mut runner =
            runner.stdin(Stdio::null()).stdout(Stdio::null()).process_group(0).spawn()?;
        // Until it is reaped, no other group can have its number.
        let group = Pid::from_child(&runner);
        let _ = waitid(WaitId::Pid(group), WaitIdOptions::EXITED | WaitIdOptions::NOWAIT);
        let _ = kill_process_group(group, Signal::KILL);
        return Ok(runner.wait().map(drop)?);
    };
    let words = Vec::from_iter(words.iter().map(|word| word.to_string_lossy()));
    let line = shlex::try_join(words.iter().map(|word| &**word)).unwrap_or_default();
    let script = folder.0.join("job.sh");
    fs::write(&script, format!("#!/bin/sh\nexec {line}\n"))?;
    let mut sbatch = slurm::sbatch();
    sbatch.arg(format!("--job-name={}/{}", key.0, key.1));
    sbatch.arg(format!("--output={}/slurm.out", folder.0.to_string_lossy().replace('%', "%%")));
    let job = slurm::submit_job(sbatch.args(sbatch_options).arg(script))?;
    let note = |state: &mut State, _: &Folder| {
        state.job = Some(job);
        Ok(())
    };
    service.store.change(key, false, note).map(drop)
}
