//! The grammar of the command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};

use super::checkpoints::CheckpointArgs;
use super::secrets::CredentialArgs;
use super::sweep::SweepArgs;
use crate::{Catalogue, Host, Launcher, Plan, Result, Scenario, Transport, Value};

/// Runs simulation models from different languages and engines as one simulation.
#[derive(Parser)]
#[command(name = "sambridge", bin_name = "sambridge", version)]
#[command(
    after_help = "Exit status: 0 done, 1 the run failed, 2 the input was refused, 130 interrupted."
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run a scenario
    Run(RunArgs),
    /// Run a scenario for many values and seeds, and gather the results
    Sweep(SweepArgs),
    #[command(hide = true)]
    SweepWorker { sweep: PathBuf, files: PathBuf, journal: PathBuf, parent: i32 },
    #[command(hide = true)]
    SweepTask { sweep: PathBuf, tasks: usize, task: usize },
    /// Do everything short of running: start the hosts, create the models, check the couplings
    Check(ScenarioArgs),
    /// Print a scenario's models and couplings as a graph, without starting its hosts
    Graph {
        #[command(flatten)]
        scenario: ScenarioFile,
        /// The language to print it in
        #[arg(long, value_enum, default_value_t = Notation::Graphviz)]
        format: Notation,
    },
    /// Write an SSP system or an FMU as a scenario to edit
    Convert {
        /// A .ssp, .ssd or .fmu file
        file: PathBuf,
        /// Where to write it, if not to standard output
        #[arg(long, value_name = "FILE.toml")]
        out: Option<PathBuf>,
        /// The step of its units, in seconds
        #[arg(long, value_name = "STEP", value_parser = step)]
        dt: Option<f64>,
    },
    /// Offer the built-in types, a Python file's types, or a scenario as one type
    Serve {
        /// A scenario (.toml), or a Python file or module
        file: Option<PathBuf>,
        #[command(flatten)]
        host: HostArgs,
    },
    /// List a host's types, parameters, ports and message types
    Describe {
        /// Where the host listens, as in 127.0.0.1:7400
        #[arg(value_name = "ADDR")]
        address: String,
        #[command(flatten)]
        credentials: CredentialArgs,
    },
    /// Drive models through random legal calls, and report where they break the contract
    Verify(VerifyArgs),
    /// List named message types, write their classes, or register them
    Types(super::types::TypesArgs),
    #[cfg(feature = "service")]
    #[command(flatten)]
    Web(super::service::Command),
    #[cfg(not(feature = "service"))]
    #[command(hide = true, alias = "submit")]
    Service {
        #[arg(allow_hyphen_values = true)]
        _rest: Vec<String>,
    },
    /// Make a certificate, its key and a token for a host that listens beyond loopback
    Credentials {
        /// Where to put the three files
        folder: PathBuf,
        /// The names and addresses under which the host will be reached
        #[arg(value_name = "NAME", required = true)]
        names: Vec<String>,
    },
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Notation {
    #[value(alias = "dot")]
    Graphviz,
    Mermaid,
}

#[derive(Args)]
#[command(group(ArgGroup::new("observer").args(["trace", "table", "report"]).multiple(true)))]
pub(super) struct RunArgs {
    #[command(flatten)]
    pub scenario: ScenarioArgs,
    /// Run the events up to and including this time, duration or date, in place of the scenario's `until`
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    pub until: Option<Value>,
    /// Write every message to FILE: JSON Lines, CSV if it ends in .csv, or `-` for standard output
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Write the numbers in the messages as a table: a row for each time, a column for each number
    #[arg(long, value_name = "FILE.csv")]
    pub table: Option<PathBuf>,
    /// Write every model's result: JSON, or a row for each number if FILE ends in .csv
    #[arg(long, value_name = "FILE.json")]
    pub results: Option<PathBuf>,
    /// Write a page that shows the run: structure, timeline, plots, messages, results, wall time
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Limit the trace, the table and the report to these models or ports, as in `plant` or `*.level`
    #[arg(long, value_name = "PATTERN", requires = "observer")]
    pub watch: Vec<String>,
    /// Write the seconds of work of each model to FILE, for a later run's --balance
    #[arg(long, value_name = "FILE.json")]
    pub profile: Option<PathBuf>,
    /// Take every cycle together, so that no host runs ahead; the results are the same
    #[arg(long)]
    pub lockstep: bool,
    /// Follow the wall clock at FACTOR time units a second [default: 1], and take the scenario's
    /// inputs as JSON lines on standard input
    #[arg(long, value_name = "FACTOR", num_args = 0..=1, default_missing_value = "1")]
    #[arg(value_parser = factor, allow_negative_numbers = true)]
    pub realtime: Option<f64>,
    /// Count a cycle as late if it starts more than this after its time [default: 0.01]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "realtime")]
    pub tolerance: Option<Duration>,
    /// Where to record the live inputs [default: SCENARIO.inputs-N.jsonl in the working folder]
    #[arg(long, value_name = "FILE", requires = "realtime")]
    pub record: Option<PathBuf>,
    /// Play a recording, or any JSON Lines or CSV file of timed inputs, at full speed
    #[arg(long, value_name = "FILE", conflicts_with_all = ["realtime", "record", "tolerance"])]
    pub inputs: Option<PathBuf>,
    #[command(flatten)]
    pub saving: CheckpointArgs,
}

