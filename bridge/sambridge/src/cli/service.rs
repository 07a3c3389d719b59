//! `sambridge service` and `submit`, and the commands by which a service runs an experiment.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use clap::{Args, Subcommand};
use indicatif::ProgressBar;
use sambridge_core::suggest;

use super::args::{ScenarioFile, factor, jobs, time};
use super::secrets::CredentialArgs;
use super::{Status, conclude, print};
use crate::service::{self, Client, Options, Request, Rules, Submission, SweepRequest};
use crate::{Error, ErrorKind, Launcher, Result, Scenario, Value};

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run experiments that are sent over HTTP, and keep a group's message types
    Service(ServiceArgs),
    /// Send a scenario with its files to a service, follow it, and fetch its results
    Submit(Box<SubmitArgs>),
    #[command(hide = true)]
    Experiment {
        folder: PathBuf,
        #[command(flatten)]
        rules: Rules,
        #[arg(long)]
        parent: Option<i32>,
    },
    #[command(hide = true)]
    Inspect(ScenarioFile),
}

#[derive(Args)]
#[command(mut_arg("token_file", |it| it.required(true)))]
pub(super) struct ServiceArgs {
    /// The folder for the experiments, their results and the types
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Where to listen; port 0 is any free one. Beyond loopback it needs TLS
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7401")]
    listen: String,
    /// Run N experiments at a time [default: the number of cores]
    #[arg(long, short, value_name = "N", value_parser = jobs)]
    jobs: Option<usize>,
    /// Run each as a job of Slurm; the nodes have to see DIR
    #[arg(long)]
    slurm: bool,
    /// An option for sbatch, as in `--sbatch=--time=30`
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, requires = "slurm")]
    sbatch: Vec<String>,
    #[command(flatten)]
    rules: Rules,
    /// The size of one upload
    #[arg(long, value_name = "MIB", default_value_t = 256)]
    upload_limit: u64,
    /// What one upload may unpack to
    #[arg(long, value_name = "MIB", default_value_t = 1024)]
    unpacked_limit: u64,
    #[command(flatten)]
    credentials: CredentialArgs,
}

#[derive(Args, Clone)]
pub(super) struct SubmitArgs {
    /// The service, as in http://127.0.0.1:7401
    url: String,
    /// The scenario file. Without one, it follows the experiment of `--name` and fetches its results
    #[arg(required_unless_present = "name")]
    scenario: Option<String>,
    /// The experiment's name [default: the scenario's, with the time]
    #[arg(long)]
    name: Option<String>,
    /// The workspace that it belongs to
    #[arg(long, value_name = "NAME", default_value = "default")]
    workspace: String,
    /// The folder for the results, which has to be new or empty [default: the experiment's name]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Upload this file or folder too
    #[arg(long, value_name = "PATH")]
    with: Vec<PathBuf>,
    /// Have the service run this in the scenario's folder first
    #[arg(long, value_name = "COMMAND")]
    build: Option<String>,
    /// Change a key of the scenario, as for `run`
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    /// In place of the scenario's `until`
    #[arg(long, value_name = "T", value_parser = time)]
    until: Option<Value>,
    /// Limit the trace, the table and the report to these models or ports
    #[arg(long, value_name = "PATTERN")]
    watch: Vec<String>,
    /// Write no trace and no report
    #[arg(long)]
    no_trace: bool,
    /// Write the numbers in the messages to `table.csv`
    #[arg(long)]
    table: bool,
    /// Play this file of timed inputs
    #[arg(long, value_name = "FILE")]
    inputs: Option<String>,
    /// Follow the wall clock at FACTOR time units a second
    #[arg(long, value_name = "FACTOR", value_parser = factor)]
    realtime: Option<f64>,
    /// As for `run` and `sweep`
    #[arg(long, short, value_name = "N", value_parser = jobs)]
    jobs: Option<usize>,
    /// Make it a sweep over these values
    #[arg(long, value_name = "PATH=VALUES")]
    vary: Vec<String>,
    /// Make it a sweep over the rows of this table
    #[arg(long, value_name = "FILE.csv")]
    cases: Option<String>,
    /// Make it a sweep that runs each case so many times
    #[arg(long, value_name = "N", value_parser = jobs)]
    replications: Option<usize>,
    #[command(flatten)]
    credentials: CredentialArgs,
}

impl Command {
    pub fn run(self, launcher: &Launcher) -> Status {
        match self {
            Self::Service(args) => conclude(args.options(launcher).and_then(service::serve)),
            Self::Submit(args) => {
                args.submit().unwrap_or_else(|error| Status::REFUSED.after(&error))
            }
            Self::Experiment { folder, rules, parent } => {
                let supervised = service::supervise(&folder, &rules, parent, &launcher.sambridge);
                conclude(supervised.map_err(|error| {
                    Error::new(ErrorKind::Io, format!("`{}`: {error}", folder.display()))
                }))
            }
            Self::Inspect(file) => conclude(file.load(launcher).and_then(|it| it.spec().map(drop))),
        }
    }
}

