//! From a value to a Python object.

use std::borrow::Borrow;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString};
use sambridge::Value;

use super::{array, record_class};

/// Copies a value into a new object, which shares nothing with any other.
pub fn decode<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    Ok(match value {
        Value::Null => py.None().into_bound(py),
        Value::Bool(truth) => PyBool::new(py, *truth).to_owned().into_any(),
        Value::Int(number) => PyInt::new(py, *number).into_any(),
        Value::Float(number) => PyFloat::new(py, *number).into_any(),
        Value::String(text) => PyString::new(py, text).into_any(),
        Value::Bytes(bytes) => PyBytes::new(py, bytes).into_any(),
        Value::List(items) => {
            let items = items.iter().map(|item| decode(py, item));
            PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any()
        }
        Value::Map(map) => dict(py, map.iter().map(|(key, item)| (key.as_str(), item)))?.into_any(),
        Value::Record(_) if let Some(text) = value.date_text() => {
            static PARSE: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
            PARSE.import(py, "sambridge._dates", "parse")?.call1((text,))?
        }
        Value::Record(record) => {
            let object = record_class(py)?.call1((record.name(),))?;
            object.setattr(intern!(py, "__dict__"), dict(py, record.fields())?)?;
            object
        }
        Value::Array(packed) => array::decode(py, packed)?,
    })
}

/// Copies named values into a new dict.
pub fn dict<'a, 'py>(
    py: Python<'py>,
    entries: impl Iterator<Item = (&'a str, impl Borrow<Value>)>,
) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    for (key, item) in entries {
        dict.set_item(key, decode(py, item.borrow())?)?;
    }
    Ok(dict)
}
