//! Many runs of one scenario, for the command and the bindings.
//!
//! | file | does |
//! | --- | --- |
//! | `cases`, `ranges`, `literal` | say what is varied |
//! | `definition`, `sources` | make that the runs of one sweep, and tell it from another |
//! | `folder`, `journal`, `pending`, `progress` | keep the rows as they come, so that a sweep can go on |
//! | `worker`, `pool` | make runs on one machine |
//! | `slurm`, `batch` | have other engines start a pool for a share of the runs |
//! | `columns`, `statistics`, `outputs`, `overview`, `printed`, `page` | turn the rows into tables and plots |

mod batch;
mod cases;
mod columns;
mod definition;
mod folder;
mod journal;
mod literal;
mod outputs;
mod overview;
mod page;
mod pending;
mod pool;
mod printed;
mod progress;
mod ranges;
mod slurm;
mod sources;
mod statistics;
mod worker;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use batch::Batches;
pub use batch::run_batch;
pub use cases::Factor;
use columns::Columns;
pub use definition::Kept;
use definition::{Definition, RunId};
use folder::Folder;
pub use overview::Overview;
use pending::Pending;
use pool::Pool;
use progress::Progress;
pub(crate) use slurm::work_as_task;
pub(crate) use worker::work;

use crate::write::unwritable;
use crate::{Error, ErrorKind, Launcher, Result, Scenario, Sinks, Value};

const MOST_CASES: u64 = 10_000_000;
const MOST_RUNS: u64 = 1_000_000_000;
/// A signal for a whole job reaches its processes one by one. A death is a run's failure only if the
/// process that has seen it is still there after so long.
const SIGNAL_LAG: Duration = Duration::from_millis(300);

fn too_many() -> Error {
    Error::new(
        ErrorKind::Limit,
        format!("a sweep has at most {MOST_CASES} cases and {MOST_RUNS} runs"),
    )
}

/// What to sweep a scenario over.
#[expect(missing_docs, reason = "the fields are the command's flags")]
pub struct Options {
    /// Each is a `PATH=VALUE`.
    pub set: Vec<String>,
    pub factors: Vec<Factor>,
    pub replications: u64,
    pub inputs: Option<PathBuf>,
    pub keep: Vec<Kept>,
    pub watch: Vec<String>,
    pub timeout: Option<Duration>,
    pub fresh: bool,
}

/// The `PATH=VALUE` that sets a key to this value.
pub fn assignment(path: &str, value: &Value) -> Result<String> {
    Ok(format!("{path}={}", literal::of(path, value)?))
}

/// A sweep that has its folder to itself. Where a method takes `poll`, that is called often, and an error
/// from it ends the work.
pub struct Sweep {
    launcher: Launcher,
    definition: Definition,
    folder: Folder,
    pending: Pending,
    progress: Progress,
    batches: Batches,
    /// How many of its runs were finished before it was opened.
    pub(crate) earlier: u64,
}

const LOOK: Duration = Duration::from_millis(100);

impl Sweep {
    /// Begins a sweep in `folder`, or goes on with it. With `retry`, runs that have failed are pending.
    pub fn open(
        launcher: Launcher,
        scenario: &Scenario,
        options: Options,
        folder: &Path,
        retry: bool,
    ) -> Result<Self> {
        let mut definition = Definition::new(scenario, options)?;
        // So that a sweep which is refused leaves no folder.
        let is_begun = folder::is_begun(folder)?;
        if !is_begun {
            definition.loaded = check(&launcher, &definition)?;
        }
        let folder = Folder::claim(folder)?;
        if folder.check_owner(&definition)? {
            definition.loaded = folder::definition(&folder.path)?.loaded;
        } else if is_begun {
            definition.loaded = check(&launcher, &definition)?;
            folder.clear()?;
        }
        folder.define(&definition)?;
        let (pending, failed) = Pending::of(&folder.path, &definition, retry)?;
        let earlier = definition.runs() - pending.count();
        if earlier < definition.runs() {
            outputs::remove(&folder.path)?;
        }
        let progress = Progress::new(&folder.path, definition.runs(), (earlier, failed))?;
        Ok(Self {
            launcher,
            definition,
            folder,
            pending,
            progress,
            batches: Batches::new(),
            earlier,
        })
    }

