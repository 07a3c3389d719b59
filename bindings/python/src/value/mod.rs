//! Python objects as values, and values as Python objects. Both directions copy.

mod array;
mod decode;
mod encode;

pub use decode::{decode, dict};
pub use encode::encode;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;
use sambridge::Value;

use crate::failure::Outcome;

fn record_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static RECORD: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    RECORD.import(py, "sambridge._values", "Record")
}

/// As [`encode`], with an error that names what the value is for: `role` is, say, `output`.
#[inline]
pub fn encode_for(role: &str, name: &str, object: &Bound<'_, PyAny>) -> Outcome<Value> {
    encode(object).map_err(|failure| failure.during(object.py(), &format!("{role} `{name}`")))
}

/// A time for a calendar: any number as a float, or else a duration's text or a date.
pub fn time(object: &Bound<'_, PyAny>) -> Outcome<Value> {
    object.extract::<f64>().map(Value::from).or_else(|_| encode(object))
}

/// A message as it was at one moment, for a model that puts it out later.
#[pyclass(frozen, module = "sambridge._native")]
pub struct Copied(Value);

#[pymethods]
impl Copied {
    #[new]
    fn new(port: &str, message: &Bound<'_, PyAny>) -> Outcome<Self> {
        encode_for("output", port, message).map(Self)
    }
}

/// A number in one unit, in another.
#[pyfunction]
pub fn convert(value: f64, unit: &str, to: &str) -> Outcome<f64> {
    let linear = sambridge::conversion(&unit.into(), &to.into());
    Ok(linear.map_err(sambridge::Error::invalid)?.of(value))
}
