//! Hosts and scenarios, as C++ reaches and starts them.

use std::time::Duration;

use cxx::{CxxString, CxxVector};
use sambridge::{ConnectOptions, Credentials, Error, HostSpec, Scenario, Transport};

use crate::catalogue::{Catalogue, os_str, to_params};
use crate::error::Result;
use crate::ffi::bridge::{Field, HostKind, Seconds, Terms};
use crate::model::Instance;

pub struct Connection(sambridge::Connection);

/// An empty `name` is none.
pub fn connect(address: &str, name: &str, grpc: bool, terms: &Terms) -> Result<Box<Connection>> {
    let mut options = ConnectOptions::default();
    options.name = (!name.is_empty()).then(|| name.into());
    options.credentials = credentials(terms)?;
    options.transport = transport(grpc);
    options.wait = duration(&terms.wait, "wait")?.unwrap_or(options.wait);
    options.deadline = duration(&terms.deadline, "deadline")?;
    options.silence = duration(&terms.silence, "silence")?.unwrap_or(options.silence);
    Ok(Box::new(Connection(sambridge::Connection::connect_with(address, options)?)))
}

impl Connection {
    pub fn create(&self, name: &str, params: Vec<Field>) -> Result<Box<Instance>> {
        let proxy = self.0.create(name, to_params(params)).map_err(|error| error.in_model(name))?;
        Ok(Instance::new(proxy, name))
    }
}

/// It serves one call, because its monitor keeps the first failure.
pub struct Launcher(sambridge::Launcher);

pub fn new_launcher(
    types: &Catalogue,
    grpc: bool,
    sambridge_command: &CxxVector<CxxString>,
    interpreter: &CxxString,
) -> Box<Launcher> {
    let launcher = sambridge::Launcher::new()
        .types(types.0.clone())
        .transport(transport(grpc))
        .sambridge_command(sambridge_command.iter().map(os_str))
        .interpreter(os_str(interpreter));
    Box::new(Launcher(launcher))
}

impl Launcher {
    /// `words` is the command, or else the one file or address. An empty `folder` is none.
    pub fn connect(
        &self,
        name: &str,
        kind: HostKind,
        words: &CxxVector<CxxString>,
        launch: &CxxVector<CxxString>,
        folder: &CxxString,
        terms: &Terms,
    ) -> Result<Box<Connection>> {
        let first = words.get(0).map(os_str).unwrap_or_default();
        let mut host = match kind {
            HostKind::Command => HostSpec::command(words.iter().map(os_str)),
            HostKind::Python => HostSpec::python(first),
            HostKind::Address => HostSpec::address(first.to_string_lossy()),
            _ => HostSpec::builtin(),
        };
        host = host.credentials(credentials(terms)?).launch(launch.iter().map(os_str));
        if !folder.is_empty() {
            host = host.folder(os_str(folder));
        }
        host = duration(&terms.wait, "wait")?.into_iter().fold(host, HostSpec::wait);
        host = duration(&terms.deadline, "deadline")?.into_iter().fold(host, HostSpec::deadline);
        host = duration(&terms.silence, "silence")?.into_iter().fold(host, HostSpec::silence);
        Ok(Box::new(Connection(self.0.connect(name, &host)?)))
    }

    pub fn prepare(&self, path: &CxxString, overrides: Vec<Field>) -> Result<Box<Instance>> {
        let path = std::path::Path::new(os_str(path));
        let mut scenario = Scenario::load(path)?;
        for Field { name, value } in overrides {
            scenario.set(&name, value.0)?;
        }
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        Ok(Instance::new(self.0.clone().prepare(&scenario)?.into_model(), &name))
    }
}

/// What is empty has not been given.
fn credentials(terms: &Terms) -> sambridge::Result<Credentials> {
    let Terms { token, token_file, tls_cert, tls_key, tls_ca, tls_name, .. } = terms;
    let mut credentials = Credentials::new();
    if !token.is_empty() {
        credentials = credentials.token(token)?;
    }
    if !token_file.is_empty() {
        credentials = credentials.token_file(token_file)?;
    }
    match (tls_cert.is_empty(), tls_key.is_empty()) {
        (true, true) => {}
        (false, false) => credentials = credentials.identity_files(tls_cert, tls_key)?,
        _ => return Err(Error::invalid("`tls_cert` and `tls_key` are given together")),
    }
    if !tls_ca.is_empty() {
        credentials = credentials.authority_file(tls_ca)?;
    }
    Ok(if tls_name.is_empty() { credentials } else { credentials.host_name(tls_name) })
}

fn transport(grpc: bool) -> Transport {
    if grpc { Transport::Grpc } else { Transport::Auto }
}

fn duration(time: &Seconds, name: &str) -> Result<Option<Duration>> {
    let Seconds { given, seconds } = *time;
    let refusal = |_| Error::invalid(format!("`{name}` cannot be {seconds} seconds"));
    Ok(given.then(|| Duration::try_from_secs_f64(seconds)).transpose().map_err(refusal)?)
}
