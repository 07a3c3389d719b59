//! The inputs of a model whose values hold from one call to the next.

use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyList, PyString};
use sambridge::Value;

use super::Ports;
use crate::failure::Outcome;

/// The last value on each input that has had one. Each look-up gives a new copy.
#[pyclass(frozen, mapping, module = "sambridge")]
pub struct Held {
    ports: Ports,
    held: Vec<Option<Value>>,
    arrived: Vec<(usize, Value)>,
}

impl Held {
    /// Shares the values as they are now, since the model may keep this object.
    pub fn new(ports: &Ports, inputs: &sambridge::Held) -> sambridge::Result<Self> {
        let (mut held, mut arrived) = (Vec::with_capacity(inputs.ports().len()), Vec::new());
        for port in 0..inputs.ports().len() {
            held.push(inputs.value(port)?.cloned());
            arrived.extend(inputs.values(port)?.iter().map(|value| (port, value.clone())));
        }
        Ok(Self { ports: ports.clone(), held, arrived })
    }

    /// A misspelt port is an error even for `get`, where it would pass for a silent input.
    fn position(&self, port: &str) -> PyResult<usize> {
        let ports = self.ports.interface.inputs();
        ports.position(port).ok_or_else(|| {
            let error = ports.unknown("the model", "input", port);
            PyKeyError::new_err(format!(
                "{}: {}",
                error.message(),
                error.help().unwrap_or_default()
            ))
        })
    }

    fn last<'py>(&self, py: Python<'py>, port: usize) -> Outcome<Option<Bound<'py, PyAny>>> {
        self.held[port].as_ref().map(|value| self.ports.receive(py, port, value)).transpose()
    }

    fn to_dict<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyDict>> {
        let dict = PyDict::new(py);
        for (port, name) in self.ports.input_names().enumerate() {
            if let Some(value) = self.last(py, port)? {
                dict.set_item(name, value)?;
            }
        }
        Ok(dict)
    }
}

#[pymethods]
impl Held {
    fn __getitem__<'py>(&self, py: Python<'py>, port: &str) -> Outcome<Bound<'py, PyAny>> {
        self.last(py, self.position(port)?)?.ok_or_else(|| {
            let advice = format!("write `inputs.get(\"{port}\", default)`");
            PyKeyError::new_err(format!("nothing has arrived on `{port}` yet: {advice}")).into()
        })
    }

    /// The last value on a port, or `default` if it has had none.
    #[pyo3(signature = (port, default = None, /))]
    fn get<'py>(
        &self,
        py: Python<'py>,
        port: &str,
        default: Option<Bound<'py, PyAny>>,
    ) -> Outcome<Option<Bound<'py, PyAny>>> {
        Ok(self.last(py, self.position(port)?)?.or(default))
    }

    /// The new values on a port, in order: those of this step, call or jump.
    fn all<'py>(&self, py: Python<'py>, port: &str) -> Outcome<Vec<Bound<'py, PyAny>>> {
        let port = self.position(port)?;
        let arrived = self.arrived.iter().filter(|(other, _)| *other == port);
        arrived.map(|(_, value)| self.ports.receive(py, port, value)).collect()
    }

    /// The inputs that have had a value.
    fn keys(&self, py: Python<'_>) -> Vec<Py<PyString>> {
        let names = self.ports.input_names().zip(&self.held);
        names.filter(|(_, value)| value.is_some()).map(|(name, _)| name.clone_ref(py)).collect()
    }

    /// Their last values.
    fn values<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyList>> {
        Ok(self.to_dict(py)?.values())
    }

    /// Their names and last values.
    fn items<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyList>> {
        Ok(self.to_dict(py)?.items())
    }

    fn __contains__(&self, port: &str) -> PyResult<bool> {
        Ok(self.held[self.position(port)?].is_some())
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        PyList::new(py, self.keys(py))?.try_iter()
    }

    fn __len__(&self) -> usize {
        self.held.iter().flatten().count()
    }

    fn __repr__(&self, py: Python<'_>) -> Outcome<String> {
        Ok(format!("Held({})", self.to_dict(py)?))
    }
}
