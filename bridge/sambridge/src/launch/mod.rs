//! Starts hosts, and connects to them.

mod command;
mod descendants;
mod forks;
pub(crate) mod handshake;
mod host;
mod import;
mod process;
mod slurm;
mod spec;
mod starting;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use handshake::Letter;
pub use host::Host;
use process::{Logins, Process};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
pub use spec::HostSpec;
use spec::Kind;
use starting::{Place, Starting};

use crate::{Catalogue, ConnectOptions, Connection, Error, ErrorKind, Monitor, Result};
use crate::{Credentials, Text, Transport, builtin, limits};

type OnOutput = dyn Fn(&str, &str) + Send + Sync;

const STARTUP: Duration = Duration::from_secs(60);

/// Turns a scenario into a [`Plan`](crate::Plan), starting its hosts on the way.
#[derive(Clone)]
pub struct Launcher {
    pub(crate) catalogue: Catalogue,
    /// The names in it that do not stand for the built-in types.
    pub(crate) added_types: BTreeSet<Text>,
    pub(crate) jobs: usize,
    pub(crate) work: Option<Arc<BTreeMap<Text, Duration>>>,
    pub(crate) monitor: Monitor,
    /// Whether to say on a terminal whose exit is waited for. The command has its progress line.
    pub(crate) announces_waits: bool,
    saves_on_signals: bool,
    /// With these, the Python hosts on this machine are forked.
    pub(crate) forks: Option<forks::ForkServers>,
    /// Where those list the user's files that they have loaded.
    pub(crate) listing: Option<std::path::PathBuf>,
    transport: Transport,
    pub(crate) sambridge: Vec<OsString>,
    interpreter: OsString,
    on_output: Arc<OnOutput>,
    slurm: Option<slurm::Allocation>,
    logins: Logins,
}

impl Default for Launcher {
    fn default() -> Self {
        Self {
            catalogue: builtin::catalogue(),
            added_types: BTreeSet::new(),
            jobs: 1,
            work: None,
            monitor: Monitor::new(),
            announces_waits: true,
            saves_on_signals: false,
            forks: None,
            listing: None,
            transport: Transport::Auto,
            sambridge: vec!["sambridge".into()],
            interpreter: "python3".into(),
            on_output: Arc::new(print_output),
            slurm: None,
            logins: Logins::default(),
        }
    }
}

pub(crate) fn print_output(host: &str, line: &str) {
    let _ = std::io::stderr().write_all(format!("[{host}] {line}\n").as_bytes());
}

/// Each host takes about ten file descriptors, so the usual soft limit would end at a hundred hosts.
/// It is raised only as needed, since hosts inherit it and some programs rely on a low one.
fn make_room_for_a_host() {
    const RESERVE: u64 = 64;
    static BEGUN: AtomicU64 = AtomicU64::new(0);
    let needed = RESERVE + 16 * (BEGUN.fetch_add(1, Relaxed) + 1);
    let limit = getrlimit(Resource::Nofile);
    if limit.current.is_some_and(|current| current < needed) {
        let current = Some(needed.min(limit.maximum.unwrap_or(needed)));
        let _ = setrlimit(Resource::Nofile, Rlimit { current, ..limit });
    }
}

/// Says what to do about an error that comes of having no file descriptor left. By now its cause is
/// only text.
pub(crate) fn name_the_limit(error: Error) -> Error {
    let cause = std::io::Error::from(rustix::io::Errno::MFILE).to_string();
    if !error.message().contains(&cause) {
        return error;
    }
    error.with_help(
        "each host takes about ten file descriptors: raise their limit (`ulimit -n`, up to \
         `ulimit -Hn`), or put the models on fewer hosts",
    )
}

impl Launcher {
    /// A launcher that has the built-in types for the run's own process.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds types for the models that have no `host`.
    pub fn types(mut self, catalogue: Catalogue) -> Self {
        self.added_types.extend(catalogue.types().map(|ty| ty.info().name.clone()));
        self.catalogue = self.catalogue.merge(catalogue);
        self
    }

    /// Spreads the models of each host that it starts over up to `jobs` copies of that host, and so
    /// the built-in types of the run's own process. A loop with no delay stays together.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// Has [`jobs`](Self::jobs) share out the [work](crate::Report::work) that an earlier run has
    /// measured. By default all models count the same.
    pub fn balance(self, work: BTreeMap<Text, Duration>) -> Self {
        Self { work: Some(Arc::new(work)), ..self }
    }

