//! A `sambridge.Continuous` behind the continuous adapter.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyString, PyType};
use sambridge::{ContinuousAdapter, Declaration, Direction, Error, Fault, Method, Outputs};
use sambridge::{Snapshot, State, Threshold, Value};

use super::{Component, Held, Instance, Step, number, send_all};
use crate::failure::{Outcome, class_name};
use crate::interpreter::call;

/// What a class declares beside its ports: the package's `Equations`.
#[derive(FromPyObject)]
pub struct Equations {
    states: Vec<DeclaredState>,
    thresholds: Vec<DeclaredThreshold>,
    method: String,
    sample: Option<Step>,
    jump: Option<Py<PyAny>>,
    output: Option<Py<PyAny>>,
}

#[derive(FromPyObject)]
struct DeclaredState {
    name: Py<PyString>,
    initial: f64,
    quantum: f64,
}

#[derive(FromPyObject)]
struct DeclaredThreshold {
    state: String,
    level: f64,
    direction: String,
    port: String,
}

struct Continuous {
    instance: Instance,
    names: Vec<Py<PyString>>,
    jump: Option<Py<PyAny>>,
    output: Option<Py<PyAny>>,
}

/// Makes a model of an object that has `derivatives`.
#[pyfunction]
pub fn continuous_model(
    py: Python<'_>,
    instance: Instance,
    equations: Equations,
) -> Outcome<Component> {
    let Equations { states: declared, thresholds, method, sample, jump, output } = equations;
    let method = match method.to_lowercase().as_str() {
        "qss1" => Method::Qss1,
        "qss2" => Method::Qss2,
        _ => return Err(unknown("method", &method, "`qss1` or `qss2`").into()),
    };
    let (mut names, mut states) = (Vec::new(), Vec::new());
    for DeclaredState { name, initial, quantum } in declared {
        states.push(State::new(name.to_str(py)?, initial, quantum));
        names.push(name);
    }
    let thresholds = thresholds.into_iter().map(threshold).collect::<Result<_, _>>()?;
    let (interface, sample) = (instance.interface(), sample.map(Step::grid).transpose()?);
    let declaration = Declaration { interface, states, thresholds, method, sample };
    let code = Continuous { instance, names, jump, output };
    Ok(Component::new(ContinuousAdapter::declared(declaration, code)?))
}

fn threshold(declared: DeclaredThreshold) -> sambridge::Result<Threshold> {
    let DeclaredThreshold { state, level, direction, port } = declared;
    let direction = match direction.as_str() {
        "rising" => Direction::Rising,
        "falling" => Direction::Falling,
        "either" => Direction::Either,
        other => return Err(unknown("direction", other, "`rising`, `falling` or `either`")),
    };
    Ok(Threshold::new(state, level, direction, port))
}

fn unknown(what: &str, given: &str, choices: &str) -> Error {
    Error::invalid(format!("there is no {what} `{given}`")).with_help(format!("write {choices}"))
}