#[derive(Args)]
pub(super) struct VerifyArgs {
    /// A scenario, a host's address, a host's program, or a Python file or module
    pub target: String,
    /// Verify only this type, or this model of a scenario
    #[arg(long = "type", visible_alias = "model", value_name = "NAME")]
    pub only: Option<String>,
    /// Give a parameter, as in `time=3`; for a scenario, change a key as `run` does
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// A message to send to an input port, in JSON; by default they follow from the port's type
    #[arg(long, value_name = "PORT=VALUE")]
    pub input: Vec<String>,
    /// What the random calls follow from
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// How many sequences of calls to try on each model
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    pub sequences: u32,
    /// How many transitions a sequence has
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    pub steps: u32,
    #[command(flatten)]
    pub credentials: CredentialArgs,
}

#[derive(Args)]
pub(super) struct ScenarioFile {
    /// The scenario file, or an FMU or an SSP system
    #[arg(value_name = "SCENARIO")]
    pub path: PathBuf,
    /// The step of an FMU or of an SSP system's units, in seconds
    #[arg(long, value_name = "STEP", value_parser = step)]
    dt: Option<f64>,
    /// Change a key of the scenario, as in `proc.time=3` or `hosts.lab.address=node1:7400`
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
}

#[derive(Args)]
pub(super) struct ScenarioArgs {
    #[command(flatten)]
    pub file: ScenarioFile,
    /// How messages travel to hosts
    #[arg(long, value_enum, default_value_t = TransportArg::Auto)]
    transport: TransportArg,
    /// Spread the hosts over the nodes of the current Slurm allocation
    #[arg(long)]
    slurm: bool,
    /// Spread the models over up to N copies of each host that the run starts, and of the built-in
    /// types
    #[arg(long, short, value_name = "N", value_parser = jobs, allow_negative_numbers = true)]
    jobs: Option<usize>,
    /// Have --jobs share out the work that an earlier run has written with --profile
    #[arg(long, value_name = "FILE.json", requires = "jobs")]
    pub balance: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum TransportArg {
    /// Shared memory on this machine, and gRPC beyond it
    Auto,
    /// Always gRPC
    Grpc,
}

/// Serves simulation models to sambridge.
#[derive(Parser)]
pub(super) struct HostArgs {
    /// Where to listen; port 0 is any free one [default: 127.0.0.1:7400]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Listen beyond loopback without TLS or a token
    #[arg(long)]
    insecure: bool,
    #[command(flatten)]
    credentials: CredentialArgs,
}

impl ScenarioFile {
    pub fn load(&self, launcher: &Launcher) -> Result<Scenario> {
        let mut scenario = launcher.load(&self.path, self.dt)?;
        self.set.iter().try_for_each(|assignment| scenario.set_from_text(assignment).map(drop))?;
        // To Python, that text is true.
        for path in self.set.iter().filter_map(|assignment| assignment.strip_suffix("=False")) {
            eprintln!("warning: `{path}` is set to the text \"False\"; the truth value is `false`");
        }
        Ok(scenario)
    }
}

impl ScenarioArgs {
    pub fn prepare(&self, launcher: Launcher, scenario: &Scenario) -> Result<Plan> {
        let launcher = launcher.transport(match self.transport {
            TransportArg::Auto => Transport::Auto,
            TransportArg::Grpc => Transport::Grpc,
        });
        let launcher = launcher.jobs(self.jobs.unwrap_or(1));
        let launcher =
            self.balance.iter().try_fold(launcher, |it, path| it.balance_by_file(path))?;
        if self.slurm { launcher.slurm()? } else { launcher }.prepare(scenario)
    }
}

impl HostArgs {
    pub fn host(&self, catalogue: Catalogue) -> Result<Host> {
        let host =
            Host::new(catalogue).credentials(self.credentials.load()?).insecure(self.insecure);
        Ok(self.listen.iter().fold(host, Host::listen))
    }
}

pub(super) fn factor(text: &str) -> Result<f64, &'static str> {
    let factor = text.parse().ok().filter(|&factor: &f64| factor > 0.0 && factor.is_finite());
    factor
        .ok_or("a factor is a number above zero, as in 0.5; the scenario goes before `--realtime`")
}

fn step(text: &str) -> Result<f64, &'static str> {
    factor(text).map_err(|_| "a step is a number of seconds above zero, as in 0.01")
}

pub(super) fn jobs(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&jobs| jobs > 0).ok_or("it is a whole number above zero, as in 4")
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("it is a number of seconds, with a decimal point, as in 0.005")
}

pub(super) fn time(text: &str) -> Result<Value, &'static str> {
    let is_for_the_calendar = text.starts_with(|c: char| c.is_ascii_digit())
        && text.contains(|c: char| c.is_alphabetic() || c == '-');
    match text.parse::<f64>() {
        Ok(time) if time >= 0.0 => Ok(time.into()),
        Err(_) if is_for_the_calendar => Ok(text.into()),
        _ => Err(
            "a time is a number of zero or more, with a decimal point, as in 2.5; or `7d`, or a date",
        ),
    }
}
