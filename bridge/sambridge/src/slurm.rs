//! Submits jobs to Slurm, and asks after them.

use std::process::Command;

use crate::{Error, Result};

/// Returns what the command has printed.
pub(crate) fn call(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    let done = command.output().map_err(|error| {
        Error::invalid(format!("`{name}` cannot be started: {error}"))
            .with_help("`--slurm` is for a machine from which jobs are submitted")
    })?;
    let [printed, errors] = [&done.stdout, &done.stderr].map(|it| String::from_utf8_lossy(it));
    match done.status.success() {
        true => Ok(printed.trim().into()),
        false => Err(Error::invalid(format!("`{name}` has failed\n{}", errors.trim()))),
    }
}

pub(crate) fn is_under_way(job: &str) -> Result<bool> {
    match call(Command::new("squeue").args(["--noheader", "--format=%i", "--jobs", job])) {
        Err(error) if error.message().contains("Invalid job id") => Ok(false),
        listed => Ok(!listed?.is_empty()),
    }
}

pub(crate) fn sbatch() -> Command {
    let mut sbatch = Command::new("sbatch");
    sbatch.arg("--parsable");
    sbatch
}

/// Returns the number of the job.
pub(crate) fn submit_job(sbatch: &mut Command) -> Result<String> {
    let answer = call(sbatch)?;
    Ok(answer.lines().last().unwrap_or_default().split(';').next().unwrap_or_default().into())
}
