//! What a host is, before it is started or reached.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::Credentials;

/// A host, as one of a scenario's `[hosts]` tables describes it.
#[derive(Clone, Debug)]
pub struct HostSpec {
    pub(super) kind: Kind,
    pub(super) interpreter: Option<OsString>,
    pub(super) launch: Option<Vec<OsString>>,
    pub(super) credentials: Credentials,
    pub(super) folder: Option<PathBuf>,
    pub(super) wait: Option<Duration>,
    pub(super) deadline: Option<Duration>,
    pub(super) silence: Option<Duration>,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Builtin,
    Command(Vec<OsString>),
    Python(OsString),
    Java { classpath: Vec<String>, classes: Vec<String>, options: Vec<String> },
    Address(String),
}

impl HostSpec {
    fn new(kind: Kind) -> Self {
        Self {
            kind,
            interpreter: None,
            launch: None,
            credentials: Credentials::new(),
            folder: None,
            wait: None,
            deadline: None,
            silence: None,
        }
    }

    /// Another process with the built-in types.
    pub fn builtin() -> Self {
        Self::new(Kind::Builtin)
    }

    /// A program that serves its own types, and its arguments.
    pub fn command(words: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self::new(Kind::Command(words.into_iter().map(Into::into).collect()))
    }

    /// The model classes of a Python file or module.
    pub fn python(file_or_module: impl Into<OsString>) -> Self {
        Self::new(Kind::Python(file_or_module.into()))
    }

    pub(crate) fn java(classpath: Vec<String>, classes: Vec<String>, options: Vec<String>) -> Self {
        Self::new(Kind::Java { classpath, classes, options })
    }

    /// A host that someone else starts.
    pub fn address(address: impl Into<String>) -> Self {
        Self::new(Kind::Address(address.into()))
    }

    /// Whether each connection to it has a new process to itself.
    pub(crate) fn is_started(&self) -> bool {
        !matches!(self.kind, Kind::Address(_))
    }

    /// The files that its own words name, such as its program.
    #[cfg(feature = "cli")]
    pub(crate) fn programs(&self) -> Vec<PathBuf> {
        let words = match &self.kind {
            Kind::Command(words) => words.iter().take(2).map(PathBuf::from).collect(),
            Kind::Python(target) => vec![target.into()],
            Kind::Java { classpath, classes, .. } => {
                let files = classes.iter().map(|class| class.replace('.', "/") + ".class");
                let within = files
                    .flat_map(|file| classpath.iter().map(move |it| Path::new(it).join(&file)));
                within.chain(classpath.iter().map(PathBuf::from)).collect()
            }
            Kind::Builtin | Kind::Address(_) => Vec::new(),
        };
        let paths = words.into_iter().map(|word| self.working_folder().join(word));
        paths.filter(|path| path.is_file()).collect()
    }

    pub(super) fn working_folder(&self) -> &Path {
        self.folder.as_deref().unwrap_or(Path::new("."))
    }

    /// The interpreter of a Python host, or the `java` of a Java host.
    pub fn interpreter(self, interpreter: impl Into<OsString>) -> Self {
        Self { interpreter: Some(interpreter.into()), ..self }
    }

    /// A command that starts the host elsewhere when it is put before the host's own, such as
    /// `ssh NODE`. It has to pass standard input and output on. An empty one keeps the host here.
    pub fn launch(self, prefix: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self { launch: Some(prefix.into_iter().map(Into::into).collect()), ..self }
    }

    /// What to show a host at an address. One that is started gets credentials of its own.
    pub fn credentials(self, credentials: Credentials) -> Self {
        Self { credentials, ..self }
    }

    /// The folder in which the host runs, and from which its paths count.
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// How long it may take to be ready: by default 60 seconds, and 30 at an address.
    pub fn wait(self, wait: Duration) -> Self {
        Self { wait: Some(wait), ..self }
    }

    /// How long one call may take, and its exit after the run. By default there is no limit.
    pub fn deadline(self, deadline: Duration) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// How long it may give no sign of life at all: by default 15 seconds.
    pub fn silence(self, silence: Duration) -> Self {
        Self { silence: Some(silence), ..self }
    }
}
