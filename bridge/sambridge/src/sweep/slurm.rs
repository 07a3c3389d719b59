//! Makes a sweep's runs as a job array. Its tasks add to the journals, so the folder is on a shared disk.
//!
//! The job outlasts the command that has submitted it, and a later one finds it by the file [`JOB`].

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use super::definition::shell_line;
use super::pending::Pending;
use super::pool::Pool;
use super::{folder, unwritable};
use crate::read::text;
use crate::slurm::{call, is_under_way, sbatch, submit_job};
use crate::{Error, ErrorKind, Launcher, Result};

/// It has the script, what the tasks have printed, and these two.
pub(super) const FOLDER: &str = "slurm";
const JOB: &str = "job";
const PENDING: &str = "pending";
/// Slurm's own limit, by default.
const MOST_TASKS: u64 = 1000;

/// The number of the job that is making this folder's runs, if there is one.
pub(super) fn job_under_way(sweep: &Path) -> Result<Option<String>> {
    let path = sweep.join(FOLDER).join(JOB);
    let Ok(job) = fs::read_to_string(&path) else { return Ok(None) };
    let help =
        format!("job {job} may still be making runs; if it is not, remove `{}`", path.display());
    Ok(is_under_way(&job).map_err(|error| error.with_help(help))?.then_some(job))
}

/// Returns the job's number and that of its tasks. `options` are for `sbatch`.
pub(super) fn submit(
    launcher: &Launcher,
    sweep: &Path,
    pending: &Pending,
    tasks: Option<usize>,
    options: &[String],
) -> Result<(String, u64)> {
    let runs = pending.count();
    let tasks = tasks.map_or(runs.isqrt().min(MOST_TASKS), |tasks| runs.min(tasks as u64));
    let own = launcher.sambridge.iter().map(|word| word.to_string_lossy().into_owned());
    let words =
        own.chain(["sweep-task".into(), sweep.to_string_lossy().into_owned(), tasks.to_string()]);
    let script = format!(
        "#!/bin/sh\nexec {} \"$SLURM_ARRAY_TASK_ID\"\n",
        shell_line(&Vec::from_iter(words))
    );
    let folder = sweep.join(FOLDER);
    let write = |name: &str, content: &[u8]| {
        let written =
            fs::create_dir_all(&folder).and_then(|()| fs::write(folder.join(name), content));
        written.map_err(|error| unwritable(&folder, &error))
    };
    write(PENDING, &pending.0)?;
    write("task.sh", script.as_bytes())?;
    let output = format!("--output={}/%A_%a.out", folder.to_string_lossy().replace('%', "%%"));
    let mut sbatch = sbatch();
    sbatch.args(["--job-name=sambridge-sweep", &output, &format!("--array=0-{}", tasks - 1)]);
    if options.iter().any(|it| it.starts_with("--ar") || it.starts_with("-a")) {
        return Err(Error::invalid("the sweep sets `--array` by itself")
            .with_help("`--jobs` is the number of its tasks"));
    }
    let job = submit_job(sbatch.args(options).arg(folder.join("task.sh")))?;
    write(JOB, job.as_bytes()).map(|()| (job, tasks))
}

/// Waits until the job has ended. An interruption from `poll` cancels it.
pub(super) fn follow(sweep: &Path, job: &str, poll: &mut dyn FnMut() -> Result<()>) -> Result<()> {
    const LOOK: Duration = Duration::from_millis(200);
    let (start, mut asked, mut unanswered) = (Instant::now(), Instant::now(), 0);
    loop {
        std::thread::sleep(LOOK);
        if let Err(error) = poll() {
            if error.kind() == ErrorKind::Interrupted {
                call(Command::new("scancel").arg(job))?;
            }
            return Err(error);
        }
        // The controller serves everyone, so a long job is asked after less and less often.
        if asked.elapsed()
            >= (start.elapsed() / 10).clamp(Duration::from_secs(1), Duration::from_secs(30))
        {
            asked = Instant::now();
            match is_under_way(job) {
                Ok(true) => unanswered = 0,
                Ok(false) => break,
                Err(error) if unanswered == 10 => return Err(error),
                Err(_) => unanswered += 1,
            }
        }
    }
    let path = sweep.join(FOLDER).join(JOB);
    fs::remove_file(&path).map_err(|error| unwritable(&path, &error))
}

/// One task of the array, which makes every `tasks`-th of the runs that were pending.
pub(crate) fn work_as_task(
    launcher: &Launcher,
    sweep: &Path,
    tasks: usize,
    task: usize,
) -> Result<()> {
    let (definition, path) = (folder::definition(sweep)?, sweep.join(FOLDER).join(PENDING));
    let pending = Pending(fs::read(&path).map_err(|error| text::unreadable(&path, &error))?);
    let variable = |name| {
        std::env::var(name).ok().and_then(|number| number.parse().ok()).filter(|&n: &usize| n > 0)
    };
    // A task that has been requeued has made some of its runs.
    let left = variable("SLURM_RESTART_COUNT")
        .map(|_| Pending::of(sweep, &definition, false))
        .transpose()?;
    let own = pending.indices().skip(task).step_by(tasks);
    let own = own.filter(|&index| left.as_ref().is_none_or(|left| left.0.has(index)));
    let jobs = variable("SLURM_CPUS_PER_TASK").unwrap_or(1);
    Pool { launcher, definition: &definition, sweep, files: sweep, jobs, budget: None }
        .run(own, &mut || Ok(()))
        .map(drop)
}