    /// Makes the pending runs on this machine, by default as many at a time as it has cores.
    pub fn run(&mut self, jobs: Option<usize>, poll: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        let Self { launcher, definition, folder: Folder { path, .. }, pending, progress, .. } =
            self;
        let jobs =
            jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, Into::into));
        let pool = Pool { launcher, definition, sweep: path, files: path, jobs, budget: None };
        let mut poll = || progress.look(LOOK, definition, launcher).and_then(|()| poll());
        while !pool.run(pending.indices(), &mut poll)? {
            *pending = Pending::of(path, definition, false)?.0;
        }
        Ok(())
    }

    /// The next task for [`run_batch`]. There is none for now if enough of them are out.
    pub fn next_batch(&mut self) -> Result<Option<Vec<u8>>> {
        self.progress.look(LOOK, &self.definition, &self.launcher)?;
        self.batches.next(&self.folder.path, &self.definition, &self.pending)
    }

    /// Keeps the rows that a task has returned.
    pub fn add_batch(&mut self, answer: &[u8]) -> Result<()> {
        self.batches.add(&self.folder.path, answer)
    }

    /// For a caller that would make the pending runs in another way.
    pub fn refuse_under_slurm(&self) -> Result<()> {
        slurm::job_under_way(&self.folder.path)?.map_or(Ok(()), |job| {
            Err(Error::invalid(format!("job {job} of Slurm is still making this sweep's runs"))
                .with_help(format!("follow it with `--slurm`, or end it with `scancel {job}`")))
        })
    }

    /// Returns the job that has the pending runs, and its tasks if it has been submitted just now.
    pub(crate) fn submit(
        &self,
        tasks: Option<usize>,
        retry: bool,
        options: &[String],
    ) -> Result<Option<(String, Option<u64>)>> {
        if let Some(job) = slurm::job_under_way(&self.folder.path)? {
            return Ok(Some((job, None)));
        }
        // A job may have ended since they were counted.
        let (pending, _) = Pending::of(&self.folder.path, &self.definition, retry)?;
        let submit = || slurm::submit(&self.launcher, &self.folder.path, &pending, tasks, options);
        Ok((pending.count() > 0).then(submit).transpose()?.map(|(job, tasks)| (job, Some(tasks))))
    }

    pub(crate) fn follow(&mut self, job: &str, poll: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        let Self { launcher, definition, folder, progress, .. } = self;
        // Each look opens every task's file on a shared disk.
        let mut poll = || progress.look(30 * LOOK, definition, launcher).and_then(|()| poll());
        slurm::follow(&folder.path, job, &mut poll)
    }

    /// Writes the tables and the page, or only a partial table while runs are missing.
    pub fn finish(&self) -> Result<Overview> {
        self.progress.bar.finish_and_clear();
        outputs::write(&self.folder.path, &self.definition)
    }

    /// The names of the table's columns, and its rows. An empty cell is null.
    pub fn table(&self) -> Result<(Vec<String>, Vec<Vec<Value>>)> {
        let (definition, path) = (&self.definition, &self.folder.path);
        let columns = Columns::of(path, definition)?;
        let names = definition.paths().chain(columns::FIXED).map(String::from);
        let names = Vec::from_iter(names.chain(columns.names.iter().cloned()));
        let mut rows = Vec::new();
        journal::merge(path, |row| {
            let Some(RunId { case, replication }) = definition.index(row.run).map(|_| row.run)
            else {
                return Ok(());
            };
            let varied = definition
                .values(case)
                .map(|(_, it)| if it.is_empty() { Value::Null } else { literal::value(it) });
            let fixed = [
                Value::Int(replication as i64),
                Value::Int(definition.seed(replication) as i64),
                if row.failure.is_some() { "failed" } else { "ok" }.into(),
                row.failure.as_ref().map_or(Value::Null, |failure| failure.error.as_str().into()),
            ];
            let number = |cell: &str| {
                cell.parse().map(Value::Int).or(cell.parse().map(Value::Float)).unwrap_or_default()
            };
            rows.push(
                varied.chain(fixed).chain(columns.cells(&row).into_iter().map(number)).collect(),
            );
            Ok(())
        })?;
        Ok((names, rows))
    }
}

/// Tries the sweep, and returns the files that its hosts have loaded for that.
fn check(launcher: &Launcher, definition: &Definition) -> Result<sources::Sources> {
    let listing = tempfile::NamedTempFile::new()
        .map_err(|error| unwritable(&std::env::temp_dir(), &error))?;
    let mut launcher = launcher.clone();
    launcher.listing = Some(listing.path().into());
    try_cases(&launcher, definition)?;
    sources::Sources::listed(listing.path(), definition.folder())
}

/// Refuses a sweep of which no case that is tried gets as far as its first cycle.
fn try_cases(launcher: &Launcher, definition: &Definition) -> Result<()> {
    let (base, mut first) = (definition.base()?, None);
    for case in definition.samples() {
        let (outer, limit) = (launcher.monitor.clone(), definition.timeout);
        let monitor = crate::Monitor::new().on_wait(move |host, waited| {
            match limit.is_some_and(|it| waited > it) {
                true => Err(Error::new(ErrorKind::Interrupted, "it is left to the run itself")),
                false => outer.waiting(host, Instant::now()),
            }
        });
        let quiet = launcher.clone().monitor(monitor).on_output(|_, _| {});
        match worker::prepare(
            quiet,
            definition,
            &base,
            RunId { case, replication: 1 },
            Sinks::default(),
        ) {
            Err(error) if error.kind() != ErrorKind::Interrupted => _ = first.get_or_insert(error),
            // How its hosts end is for a run to tell.
            other => {
                return crate::release::checked(other).or(Ok(())).and(launcher.monitor.check());
            }
        }
    }
    first.map_or(Ok(()), Err)
}

/// The command that makes each of these rows by itself, where the first is 1.
pub(crate) fn commands(
    given: Result<(Scenario, Options), &Path>,
    row: Option<u64>,
) -> Result<impl Iterator<Item = String> + use<>> {
    let definition = match given {
        Ok((scenario, options)) => Definition::new(&scenario, options)?,
        Err(folder) => folder::definition(folder).and_then(|it| it.check_files().map(|()| it))?,
    };
    let rows = match row {
        Some(row) if !(1..=definition.runs()).contains(&row) => {
            return Err(Error::invalid(format!("there is no row {row}"))
                .with_help(format!("the rows are 1 to {}", definition.runs())));
        }
        Some(row) => row - 1..row,
        None => 0..definition.runs(),
    };
    Ok(rows.map(move |index| definition.command(definition.run(index))))
}