impl ServiceArgs {
    fn options(self, launcher: &Launcher) -> Result<Options> {
        let Self {
            data,
            listen,
            jobs,
            slurm,
            sbatch,
            rules,
            upload_limit,
            unpacked_limit,
            credentials,
        } = self;
        let jobs =
            jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let (credentials, slurm, sambridge) =
            (credentials.load()?, slurm.then_some(sbatch), launcher.sambridge.clone());
        Ok(Options {
            data,
            listen,
            credentials,
            jobs,
            slurm,
            upload_limit,
            unpacked_limit,
            rules,
            sambridge,
        })
    }
}

/// That of the file, or of its folder if the file's says nothing, and the time.
fn new_name(scenario: &Scenario) -> String {
    let stem = scenario.path.file_stem().filter(|stem| *stem != "scenario");
    let stem = stem.or(scenario.folder.file_name()).unwrap_or_default().to_string_lossy();
    let plain = stem.chars().map(|it| if it.is_ascii_alphanumeric() { it } else { '_' }).take(36);
    let now = jiff::Timestamp::try_from(SystemTime::now()).unwrap_or_default();
    let name = format!(
        "{}-{}-{}",
        String::from_iter(plain),
        now.strftime("%Y%m%d-%H%M%S"),
        std::process::id()
    );
    name.trim_start_matches(['_', '-']).into()
}

impl SubmitArgs {
    fn request(&self, scenario: &str) -> Result<Request> {
        let Self {
            mut set, watch, inputs, realtime, jobs, build, vary, cases, replications, ..
        } = self.clone();
        set.extend(
            self.until.as_ref().map(|it| crate::sweep::assignment("until", it)).transpose()?,
        );
        let is_sweep = !vary.is_empty() || cases.is_some() || replications.is_some();
        let sweep = is_sweep.then_some(SweepRequest { vary, cases, replications });
        let (scenario, trace, table) = (scenario.into(), !self.no_trace, self.table);
        Ok(Request { scenario, set, watch, trace, table, inputs, realtime, jobs, build, sweep })
    }

    fn submit(self) -> Result<Status> {
        let load = |path: &String| {
            let (mut scenario, request) = (Scenario::load(path)?, self.request(path)?);
            request.set.iter().try_for_each(|it| scenario.set_from_text(it).map(drop))?;
            Ok::<_, Error>((scenario, request))
        };
        let new = self.scenario.as_ref().map(load).transpose()?;
        let name = self.name.clone().or(new.as_ref().map(|it| new_name(&it.0))).unwrap_or_default();
        let client = Client::new(&self.url, self.credentials.load()?)?;
        let submission = Submission::new(client, &self.workspace, &name)?;
        let out = self.out.clone().unwrap_or_else(|| name.as_str().into());
        let refusal = |why: String| {
            Error::invalid(format!("`{}` {why}", out.display()))
                .with_help("give `--out` a new folder")
        };
        let entries = fs::create_dir_all(&out).and_then(|()| out.read_dir());
        if entries.map_err(|error| refusal(format!("cannot be made: {error}")))?.next().is_some() {
            return Err(refusal("is not empty".into()));
        }
        let again =
            format!("sambridge submit {} --workspace {} --name {name}", self.url, self.workspace);
        let started = new.into_iter().try_for_each(|(scenario, request)| {
            submission.start(&scenario, &self.with, request)?;
            eprintln!("started; it goes on if this command is ended, and `{again}` follows it");
            Ok(())
        });
        let status = started.map(|()| {
            follow(&submission, &out).unwrap_or_else(|error| match error.kind() {
                ErrorKind::Invalid => Status::REFUSED.after(&error),
                _ => Status::FAILED.after(
                    &error.with_help(format!("the service keeps the experiment: `{again}`")),
                ),
            })
        });
        // It goes only if it is still empty.
        let _ = fs::remove_dir(&out);
        status
    }
}

/// Shows what the experiment prints, and then fetches its results.
fn follow(submission: &Submission, out: &Path) -> Result<Status> {
    let (bar, mut last_error, mut lacks_files) = (ProgressBar::new_spinner(), String::new(), false);
    let ended = submission.follow(&mut |kind, data| match (kind, &data["progress"]) {
        ("line", _) => {
            let line = data.as_str().unwrap_or_default();
            line.strip_prefix("error: ").into_iter().for_each(|it| last_error = it.into());
            lacks_files |= line.contains("No such file") || line.contains("No module named");
            bar.suspend(|| eprintln!("{line}"));
        }
        (_, now) if now.is_object() => {
            bar.set_message(format!("{} of {}", now["done"], now["whole"]))
        }
        _ => bar.set_message(data["status"].as_str().unwrap_or_default().to_owned()),
    });
    bar.finish_and_clear();
    let (ended, names) = (ended?, submission.fetch(out)?);
    let listed = suggest::list(names.iter().map(String::as_str));
    let written = (!names.is_empty()).then(|| format!("{listed} written to {}\n", out.display()));
    let status = print(&written.unwrap_or_default());
    let Err(error) = ended else { return Ok(status) };
    // The rest of it has been among the lines.
    let first = error.message().lines().next().unwrap_or_default();
    if first != last_error {
        eprintln!("error: {first}");
    }
    if lacks_files {
        eprintln!("the service has only the files that were uploaded; `--with PATH` adds others");
    }
    Ok(Status::FAILED)
}
