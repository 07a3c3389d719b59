//! A Python model's ports, and the messages that pass them.

use std::collections::HashSet;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};
use sambridge::{Error, Interface, Port, Value};

use crate::failure::{Failure, Outcome, class_name};
use crate::value;

/// A port's name, its type as text, its unit, and what rebuilds a message as the declared class.
type Declared = (Py<PyString>, String, Option<String>, Option<Py<PyAny>>);

/// An interface, with what Python needs for each input.
#[pyclass(frozen, from_py_object, module = "sambridge._native")]
#[derive(Clone)]
pub struct Ports {
    pub interface: Arc<Interface>,
    inputs: Arc<[Declared]>,
}

#[pymethods]
impl Ports {
    /// With `holding`, the inputs are labelled, and those outputs too.
    #[new]
    #[pyo3(signature = (inputs, outputs, pure_output, exact, time_unit, holding=None))]
    fn new(
        py: Python<'_>,
        inputs: Vec<Declared>,
        outputs: Vec<Declared>,
        pure_output: bool,
        exact: bool,
        time_unit: &str,
        holding: Option<HashSet<String>>,
    ) -> Outcome<Self> {
        let port = |(name, ty, unit, _): &Declared| -> Outcome<Port> {
            let name = name.to_str(py)?;
            let ty = ty.parse().map_err(|error: Error| {
                let message = format!("port `{name}`: {}", error.message());
                error.with_message(message)
            })?;
            Ok(Port::new(name, ty).with_unit(unit.as_deref().unwrap_or_default()).exact(exact))
        };
        let mut interface = Interface::new().pure_output(pure_output).with_time_unit(time_unit);
        for input in &inputs {
            interface = interface.input(port(input)?.labelled(holding.is_some()));
        }
        for output in &outputs {
            let port = port(output)?;
            let holds = holding.as_ref().is_some_and(|names| names.contains(port.name()));
            interface = interface.output(port.labelled(holds));
        }
        Ok(Self { interface: interface.share()?, inputs: inputs.into() })
    }
}

impl Ports {
    /// The names of the inputs, in order.
    pub fn input_names(&self) -> impl ExactSizeIterator<Item = &Py<PyString>> {
        self.inputs.iter().map(|input| &input.0)
    }

    /// The name of the input at a position.
    pub fn input_name(&self, port: usize) -> &Py<PyString> {
        &self.inputs[port].0
    }

    /// A message as the model receives it.
    #[inline]
    pub fn receive<'py>(
        &self,
        py: Python<'py>,
        port: usize,
        message: &Value,
    ) -> Outcome<Bound<'py, PyAny>> {
        let (name, _, _, rebuild) = &self.inputs[port];
        let object = value::decode(py, message).and_then(|object| match rebuild {
            Some(rebuild) => rebuild.bind(py).call1((object,)),
            None => Ok(object),
        });
        object.map_err(|exception| Failure::from(exception).during(py, &format!("input `{name}`")))
    }
}

/// Passes on what a model has returned: nothing, a dict with a value per port, or pairs.
///
/// Each message is copied before the next is asked for, since a generator may change it in between.
#[inline]
pub fn send_all(
    returned: &Bound<'_, PyAny>,
    mut send: impl FnMut(&str, Value) -> sambridge::Result<()>,
) -> Outcome<()> {
    let mut pass = |port: &Bound<'_, PyAny>, message: &Bound<'_, PyAny>| -> Outcome<()> {
        let port = port.cast::<PyString>().map_err(|_| unusable("a port's name", port))?;
        let port = port.to_str()?;
        Ok(send(port, value::encode_for("output", port, message)?)?)
    };
    if let Ok(dict) = returned.cast::<PyDict>() {
        return dict.iter().try_for_each(|(port, message)| pass(&port, &message));
    }
    if returned.is_none() {
        return Ok(());
    }
    for pair in returned.try_iter().map_err(|_| unusable("output", returned))? {
        let pair = pair?;
        let pair = pair.cast::<PyList>().map_or(pair.clone(), |list| list.to_tuple().into_any());
        match pair.cast::<PyTuple>() {
            Ok(pair) if pair.len() == 2 => pass(&pair.get_item(0)?, &pair.get_item(1)?)?,
            _ => return Err(unusable("a (port, value) pair", &pair).into()),
        }
    }
    Ok(())
}

#[cold]
fn unusable(wanted: &str, found: &Bound<'_, PyAny>) -> Error {
    Error::invalid(format!("a `{}` is not {wanted}", class_name(found)))
        .with_help("return `{\"port\": value}`, or yield `\"port\", value` for each message")
}
