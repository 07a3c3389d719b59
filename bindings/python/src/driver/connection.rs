//! Models that are not Python objects: those of hosts, and the built-in ones.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sambridge::Params;

use super::Slot;
use super::signals::{drive, launcher};
use crate::failure::Outcome;
use crate::model::Component;
use crate::value::encode_for;

#[pyclass(frozen, module = "sambridge._native")]
pub struct Connection(Slot<sambridge::Connection>);

#[pymethods]
impl Connection {
    #[new]
    fn new(py: Python<'_>, name: &str, keys: &Bound<'_, PyAny>) -> Outcome<Self> {
        let host =
            sambridge::HostSpec::from_keys(name, &encode_for("host", name, keys)?, ".".as_ref())?;
        let launcher = launcher(py, sambridge::Sinks::default())?;
        let connection = drive(py, || launcher.connect(name, &host))?;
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
#[pyo3(signature = (name, given, seed=None))]
pub fn builtin(name: &str, given: &Bound<'_, PyDict>, seed: Option<u64>) -> Outcome<Component> {
    Ok(Component::boxed(
        sambridge::builtin::catalogue().create(name, params(given)?.with_seed(seed))?,
    ))
}

fn params(given: &Bound<'_, PyDict>) -> Outcome<Params> {
    let param = |(name, value): (Bound<'_, PyAny>, Bound<'_, PyAny>)| {
        let name: String = name.extract()?;
        encode_for("parameter", &name, &value).map(|value| (name, value))
    };
    given.iter().map(param).collect()
}
