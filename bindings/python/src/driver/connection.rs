//! Models that are not Python objects: those of hosts, and the built-in ones.

use std::ffi::OsString;
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sambridge::{Error, HostSpec, Params};

use super::Slot;
use super::attendance::{drive, launcher};
use crate::failure::Outcome;
use crate::model::Component;
use crate::value::encode_for;

#[pyclass(frozen, module = "sambridge._native")]
pub struct Connection(Slot<sambridge::Connection>);

/// The keys of a scenario's host: the package's `HostKeys`.
#[derive(FromPyObject)]
pub struct HostKeys {
    address: Option<String>,
    command: Option<Vec<OsString>>,
    python: Option<OsString>,
    interpreter: Option<OsString>,
    wait: Option<f64>,
    deadline: Option<f64>,
    silence: Option<f64>,
}

impl HostKeys {
    fn spec(self) -> sambridge::Result<HostSpec> {
        let mut spec = match (self.address, self.command, self.python) {
            (None, None, None) => HostSpec::builtin(),
            (Some(address), None, None) => HostSpec::address(address),
            (None, Some(words), None) => HostSpec::command(words),
            (None, None, Some(target)) => HostSpec::python(target),
            _ => return Err(Error::invalid("a host has one of `address`, `command` and `python`")),
        };
        if let Some(interpreter) = self.interpreter {
            spec = spec.interpreter(interpreter);
        }
        let times = [
            ("wait", self.wait, HostSpec::wait as fn(_, _) -> _),
            ("deadline", self.deadline, HostSpec::deadline),
            ("silence", self.silence, HostSpec::silence),
        ];
        for (key, seconds, set) in times {
            let Some(seconds) = seconds else { continue };
            let refusal = |_| Error::invalid(format!("`{key}` cannot be {seconds} seconds"));
            spec = set(spec, Duration::try_from_secs_f64(seconds).map_err(refusal)?);
        }
        Ok(spec)
    }
}

#[pymethods]
impl Connection {
    #[new]
    fn new(py: Python<'_>, name: &str, keys: HostKeys) -> Outcome<Self> {
        let launcher = launcher(py)?;
        let connection = drive(py, || launcher.connect(name, &keys.spec()?))?;
        Ok(Self(Slot::new(connection, "the connection has been closed")))
    }

    fn types(&self) -> Outcome<Vec<String>> {
        Ok(self.0.with(|host| {
            Ok(host.types().unwrap_or_default().iter().map(|ty| ty.name.to_string()).collect())
        })?)
    }

    fn create(&self, py: Python<'_>, name: &str, given: &Bound<'_, PyDict>) -> Outcome<Component> {
        let (host, params) = (self.0.with(|host| Ok(host.clone()))?, params(given)?);
        drive(py, move || host.create(name, params)).map(Component::new)
    }

    fn close(&self, py: Python<'_>) -> Outcome<()> {
        drive(py, || self.0.clear())
    }
}

/// Creates a model of a built-in type, in this process.
#[pyfunction]
pub fn builtin(name: &str, given: &Bound<'_, PyDict>) -> Outcome<Component> {
    Ok(Component::boxed(sambridge::builtin::catalogue().create(name, params(given)?)?))
}

fn params(given: &Bound<'_, PyDict>) -> Outcome<Params> {
    let param = |(name, value): (Bound<'_, PyAny>, Bound<'_, PyAny>)| {
        let name: String = name.extract()?;
        encode_for("parameter", &name, &value).map(|value| (name, value))
    };
    given.iter().map(param).collect()
}
