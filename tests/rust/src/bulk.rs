//! A model that sends and checks very large or very deep messages.

use sambridge::{Fault, Inputs, Interface, Model, ModelType, Outputs, Value};

/// At time 1, puts out `size` bytes of a pattern inside `depth` lists, if it has a size. Its result
/// is the number of bytes that have arrived with the pattern intact.
struct Bulk {
    size: Option<usize>,
    depth: usize,
    intact: usize,
}

/// Its length is prime, so that a lost or repeated block of any usual size shows.
fn pattern() -> Vec<u8> {
    (0..251).collect()
}

impl Model for Bulk {
    fn interface(&self) -> Interface {
        Interface::new().input("in").output("out")
    }

    fn time_advance(&self) -> f64 {
        self.size.map_or(f64::INFINITY, |_| 1.0)
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let size = self.size.unwrap_or_default();
        let mut bytes = pattern().repeat(size.div_ceil(pattern().len()));
        bytes.truncate(size);
        let message = (0..self.depth).fold(Value::bytes(bytes), |inner, _| Value::list([inner]));
        Ok(outputs.send_value("out", message)?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.size = None;
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        let pattern = pattern();
        for (_, mut message) in inputs.iter() {
            while let Value::List(items) = message {
                message = &items[0];
            }
            let blocks = message.decode::<&[u8]>()?.chunks(pattern.len());
            self.intact +=
                blocks.filter(|block| pattern.starts_with(block)).map(<[u8]>::len).sum::<usize>();
        }
        Ok(())
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(Value::encode(&self.intact)?))
    }
}

pub(crate) fn model_type() -> ModelType {
    ModelType::new("Bulk", |params| {
        Ok(Bulk {
            size: params.get_or("size", None)?,
            depth: params.get_or("depth", 0)?,
            intact: 0,
        })
    })
}
