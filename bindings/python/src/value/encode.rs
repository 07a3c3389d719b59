//! From a Python object to a value.

use std::collections::BTreeMap;
use std::sync::Arc;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use sambridge::{Error, Record, Text, Value, limits};

use super::{Copied, array, record_class};
use crate::failure::{Failure, Outcome, class_name};

/// Copies an object into a value.
#[inline]
pub fn encode(object: &Bound<'_, PyAny>) -> Outcome<Value> {
    match object.cast_exact::<PyFloat>() {
        Ok(number) => Ok(Value::Float(number.value())),
        Err(_) => Encoder { within: Vec::new(), values: 0 }.value(object, 0),
    }
}

struct Encoder {
    /// The addresses of the objects that hold the one at hand.
    within: Vec<usize>,
    /// Counted, because a few lists that share their items can stand for billions of values.
    values: usize,
}

impl Encoder {
    fn value(&mut self, object: &Bound<'_, PyAny>, depth: usize) -> Outcome<Value> {
        self.values += 1;
        if self.values > limits::MESSAGE_BYTES / limits::VALUE_OVERHEAD {
            return Err(Value::too_large().into());
        }
        if let Some(scalar) = scalar(object)? {
            return Ok(scalar);
        }
        let address = object.as_ptr().addr();
        if self.within.contains(&address) {
            let error = Error::invalid(format!("a `{}` contains itself", class_name(object)));
            return Err(error.with_help("a message is a tree: send an id for the way back").into());
        }
        // The second bound stops translators that keep handing the object on.
        if depth > limits::VALUE_DEPTH || self.within.len() > 4 * limits::VALUE_DEPTH {
            let message = format!("{}, at a `{}`", Value::too_deep(), class_name(object));
            return Err(Value::too_deep().with_message(message).into());
        }
        self.within.push(address);
        let value = self.container(object, depth);
        self.within.pop();
        value
    }

    fn container(&mut self, object: &Bound<'_, PyAny>, depth: usize) -> Outcome<Value> {
        static LOWER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let py = object.py();
        if let Ok(list) = object.cast_exact::<PyList>() {
            self.list(list.iter(), depth)
        } else if let Ok(tuple) = object.cast_exact::<PyTuple>() {
            self.list(tuple.iter(), depth)
        } else if let Ok(dict) = object.cast_exact::<PyDict>() {
            let mut map = BTreeMap::new();
            self.entries(dict, depth, None, |key, value| _ = map.insert(key, value))?;
            Ok(Value::Map(Arc::new(map)))
        } else if object.is_exact_instance(record_class(py)?) {
            let name = object.getattr(intern!(py, "__name__"))?;
            let name: &str = name.extract()?;
            let fields = object.getattr(intern!(py, "__dict__"))?;
            let fields = fields.cast::<PyDict>().map_err(PyErr::from)?;
            if fields.len() > limits::RECORD_FIELDS {
                return Err(Value::too_wide().into());
            }
            let mut record = Record::new(name);
            self.entries(fields, depth, Some(name), |key, value| record.set(key, value))?;
            Ok(record.into())
        } else if let Ok(copied) = object.cast_exact::<Copied>() {
            Ok(copied.get().0.clone())
        } else {
            let lowered = LOWER.import(py, "sambridge._values", "lower")?.call1((object,))?;
            if lowered.is(py.NotImplemented()) {
                let class = class_name(object);
                let help =
                    format!("convert it, or call `sambridge.register_translator({class}, ...)`");
                Err(Error::invalid(format!("a `{class}` cannot be sent")).with_help(help).into())
            } else if lowered.is(py.Ellipsis()) {
                array::encode(object)
            } else {
                self.value(&lowered, depth)
            }
        }
    }

    fn list<'py>(
        &mut self,
        items: impl Iterator<Item = Bound<'py, PyAny>>,
        depth: usize,
    ) -> Outcome<Value> {
        items.map(|item| self.value(&item, depth + 1)).collect::<Outcome<_>>().map(Value::List)
    }

    fn entries(
        &mut self,
        dict: &Bound<'_, PyDict>,
        depth: usize,
        record: Option<&str>,
        mut add: impl FnMut(Text, Value),
    ) -> Outcome<()> {
        for (key, item) in dict {
            let Ok(key) = key.cast::<PyString>() else {
                let error =
                    Error::invalid(format!("a `dict` has a key of type `{}`", class_name(&key)));
                return Err(error.with_help("keys are strings; or send a list of pairs").into());
            };
            let key = key.to_str()?;
            let value =
                self.value(&item, depth + 1).map_err(|failure| match (failure, record) {
                    // Only the outermost field, which is the one that the user's code names.
                    (Failure::Refused(error), Some(record)) if depth == 0 => {
                        let message =
                            format!("in field `{key}` of `{record}`, {}", error.message());
                        error.with_message(message).into()
                    }
                    (failure, _) => failure,
                })?;
            add(key.into(), value);
        }
        Ok(())
    }
}

/// Subclasses are left to the package, since they may have translators.
fn scalar(object: &Bound<'_, PyAny>) -> Outcome<Option<Value>> {
    Ok(Some(if let Ok(number) = object.cast_exact::<PyFloat>() {
        Value::Float(number.value())
    } else if object.is_exact_instance_of::<PyInt>() {
        Value::Int(object.extract().map_err(|_| {
            Error::invalid("an `int` does not fit in 64 bits with a sign")
                .with_help("send it as a float, a string or bytes")
        })?)
    } else if let Ok(text) = object.cast_exact::<PyString>() {
        Value::String(text.to_str()?.into())
    } else if let Ok(truth) = object.cast_exact::<PyBool>() {
        Value::Bool(truth.is_true())
    } else if object.is_none() {
        Value::Null
    } else if let Ok(bytes) = object.cast_exact::<PyBytes>() {
        Value::bytes(bytes.as_bytes().to_vec())
    } else {
        return Ok(None);
    }))
}
