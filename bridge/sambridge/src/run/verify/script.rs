//! Random but legal things to do to a model.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::{Array, Element, Interface, Message, Record, Type, Value};

/// Messages to use for some input ports, in place of those that follow from their types.
pub(crate) type Samples = BTreeMap<String, Vec<Value>>;

/// One transition. It is stated so that it is legal whatever the model's time advance is, and a
/// script therefore stays legal when steps are taken out of it.
#[derive(Clone)]
pub(super) struct Step {
    pub inputs: Vec<Message>,
    /// How far into the time advance the inputs arrive, from 0 to 1, which is at the event.
    pub fraction: f64,
}

pub(super) fn script(
    rng: &mut Rng,
    interface: &Interface,
    samples: &Samples,
    steps: u32,
) -> Vec<Step> {
    let ports = interface.inputs();
    let message = |rng: &mut Rng| {
        let port = rng.usize(..ports.len());
        let value = match samples.get(ports[port].name()) {
            Some(samples) => samples[rng.usize(..samples.len())].clone(),
            None => sample(rng, ports[port].ty()),
        };
        Message { port, value }
    };
    let step = |_| {
        let count = if ports.is_empty() { 0 } else { [0, 0, 0, 1, 1, 2, 3][rng.usize(..7)] };
        let inputs = (0..count).map(|_| message(rng)).collect();
        Step { inputs, fraction: [0.0, 0.25, 0.5, 0.5, 1.0][rng.usize(..5)] }
    };
    (0..steps).map(step).collect()
}

/// Small and positive, because it is the calls that are on trial, and not the model's domain.
fn sample(rng: &mut Rng, ty: &Type) -> Value {
    let few = 0..rng.usize(1..4);
    match ty {
        Type::Bool => rng.bool().into(),
        Type::Float => (f64::from(rng.u8(1..40)) / 4.0).into(),
        Type::String => ["a", "b", "c"][rng.usize(..3)].into(),
        Type::Bytes => Value::bytes(few.map(|_| rng.u8(..)).collect::<Vec<_>>()),
        Type::List(item) => Value::list(few.map(|_| sample(rng, item))),
        Type::Map(item) => Value::map(few.map(|n| (format!("k{n}"), sample(rng, item)))),
        Type::Record(name, fields) => {
            let add = |record: Record, (name, ty): &(crate::Text, Type)| {
                record.with(name.clone(), sample(rng, ty))
            };
            fields.iter().fold(Record::new(name.clone()), add).into()
        }
        Type::Array(element, shape) => {
            let element = element.unwrap_or(Element::F64);
            let shape: Vec<_> =
                shape.as_deref().unwrap_or(&[None]).iter().map(|n| n.unwrap_or(2)).collect();
            let size = shape.iter().fold(element.size(), |size, &n| size.saturating_mul(n));
            let zeros = vec![0; size.min(crate::limits::MESSAGE_BYTES)];
            Array::from_bytes(element, &shape, zeros).map_or(Value::Null, Value::from)
        }
        _ => rng.i64(1..10).into(),
    }
}
