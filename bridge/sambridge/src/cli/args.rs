//! The grammar of the command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::{Launcher, Result, Scenario, Transport};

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
    /// Do everything short of running: start the hosts, create the models, check the couplings
    Check(ScenarioArgs),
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
    },
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub(super) struct RunArgs {
    #[command(flatten)]
    pub scenario: ScenarioArgs,
    /// Run the events up to and including this time, in place of the scenario's `until`
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    pub until: Option<f64>,
    /// Write every message to FILE: JSON Lines, CSV if it ends in .csv, or `-` for standard output
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct ScenarioArgs {
    /// The scenario file
    #[arg(value_name = "SCENARIO")]
    pub path: PathBuf,
    /// Change a key of the scenario, as in `proc.time=3` or `hosts.lab.address=node1:7400`
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    /// How messages travel to hosts
    #[arg(long, value_enum, default_value_t = TransportArg::Auto)]
    transport: TransportArg,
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
}

impl ScenarioArgs {
    pub fn load(&self) -> Result<Scenario> {
        let mut scenario = Scenario::load(&self.path)?;
        self.set.iter().try_for_each(|assignment| scenario.set_from_text(assignment).map(drop))?;
        Ok(scenario)
    }

    pub fn configure(&self, launcher: Launcher) -> Launcher {
        launcher.transport(match self.transport {
            TransportArg::Auto => Transport::Auto,
            TransportArg::Grpc => Transport::Grpc,
        })
    }
}

impl HostArgs {
    pub fn configure(&self, host: crate::Host) -> crate::Host {
        self.listen.iter().fold(host, crate::Host::listen)
    }
}

fn time(text: &str) -> Result<f64, &'static str> {
    let time = text.parse().ok().filter(|&time: &f64| time >= 0.0);
    time.ok_or("a time is a number of zero or more, with a decimal point, as in 2.5")
}
