//! From what Java says of a new object to a model.

use sambridge::{
    ContinuousAdapter, Coupled, CoupledAdapter, Declaration, Direction, FunctionAdapter, Grid,
};
use sambridge::{InputTiming, Interface, Method, Model, ModelType, Port, Result, State};
use sambridge::{SteppedAdapter, Threshold, Value};
use serde::Deserialize;

use crate::jvm;
use crate::models::{Atomic, Object, Stepped};

/// What `describe` in `Model.java` gives. A port is its name, its type and its unit.
#[derive(Deserialize)]
struct Described {
    number: i64,
    inputs: Vec<(String, String, Option<String>)>,
    outputs: Vec<(String, String, Option<String>)>,
    time_unit: Option<String>,
    kind: Kind,
}

/// A `usize` is the position of a constant in its Java enum.
#[derive(Deserialize)]
enum Kind {
    /// Whether its output is pure.
    Atomic(bool),
    Stepped(Value, usize),
    Function,
    /// Its states, its thresholds, whether it has QSS1, and its `sample`.
    Continuous(Vec<(String, f64, f64)>, Vec<(String, f64, usize, String)>, bool, Option<f64>),
    Coupled(Vec<(String, Described)>, Vec<(String, String)>),
}

/// The class at this position among those that the host offers.
pub fn model_type(name: &str, position: i64, doc: &str) -> ModelType {
    let build = move |params: &sambridge::Params| {
        let given = Value::map(params.iter().map(|(name, value)| (name, value.clone())));
        let described = jvm::call("create", position, [given, Value::encode(&params.seed())?])?;
        Ok(model(described.decode()?)?)
    };
    ModelType::boxed(name, build).doc(doc)
}

fn port((name, ty, unit): (String, String, Option<String>)) -> Result<Port> {
    Ok(unit.into_iter().fold(Port::new(name, ty.parse()?), Port::with_unit))
}

fn model(
    Described { number, inputs, outputs, time_unit, kind }: Described,
) -> Result<Box<dyn Model>> {
    // First, so that a refusal releases it.
    let mut object = Object { number, interface: Interface::new() };
    let mut interface = time_unit.into_iter().fold(Interface::new(), Interface::with_time_unit);
    interface =
        inputs.into_iter().try_fold(interface, |all, it| port(it).map(|it| all.input(it)))?;
    interface =
        outputs.into_iter().try_fold(interface, |all, it| port(it).map(|it| all.output(it)))?;
    object.interface = interface.clone().pure_output(matches!(kind, Kind::Atomic(true)));
    Ok(match kind {
        Kind::Atomic(_) => Box::new(Atomic { object, advance: f64::INFINITY, next: None }),
        Kind::Function => Box::new(FunctionAdapter::new(object)),
        Kind::Stepped(step, timing) => {
            let grid = match step {
                Value::Float(step) => Grid::new(step),
                fraction => {
                    fraction.decode().and_then(|(above, below)| Grid::fraction(above, below))
                }
            };
            let timing = [InputTiming::End, InputTiming::Start, InputTiming::Split][timing];
            Box::new(SteppedAdapter::new(Stepped { object, timing, finished: false }, grid?))
        }
        Kind::Continuous(states, thresholds, is_first_order, sample) => {
            let ways = [Direction::Rising, Direction::Falling, Direction::Either];
            let threshold = |(state, level, way, port): (String, _, usize, String)| {
                Threshold::new(state, level, ways[way], port)
            };
            let declaration = Declaration {
                interface,
                states: states
                    .into_iter()
                    .map(|(name, initial, quantum)| State::new(name, initial, quantum))
                    .collect(),
                thresholds: thresholds.into_iter().map(threshold).collect(),
                method: if is_first_order { Method::Qss1 } else { Method::Qss2 },
                sample: sample.map(Grid::new).transpose()?,
            };
            Box::new(ContinuousAdapter::declared(declaration, object)?)
        }
        Kind::Coupled(children, couplings) => {
            let mut coupled = Coupled::new();
            interface.inputs().iter().try_for_each(|it| coupled.add_input(it.clone()).map(drop))?;
            interface
                .outputs()
                .iter()
                .try_for_each(|it| coupled.add_output(it.clone()).map(drop))?;
            children
                .into_iter()
                .try_for_each(|(name, it)| coupled.add(&name, model(it)?).map(drop))?;
            couplings.iter().try_for_each(|(from, to)| coupled.couple(from, to).map(drop))?;
            Box::new(CoupledAdapter::new(coupled)?.opaque())
        }
    })
}
