//! The command line, for the `sambridge` command and for the `main` of a host.

mod args;
mod checkpoints;
mod console;
mod describe;
mod files;
mod live;
mod run;
mod secrets;
mod serve;
#[cfg(feature = "service")]
mod service;
mod summary;
mod sweep;
mod types;
mod verify;

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::process::ExitCode;

use args::{Cli, Command, HostArgs, Notation};
use clap::{CommandFactory, Parser};
pub(crate) use summary::count;

use crate::write::diagram::Diagram;
use crate::{Catalogue, Error, ErrorKind, Host, Launcher, Result};

/// How a command ended. It converts to the process's [`ExitCode`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(u8);

impl Status {
    const DONE: Self = Self(0);
    const FAILED: Self = Self(1);
    const REFUSED: Self = Self(2);
    const INTERRUPTED: Self = Self(130);
    /// What a shell reports for a command that SIGPIPE has ended.
    const READER_GONE: Self = Self(141);

    /// The exit status.
    pub fn code(self) -> u8 {
        self.0
    }

    /// Prints the error, and returns this status unless the error is an interruption.
    fn after(self, error: &Error) -> Self {
        let (status, prefix) = match error.kind() {
            ErrorKind::Interrupted => (Self::INTERRUPTED, ""),
            _ => (self, "error: "),
        };
        let _ = writeln!(io::stderr(), "{prefix}{error}");
        status
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        status.0.into()
    }
}

type PythonLoader = dyn Fn(&OsStr) -> Result<Catalogue>;

/// The `sambridge` command. It takes over the handling of signals, so a process runs it once.
#[doc(hidden)]
pub struct Program {
    launcher: Launcher,
    python: Option<Box<PythonLoader>>,
}

impl Program {
    /// The command, with `launcher` for its runs.
    pub fn new(launcher: Launcher) -> Self {
        Self { launcher, python: None }
    }

    /// How `serve` loads a Python file or module, in a process that is a Python interpreter.
    #[doc(hidden)]
    pub fn python(self, load: impl Fn(&OsStr) -> Result<Catalogue> + 'static) -> Self {
        Self { python: Some(Box::new(load)), ..self }
    }

    /// Runs the command. The first argument is the program's name.
    pub fn run(self, args: impl IntoIterator<Item = impl Into<OsString>>) -> Status {
        let args: Vec<OsString> = args.into_iter().map(Into::into).collect();
        match Cli::try_parse_from(&args).map(|cli| cli.command) {
            Err(error) => usage(&error),
            Ok(Command::Run(args)) => run::run(self.launcher, &args),
            Ok(Command::Sweep(args)) => sweep::sweep(self.launcher, &args),
            Ok(Command::SweepWorker { sweep, files, journal, parent }) => {
                sweep::ignore_size_limit();
                conclude(crate::sweep::work(self.launcher, &sweep, &files, journal, parent))
            }
            Ok(Command::SweepTask { sweep, tasks, task }) => {
                conclude(crate::sweep::work_as_task(&self.launcher, &sweep, tasks, task))
            }
            Ok(Command::Check(args)) => run::check(self.launcher, &args),
            Ok(Command::Graph { scenario, format }) => answer(
                scenario
                    .load(&self.launcher)
                    .and_then(|scenario| Diagram::of_scenario(&scenario))
                    .map(|diagram| match format {
                        Notation::Graphviz => diagram.to_graphviz(),
                        Notation::Mermaid => diagram.to_mermaid(),
                    }),
            ),
            Ok(Command::Convert { file, out, dt }) => {
                answer(files::convert(&self.launcher, &file, dt, out.as_deref()))
            }
            Ok(Command::Types(args)) => answer(types::types(&args)),
            #[cfg(feature = "service")]
            Ok(Command::Web(command)) => command.run(&self.launcher),
            #[cfg(not(feature = "service"))]
            Ok(Command::Service { .. }) => Status::REFUSED.after(
                &Error::invalid("this program is built without the service")
                    .with_help("install the Python package, or give cargo `--features service`"),
            ),
            Ok(Command::Verify(args)) => verify::verify(self.launcher, &args),
            Ok(Command::Serve { file, host }) => {
                conclude(serve::serve(self, file.as_deref(), &host, &args))
            }
            Ok(Command::Describe { address, credentials }) => {
                answer(credentials.load().and_then(|shown| describe::describe(&address, shown)))
            }
            Ok(Command::Credentials { folder, names }) => {
                answer(secrets::generate(&folder, &names))
            }
            Ok(Command::Completions { shell }) => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "sambridge", &mut script);
                print(&String::from_utf8_lossy(&script))
            }
        }
    }
}

/// The whole `main` of a host: reads the options of `sambridge serve` from `args`, whose first is
/// the program's name, then does as [`Host::serve`] and prints any error.
///
/// ```no_run
/// use sambridge::{Catalogue, ModelType, builtin::Processor};
///
/// fn main() -> std::process::ExitCode {
///     let slow = ModelType::new("Slow", |params| Ok(Processor::new(params.get_or("time", 60.0)?)));
///     sambridge::cli::serve(Catalogue::new().with(slow), std::env::args_os()).into()
/// }
/// ```
pub fn serve(catalogue: Catalogue, args: impl IntoIterator<Item = impl Into<OsString>>) -> Status {
    match HostArgs::try_parse_from(args.into_iter().map(Into::<OsString>::into)) {
        Ok(args) => conclude(args.host(catalogue).and_then(Host::serve)),
        Err(error) => usage(&error),
    }
}

fn is_scenario(file: &std::path::Path) -> bool {
    file.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"))
}

fn answer(text: Result<String>) -> Status {
    text.map_or_else(|error| Status::REFUSED.after(&error), |text| print(&text))
}

fn conclude(served: Result<()>) -> Status {
    served.map_or_else(|error| Status::REFUSED.after(&error), |()| Status::DONE)
}

fn usage(error: &clap::Error) -> Status {
    let _ = error.print();
    if error.use_stderr() { Status::REFUSED } else { Status::DONE }
}

/// Writes to standard output, which may be a closed pipe or a full disk.
fn print(text: &str) -> Status {
    let mut out = io::stdout();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Ok(()) => Status::DONE,
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Status::READER_GONE,
        Err(error) => Status::FAILED.after(&Error::new(
            ErrorKind::Io,
            format!("standard output cannot be written: {error}"),
        )),
    }
}
