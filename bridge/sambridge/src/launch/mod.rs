//! Starts hosts, and connects to them.

pub(crate) mod handshake;
mod process;
mod spec;

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use handshake::Letter;
use process::Process;
pub use spec::HostSpec;
use spec::Kind;

use crate::{Catalogue, ConnectOptions, Connection, Error, ErrorKind, Monitor, Plan, Result};
use crate::{Scenario, Token, Transport, builtin, limits};

type OnOutput = dyn Fn(&str, &str) + Send + Sync;

const STARTUP: Duration = Duration::from_secs(60);

/// Turns a scenario into a [`Plan`], starting its hosts on the way.
#[derive(Clone)]
pub struct Launcher {
    pub(crate) catalogue: Catalogue,
    pub(crate) monitor: Monitor,
    transport: Transport,
    sambridge: Vec<OsString>,
    interpreter: OsString,
    on_output: Arc<OnOutput>,
}

impl Default for Launcher {
    fn default() -> Self {
        Self {
            catalogue: builtin::catalogue(),
            monitor: Monitor::new(),
            transport: Transport::Auto,
            sambridge: vec!["sambridge".into()],
            interpreter: "python3".into(),
            on_output: Arc::new(print_output),
        }
    }
}

pub(crate) fn print_output(host: &str, line: &str) {
    let _ = std::io::stderr().write_all(format!("[{host}] {line}\n").as_bytes());
}

impl Launcher {
    /// A launcher that has the built-in types for the run's own process.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds types for the models that have no `host`.
    pub fn types(mut self, catalogue: Catalogue) -> Self {
        self.catalogue = self.catalogue.merge(catalogue);
        self
    }

    /// Which way frames may travel.
    pub fn transport(self, transport: Transport) -> Self {
        Self { transport, ..self }
    }

    /// What can interrupt the run. One monitor serves one run, since a failure stays with it.
    pub fn monitor(self, monitor: Monitor) -> Self {
        Self { monitor, ..self }
    }

    /// How to start the `sambridge` command, which serves a host that has no keys. By default it is
    /// looked for on the `PATH`.
    pub fn sambridge_command(self, words: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self { sambridge: words.into_iter().map(Into::into).collect(), ..self }
    }

    /// The interpreter for Python hosts that name none. By default, `python3`.
    pub fn interpreter(self, interpreter: impl Into<OsString>) -> Self {
        Self { interpreter: interpreter.into(), ..self }
    }

    /// Has `callback` called, from another thread, with a host's name and each line that the host
    /// prints. By default they go to standard error.
    pub fn on_output(self, callback: impl Fn(&str, &str) + Send + Sync + 'static) -> Self {
        Self { on_output: Arc::new(callback), ..self }
    }

    /// Does everything short of initializing the models: starts the hosts that have any, creates
    /// the models, and checks every coupling.
    pub fn prepare(self, scenario: &Scenario) -> Result<Plan> {
        scenario.prepare(&self)
    }

    /// Starts or reaches one host. One that is started stops when the connection closes.
    pub fn connect(&self, name: &str, host: &HostSpec) -> Result<Connection> {
        self.begin(name, host)?.connect()
    }

    /// Starts a host, without waiting for it.
    pub(crate) fn begin(&self, name: &str, host: &HostSpec) -> Result<Starting> {
        let mut options = ConnectOptions::default();
        options.name = Some(name.into());
        options.transport = self.transport;
        options.monitor = self.monitor.clone();
        options.deadline = host.deadline;
        options.silence = host.silence.unwrap_or(options.silence);
        let words = match &host.kind {
            Kind::Address(address) => {
                options.wait = host.wait.unwrap_or(options.wait);
                return Ok(Starting { place: Place::Address(address.clone()), options });
            }
            Kind::Builtin => [&self.sambridge[..], &["serve".into()]].concat(),
            Kind::Command(words) => words.clone(),
            Kind::Python(target) => self.python_command(host.interpreter.as_deref(), target),
        };
        let letter = Letter { token: Token::random()? };
        let process = self.spawn(name, host, &words, &letter)?;
        (options.token, options.supervised) = (Some(letter.token), true);
        // It listens before it says that it is ready.
        options.wait = Duration::ZERO;
        Ok(Starting { place: Place::Process(process, host.wait.unwrap_or(STARTUP)), options })
    }

    /// The words that have Python serve a file or a module.
    pub(crate) fn python_command(
        &self,
        interpreter: Option<&OsStr>,
        target: &OsStr,
    ) -> Vec<OsString> {
        let interpreter = interpreter.unwrap_or(&self.interpreter);
        [interpreter, "-m".as_ref(), "sambridge".as_ref(), "serve".as_ref(), target]
            .map(Into::into)
            .into()
    }

    fn spawn(
        &self,
        name: &str,
        host: &HostSpec,
        words: &[OsString],
        letter: &Letter,
    ) -> Result<Process> {
        let refusal = |why: String| {
            Error::new(ErrorKind::Host, format!("host `{name}` could not be started\n{why}"))
                .on_host(name)
        };
        let (program, arguments) =
            words.split_first().ok_or_else(|| refusal("its command is empty".into()))?;
        let depth = handshake::depth() + 1;
        if depth > limits::HOST_DEPTH {
            let why = format!("hosts start hosts deeper than the limit of {}", limits::HOST_DEPTH);
            return Err(refusal(why).with_help("does a scenario serve itself?"));
        }
        // What the scenario names counts from its folder, and what the launcher was given from ours.
        let ours =
            matches!((&host.kind, &host.interpreter), (Kind::Builtin | Kind::Python(_), None));
        let folder = host.folder.as_deref().unwrap_or(Path::new("."));
        let path = locate(if ours { Path::new(".") } else { folder }, program.as_ref());
        let mut command = Command::new(&path);
        command.args(arguments).current_dir(folder).env(handshake::LAUNCHED, depth.to_string());
        // Or what a Python model printed last would be lost in a crash.
        command.env("PYTHONUNBUFFERED", "1");
        Process::spawn(name, command, letter, self.monitor.clone(), self.on_output.clone()).map_err(
            |error| {
                let help = match (&host.kind, error.kind()) {
                    (Kind::Builtin, _) => {
                        "a host with no keys needs the `sambridge` command: install it".into()
                    }
                    (_, std::io::ErrorKind::NotFound) if path.is_absolute() => {
                        "has it been built or installed?".into()
                    }
                    (_, std::io::ErrorKind::NotFound) if folder.join(&path).is_file() => {
                        format!(
                            "a bare name is looked for on the PATH: write `./{}`",
                            path.display()
                        )
                    }
                    _ => String::new(),
                };
                refusal(format!("`{}`: {error}", path.display())).with_help(help)
            },
        )
    }
}

/// A bare name is left for the `PATH`. Anything else counts from `folder`.
fn locate(folder: &Path, program: &Path) -> PathBuf {
    if program.parent() == Some(Path::new("")) {
        return program.into();
    }
    std::path::absolute(folder.join(program)).unwrap_or_else(|_| program.into())
}

/// A host that is on its way up.
pub(crate) struct Starting {
    place: Place,
    options: ConnectOptions,
}

enum Place {
    Address(String),
    /// With how long it may take to be ready.
    Process(Process, Duration),
}

impl Starting {
    pub fn connect(self) -> Result<Connection> {
        match self.place {
            Place::Address(address) => Connection::connect_with(&address, self.options),
            Place::Process(process, wait) => {
                let connection = Connection::connect_with(&process.address(wait)?, self.options)?;
                connection.keep(process);
                Ok(connection)
            }
        }
    }
}