impl Continuous {
    fn by_name<'py>(&self, py: Python<'py>, state: &[f64]) -> PyResult<Bound<'py, PyDict>> {
        let dict = PyDict::new(py);
        self.names.iter().zip(state).try_for_each(|(name, value)| dict.set_item(name, value))?;
        Ok(dict)
    }

    /// Reads what `method` gave: numbers for some states by name, or for all of them in order.
    fn read(&self, method: &str, given: &Bound<'_, PyAny>, numbers: &mut [f64]) -> Outcome<()> {
        let py = given.py();
        let refusal = |what: String| {
            let names: Vec<_> = self.names.iter().map(|name| format!("`{name}`")).collect();
            let help =
                format!("give a dict by state, or a number for each of {}", names.join(", "));
            Err(Error::invalid(format!("`{method}` gave {what}")).with_help(help).into())
        };
        if let Ok(dict) = given.cast::<PyDict>() {
            let mut found = 0;
            for (name, slot) in self.names.iter().zip(numbers) {
                if let Some(value) = dict.get_item(name)? {
                    (*slot, found) = (number(method, &value)?, found + 1);
                }
            }
            let is_state = |key: &Bound<'_, PyAny>| {
                self.names.iter().any(|name| key.eq(name.bind(py)).unwrap_or(false))
            };
            let stray = (found < dict.len()).then(|| dict.keys().iter().find(|key| !is_state(key)));
            return stray
                .flatten()
                .map_or(Ok(()), |key| refusal(format!("`{key}`, which is not a state")));
        }
        let Ok(items) = given.try_iter() else {
            return refusal(format!("a `{}`", class_name(given)));
        };
        let items = items.take(numbers.len() + 1).collect::<PyResult<Vec<_>>>()?;
        if items.len() != numbers.len() {
            let amount = if items.len() < numbers.len() { "few" } else { "many" };
            return refusal(format!("too {amount} numbers"));
        }
        items
            .iter()
            .zip(numbers)
            .try_for_each(|(item, slot)| number(method, item).map(|x| *slot = x))
    }

    fn snapshot<'py>(&self, py: Python<'py>, now: &Snapshot<'_>) -> Outcome<Bound<'py, PyAny>> {
        static SNAPSHOT: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let requantized: Vec<_> = now.requantized().iter().map(|&at| &self.names[at]).collect();
        let fields = PyDict::new(py);
        fields.set_item(intern!(py, "time"), now.time())?;
        fields.set_item(intern!(py, "state"), self.by_name(py, now.state())?)?;
        fields.set_item(intern!(py, "requantized"), requantized)?;
        fields.set_item(intern!(py, "inputs"), Held::new(&self.instance.ports, now.inputs())?)?;
        Ok(SNAPSHOT.import(py, "sambridge._continuous", "Snapshot")?.call((), Some(&fields))?)
    }
}

impl sambridge::Equations for Continuous {
    fn derivatives(
        &self,
        t: f64,
        state: &[f64],
        inputs: &sambridge::Held,
        rates: &mut [f64],
    ) -> Result<(), Fault> {
        let Instance { object, ports, .. } = &self.instance;
        Ok(call(|py| {
            let arguments = (t, self.by_name(py, state)?, Held::new(ports, inputs)?);
            let returned = object.bind(py).call_method1(intern!(py, "derivatives"), arguments)?;
            self.read("derivatives", &returned, rates)
        })?)
    }

    fn jump(&mut self, t: f64, state: &mut [f64], inputs: &sambridge::Held) -> Result<(), Fault> {
        let Some(method) = &self.jump else { return Ok(()) };
        Ok(call(|py| {
            let changed = self.by_name(py, state)?;
            let inputs = Held::new(&self.instance.ports, inputs)?;
            let returned = method.bind(py).call1((t, &changed, inputs))?;
            self.read("jump", &changed, state)?;
            if returned.is_none() { Ok(()) } else { self.read("jump", &returned, state) }
        })?)
    }

    fn output(&self, now: &Snapshot<'_>, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let Some(method) = &self.output else { return Ok(now.send_requantized(outputs)?) };
        Ok(call(|py| {
            let returned = method.bind(py).call1((self.snapshot(py, now)?,))?;
            send_all(&returned, |port, message| outputs.send_value(port, message))
        })?)
    }

    fn result(&self, now: &Snapshot<'_>) -> Result<Option<Value>, Fault> {
        match self.instance.result {
            Some(_) => self.instance.result(|py| self.snapshot(py, now)),
            None => Ok(Some(now.to_map())),
        }
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        // Nothing else may change the object.
        Ok(self.instance.save()?.or(self.jump.is_none().then_some(Value::Null)))
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        if *state == Value::Null { Ok(()) } else { self.instance.restore(state) }
    }

    fn recipe(&self) -> Option<Value> {
        self.instance.recipe()
    }
}
