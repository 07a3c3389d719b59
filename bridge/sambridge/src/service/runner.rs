//! The process that builds and runs one experiment, and holds it to its limits.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rustix::process::{
    Pid, Signal, getpgrp, getpid, getppid, kill_current_process_group, kill_process,
};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::failure::{Answer, Failure};
use super::folder::{self, Folder, Outcome, State, Status};
use super::request::Request;
use crate::oversight;

const LOOK: Duration = Duration::from_millis(10);
/// How long a run may take to stop, and to save before a pause.
const STOPPING: Duration = Duration::from_secs(3);
const SAVING: Duration = Duration::from_secs(60);

/// What an experiment may do.
#[derive(Clone, clap::Args)]
pub(crate) struct Rules {
    /// Let experiments bring programs, Python files, FMUs and build commands, which run as this user
    #[arg(long)]
    pub allow_code: bool,
    /// A file whose `[hosts]` every experiment may use by name
    #[arg(long, value_name = "FILE.toml", value_parser = |path: &str| std::path::absolute(path))]
    pub hosts: Option<PathBuf>,
    /// The wall time that an experiment may run for
    #[arg(long, value_name = "SECONDS", default_value_t = 86_400)]
    pub time_limit: u64,
    /// The disk that an experiment may take, with its files and its results
    #[arg(long, value_name = "MIB", default_value_t = 10_240)]
    pub disk_limit: u64,
}

impl Rules {
    pub(super) fn arguments(&self) -> Vec<OsString> {
        let limits = [
            format!("--time-limit={}", self.time_limit),
            format!("--disk-limit={}", self.disk_limit),
        ];
        let hosts = self.hosts.iter().flat_map(|file| ["--hosts".into(), file.into()]);
        limits
            .map(Into::into)
            .into_iter()
            .chain(self.allow_code.then(|| "--allow-code".into()))
            .chain(hosts)
            .collect()
    }

    /// The `sambridge` command, among an experiment's files and under these rules.
    pub(super) fn command(&self, sambridge: &[OsString], folder: &Folder) -> Command {
        let mut command = Command::new(&sambridge[0]);
        let schemas = oversight::normalized(&folder.0.join("../../../schemas"));
        command.args(&sambridge[1..]).current_dir(folder.files()).env(oversight::SCHEMAS, schemas);
        command.envs(self.hosts.as_ref().map(|file| (oversight::HOSTS, file)));
        command.envs((!self.allow_code).then(|| (oversight::CONFINED_TO, folder.files())));
        command
    }
}

struct Runner<'a> {
    folder: Folder,
    rules: &'a Rules,
    log: File,
    /// The service, which has the run pause when it is gone.
    parent: Option<Pid>,
    is_signalled: Arc<AtomicBool>,
    /// The seconds of earlier runners, and this one's start.
    clock: (f64, Instant),
    /// When the disk is to be measured next.
    measuring: Instant,
}

/// Why a run has been stopped. It is queued if that is only a pause.
type Stop = (Status, Option<Failure>);

/// Does nothing if another runner has the experiment, or has had it.
pub(crate) fn supervise(
    path: &Path,
    rules: &Rules,
    parent: Option<i32>,
    sambridge: &[OsString],
) -> io::Result<()> {
    let (folder, is_signalled) = (Folder(path.into()), Arc::new(AtomicBool::new(false)));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, is_signalled.clone())?;
    }
    let log = folder.open_log()?;
    let is_ours = log.try_lock().is_ok() && !folder.outcome().exists();
    let State { status, request, seconds, .. } = folder::read(&folder.state())?;
    let Some(request) = request.filter(|_| is_ours && status == Status::Running) else {
        return Ok(());
    };
    let (parent, now) = (parent.and_then(Pid::from_raw), Instant::now());
    let mut runner =
        Runner { folder, rules, log, parent, is_signalled, clock: (seconds, now), measuring: now };
    let (status, failure) =
        runner.run(&request, sambridge).unwrap_or_else(|it| (Status::Failed, Some(it)));
    folder::write(
        &runner.folder.outcome(),
        &Outcome { status, failure, seconds: runner.seconds() },
    )?;
    // A build may have left processes, and the service that would end them may be gone.
    if getpgrp() == getpid() && parent.is_some() {
        kill_current_process_group(Signal::KILL)?;
    }
    Ok(())
}

