//! The keys of a scenario's host, as Python's keyword arguments.

use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use sambridge::{Credentials, Error, HostSpec, Result};

/// Words are paths too, since that takes both a `str` and a `pathlib.Path`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct HostKeys {
    address: Option<String>,
    command: Option<Vec<PathBuf>>,
    python: Option<PathBuf>,
    interpreter: Option<PathBuf>,
    launch: Option<Vec<PathBuf>>,
    wait: Option<f64>,
    deadline: Option<f64>,
    silence: Option<f64>,
    token_file: Option<PathBuf>,
    tls_ca: Option<PathBuf>,
    tls_cert: Option<PathBuf>,
    tls_key: Option<PathBuf>,
    tls_name: Option<String>,
}

impl HostKeys {
    pub fn spec(&self) -> Result<HostSpec> {
        let mut spec = match (&self.address, &self.command, &self.python) {
            (None, None, None) => HostSpec::builtin(),
            (Some(address), None, None) => {
                HostSpec::address(address).credentials(self.credentials()?)
            }
            (None, Some(words), None) => HostSpec::command(words),
            (None, None, Some(target)) => HostSpec::python(target),
            _ => return Err(Error::invalid("a host has one of `address`, `command` and `python`")),
        };
        self.check_company()?;
        if let Some(interpreter) = &self.interpreter {
            spec = spec.interpreter(interpreter);
        }
        if let Some(prefix) = &self.launch {
            spec = spec.launch(prefix);
        }
        let times = [
            ("wait", self.wait, HostSpec::wait as fn(_, _) -> _),
            ("deadline", self.deadline, HostSpec::deadline),
            ("silence", self.silence, HostSpec::silence),
        ];
        for (key, seconds, set) in times {
            match seconds {
                // Infinity becomes 30 years, which can still be added to a clock.
                Some(time) if time > 0.0 => {
                    spec = set(spec, Duration::from_secs_f64(time.min(1e9)))
                }
                Some(time) => {
                    return Err(Error::invalid(format!("`{key}` cannot be {time} seconds")));
                }
                None => {}
            }
        }
        Ok(spec)
    }

    /// Refuses a key that would have no effect.
    fn check_company(&self) -> Result<()> {
        let files = [&self.token_file, &self.tls_ca, &self.tls_cert, &self.tls_key];
        let secured = files.iter().any(|file| file.is_some()) || self.tls_name.is_some();
        Err(Error::invalid(if self.interpreter.is_some() && self.python.is_none() {
            "`interpreter` goes with `python`"
        } else if self.launch.is_some() && self.address.is_some() {
            "`launch` does not go with `address`"
        } else if secured && self.address.is_none() {
            "credentials go with `address`: a host that is started gets its own"
        } else if self.tls_cert.is_some() != self.tls_key.is_some() {
            "`tls_cert` and `tls_key` go together"
        } else {
            return Ok(());
        }))
    }

    fn credentials(&self) -> Result<Credentials> {
        let mut credentials = Credentials::new();
        if let Some(file) = &self.token_file {
            credentials = credentials.token_file(file)?;
        }
        if let Some(file) = &self.tls_ca {
            credentials = credentials.authority_file(file)?;
        }
        if let (Some(certificate), Some(key)) = (&self.tls_cert, &self.tls_key) {
            credentials = credentials.identity_files(certificate, key)?;
        }
        Ok(match &self.tls_name {
            Some(name) => credentials.host_name(name),
            None => credentials,
        })
    }
}
