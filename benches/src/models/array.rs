//! The two ends of a large array's way.

use sambridge::{Array, Fault, Inputs, Interface, Model, ModelType, Outputs, Value};

/// The array that leaves at a time. Two take turns, so that a stale buffer shows.
pub fn numbers(length: usize, time: u64) -> impl Iterator<Item = f64> {
    (0..length).map(move |index| index as f64 + (time % 2) as f64 / 2.0)
}

/// Puts out an array at each whole time from 1.
struct Sender([Value; 2]);

impl Model for Sender {
    fn interface(&self) -> Interface {
        Interface::new().output("out")
    }

    fn time_advance(&self) -> f64 {
        1.0
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(outputs.send_value("out", self.0[outputs.time() as usize % 2].clone())?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Ok(())
    }
}

/// Keeps the last array. Its result is how many have arrived, and how many numbers of the last one
/// are right, which is counted only then so that reading them is not timed.
#[derive(Default)]
struct Receiver {
    arrived: u64,
    last: Value,
}

impl Model for Receiver {
    fn interface(&self) -> Interface {
        Interface::new().input("in")
    }

    fn time_advance(&self) -> f64 {
        f64::INFINITY
    }

    fn output(&self, _: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        for (_, value) in inputs.iter() {
            (self.arrived, self.last) = (self.arrived + 1, value.clone());
        }
        Ok(())
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        let Value::Array(array) = &self.last else { return Ok(None) };
        let pairs = array.iter::<f64>()?.zip(numbers(usize::MAX, self.arrived));
        let right = pairs.filter(|(found, sent)| found == sent).count();
        Ok(Some(Value::encode(&(self.arrived, right))?))
    }
}

pub(super) fn sender() -> ModelType {
    ModelType::new("ArraySender", |params| {
        let length = params.get("length")?;
        let array = |time| Array::new(&[length], numbers(length, time).collect()).map(Value::Array);
        Ok(Sender([array(0)?, array(1)?]))
    })
}

pub(super) fn receiver() -> ModelType {
    ModelType::new("ArrayReceiver", |_| Ok(Receiver::default()))
}