impl Runner<'_> {
    fn seconds(&self) -> f64 {
        self.clock.0 + self.clock.1.elapsed().as_secs_f64()
    }

    fn run(&mut self, request: &Request, sambridge: &[OsString]) -> Answer<Stop> {
        // The service may have been started anew with other rules.
        request.check(self.rules.allow_code)?;
        if let Some(build) = request.build.as_ref().filter(|_| !self.folder.built().exists()) {
            let (mut shell, scenario) =
                (Command::new("sh"), self.folder.files().join(&request.scenario));
            shell.args(["-c", build]).current_dir(scenario.parent().unwrap_or(&scenario));
            match self.attend(shell.stdin(Stdio::null()))? {
                Ok(ended) if ended.success() => fs::write(self.folder.built(), "")?,
                Ok(ended) => {
                    return Err(Failure::refusal(format!(
                        "the build has failed with {ended}\n{}",
                        self.last_printed(4 << 10)?.trim_end()
                    )));
                }
                Err(stop) => return Ok(stop),
            }
        }
        fs::create_dir_all(self.folder.results())?;
        let mut command = self.rules.command(sambridge, &self.folder);
        command.args(request.arguments()).env(oversight::PROGRESS, self.folder.progress());
        command.stdin(if request.realtime.is_some() { Stdio::piped() } else { Stdio::null() });
        let ended = match self.attend(&mut command)? {
            Ok(ended) => ended,
            Err(stop) => return Ok(stop),
        };
        // Slurm signals all processes of a job.
        if ended.code() == Some(130) && self.is_signalled.load(Relaxed) {
            return Ok((Status::Queued, None));
        }
        if !ended.success() {
            let printed = Failure::printed(&self.last_printed(256 << 10)?);
            return Err(printed.unwrap_or_else(|| {
                Failure::refusal(format!("its process has ended with {ended}"))
            }));
        }
        for (name, _) in folder::list(&self.folder.results()) {
            File::open(self.folder.results().join(name))?.sync_all()?;
        }
        Ok(self.over_the_disk_limit().unwrap_or((Status::Done, None)))
    }

    fn last_printed(&self, bytes: u64) -> io::Result<String> {
        let (mut log, mut tail) = (File::open(self.folder.log())?, Vec::new());
        log.seek(SeekFrom::Start(log.metadata()?.len().saturating_sub(bytes)))?;
        log.take(bytes).read_to_end(&mut tail)?;
        Ok(String::from_utf8_lossy(&tail).into())
    }

    /// Runs a command to its end, or until there is a reason to stop it.
    fn attend(&mut self, command: &mut Command) -> Answer<Result<ExitStatus, Stop>> {
        if let Some(stop) = self.reason_to_stop() {
            return Ok(Err(stop));
        }
        let mut child =
            command.stdout(self.log.try_clone()?).stderr(self.log.try_clone()?).spawn()?;
        if let Some(mut stdin) = child.stdin.take() {
            let mut live =
                File::options().read(true).append(true).create(true).open(self.folder.live())?;
            std::thread::spawn(move || {
                while io::copy(&mut live, &mut stdin).and_then(|_| stdin.flush()).is_ok() {
                    std::thread::sleep(LOOK);
                }
            });
        }
        loop {
            if let Some(ended) = child.try_wait()? {
                return Ok(Ok(ended));
            }
            if let Some(stop) = self.reason_to_stop() {
                let is_pause = stop.0 == Status::Queued;
                let ended = end(&mut child, if is_pause { SAVING } else { STOPPING })?;
                return Ok(if is_pause && ended.success() { Ok(ended) } else { Err(stop) });
            }
            std::thread::sleep(LOOK);
        }
    }

    fn reason_to_stop(&mut self) -> Option<Stop> {
        if self.folder.abort().exists() {
            return Some((Status::Aborted, None));
        }
        if self.seconds() > self.rules.time_limit as f64 {
            let failure =
                format!("it has run for longer than the limit of {} s", self.rules.time_limit);
            return Some((Status::Failed, Some(Failure::refusal(failure))));
        }
        if self.is_signalled.load(Relaxed) || self.parent.is_some_and(|it| getppid() != Some(it)) {
            return Some((Status::Queued, None));
        }
        let now = Instant::now();
        (now >= self.measuring).then(|| {
            let stop = self.over_the_disk_limit();
            // A sweep may have very many files.
            self.measuring = now + (20 * now.elapsed()).max(10 * LOOK);
            stop
        })?
    }

    fn over_the_disk_limit(&self) -> Option<Stop> {
        let limit = self.rules.disk_limit;
        (folder::size(&self.folder.0) > limit.saturating_mul(1 << 20)).then(|| {
            let failure =
                Failure::refusal(format!("it takes more disk than the limit of {limit} MiB"));
            (
                Status::Failed,
                Some(failure.help("`watch` limits the trace, and `trace` turns it off")),
            )
        })
    }
}

/// Asks a process to end, and kills it if it has not after `patience`.
fn end(child: &mut Child, patience: Duration) -> io::Result<ExitStatus> {
    let (asked, _) = (Instant::now(), kill_process(Pid::from_child(child), Signal::TERM));
    while child.try_wait()?.is_none() && asked.elapsed() < patience {
        std::thread::sleep(LOOK);
    }
    child.kill().and_then(|()| child.wait())
}