    /// The same for the work in a file that a run has written as its profile.
    #[doc(hidden)]
    pub fn balance_by_file(self, path: &Path) -> Result<Self> {
        Ok(self.balance(crate::read::profile::read(path)?))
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

    /// Starts the hosts on the nodes of the current Slurm allocation in turn, through `srun`. A
    /// host with a [`launch`](HostSpec::launch) of its own keeps that. Fails outside an allocation.
    pub fn slurm(self) -> Result<Self> {
        Ok(Self { slurm: Some(slurm::Allocation::current()?), ..self })
    }

    /// Has the hosts outlast the signals on which the run saves, since those often reach a whole job.
    #[doc(hidden)]
    pub fn saves_on_signals(self, saves_on_signals: bool) -> Self {
        Self { saves_on_signals, ..self }
    }

    /// Says something about a host, where its own lines go.
    pub(crate) fn tell(&self, host: &str, line: &str) {
        (self.on_output)(host, line);
    }

    /// Starts or reaches one host. One that is started stops when the connection closes, which
    /// waits for its exit. A bad end is printed on standard error, and stays with the monitor.
    pub fn connect(&self, name: &str, host: &HostSpec) -> Result<Connection> {
        self.begin(name, host)?.connect()
    }

    /// Starts a host, without waiting for it.
    pub(crate) fn begin(&self, name: &str, host: &HostSpec) -> Result<Starting> {
        make_room_for_a_host();
        let mut options = ConnectOptions::default();
        options.name = Some(name.into());
        options.transport = self.transport;
        options.monitor = self.monitor.clone();
        options.deadline = host.deadline;
        options.silence = host.silence.unwrap_or(options.silence);
        let words = match &host.kind {
            Kind::Address(address) => {
                options.wait = host.wait.unwrap_or(options.wait);
                options.credentials = host.credentials.clone();
                return Ok(Starting { place: Place::Address(address.clone()), options });
            }
            Kind::Builtin => [&self.sambridge[..], &["serve".into()]].concat(),
            Kind::Command(words) => words.clone(),
            Kind::Python(target) => self.python_command(host.interpreter.as_deref(), target),
            Kind::Java { classpath, classes, options } => {
                // The host answers signals itself, has no screen, and leaves no file if it is killed.
                let ours =
                    ["-Xrs", "-Djava.awt.headless=true", "-XX:-UsePerfData"].map(String::from);
                let main = ["-cp".into(), classpath.join(":"), "sambridge.Host".into()];
                let words =
                    [&ours[..], options, &main, classes].concat().into_iter().map(Into::into);
                [host.interpreter.clone().unwrap_or("java".into())]
                    .into_iter()
                    .chain(words)
                    .collect()
            }
        };
        let prefix = host.launch.clone().or_else(|| Some(self.slurm.as_ref()?.prefix(name)));
        let prefix = prefix.unwrap_or_default();
        let (token, afar) = (Credentials::generate_token()?, !prefix.is_empty());
        let letter = Letter { token, afar, saves_on_signals: self.saves_on_signals };
        options.wait = host.wait.unwrap_or(STARTUP);
        let spawn = || self.spawn(name, host, &prefix, words, &letter).map_err(name_the_limit);
        let mut process = match command::runs_ssh(&prefix, host.working_folder()) {
            true => self.logins.in_turn(options.wait, spawn)?,
            false => spawn()?,
        };
        (process.deadline, process.announces_wait) = (host.deadline, self.announces_waits);
        options.credentials = Credentials::new().token(&letter.token)?;
        // `mpirun` takes two seconds to report an exit.
        options.exit_lag = Some(Duration::from_secs(if letter.afar { 4 } else { 1 }));
        Ok(Starting { place: Place::Process(process), options })
    }

    /// The words that have Python serve a file or a module.
    pub(crate) fn python_command(
        &self,
        interpreter: Option<&OsStr>,
        target: &OsStr,
    ) -> Vec<OsString> {
        let interpreter = interpreter.unwrap_or(&self.interpreter);
        // So that it is not taken for an option.
        let here = if target.as_encoded_bytes().starts_with(b"-") { "." } else { "" };
        let target = std::path::Path::new(here).join(target);
        [interpreter, "-m".as_ref(), "sambridge".as_ref(), "serve".as_ref(), target.as_os_str()]
            .map(Into::into)
            .into()
    }

    fn spawn(
        &self,
        name: &str,
        host: &HostSpec,
        prefix: &[OsString],
        mut words: Vec<OsString>,
        letter: &Letter,
    ) -> Result<Process> {
        let refusal = |why: String| {
            Error::new(ErrorKind::Host, format!("host `{name}` could not be started\n{why}"))
                .on_host(name)
        };
        let program = words.first_mut().ok_or_else(|| refusal("its command is empty".into()))?;
        let depth = handshake::depth() + 1;
        if depth > limits::HOST_DEPTH {
            let why = format!("hosts start hosts deeper than the limit of {}", limits::HOST_DEPTH);
            return Err(refusal(why).with_help("does a scenario serve itself?"));
        }
        // What the scenario names counts from its folder, and what the launcher was given from ours.
        let ours =
            matches!((&host.kind, &host.interpreter), (Kind::Builtin | Kind::Python(_), None));
        let folder = host.working_folder();
        *program =
            command::locate(if ours { Path::new(".") } else { folder }, program.as_ref()).into();
        let mut command = command::assemble(prefix, words, folder, depth);
        crate::oversight::VARIABLES.iter().for_each(|name| _ = command.env_remove(name));
        let listing = self.listing.as_ref().filter(|_| prefix.is_empty());
        command.envs(listing.map(|file| ("SAMBRIDGE_LIST_SOURCES", file)));
        let path = Path::new(command.get_program()).to_owned();
        let forks = self
            .forks
            .as_ref()
            .filter(|_| matches!(host.kind, Kind::Python(_)) && prefix.is_empty());
        Process::spawn(name, command, forks, letter, self.monitor.clone(), self.on_output.clone())
            .map_err(|error| {
                let help = match error.kind() {
                    std::io::ErrorKind::NotFound
                        if matches!(host.kind, Kind::Java { .. }) && prefix.is_empty() =>
                    {
                        "install Java 17 or later, or name its `java` as the host's `interpreter`"
                            .into()
                    }
                    std::io::ErrorKind::NotFound
                        if path.is_relative() && folder.join(&path).is_file() =>
                    {
                        format!(
                            "a bare name is looked for on the PATH: write `./{}`",
                            path.display()
                        )
                    }
                    std::io::ErrorKind::NotFound if path.components().count() == 1 => {
                        "has it been built or installed? A bare name is looked for on the PATH"
                            .into()
                    }
                    std::io::ErrorKind::NotFound => "has it been built or installed?".into(),
                    _ => String::new(),
                };
                refusal(format!("`{}`: {error}", path.display())).with_help(help)
            })
    }
}
