//! An executive that replaces the oldest of its workers by a new one in each unit of time.

use sambridge::{Fault, Inputs, Interface, Model, ModelType, Outputs, Value};

/// The changes in each unit.
pub(crate) const CHANGES: u64 = 4;

struct Churn {
    workers: u64,
    host: Value,
    done: u64,
}

impl Model for Churn {
    fn interface(&self) -> Interface {
        Interface::new().output("structure").output("jobs")
    }

    fn time_advance(&self) -> f64 {
        1.0
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let [old, new] = [0, self.workers].map(|ahead| format!("w[{}]", self.done + ahead));
        let one = |key: &str, text: String| Value::map([(key, text)]);
        let changes: [_; CHANGES as usize] = [
            Value::map([
                ("add", new.as_str().into()),
                ("type", "Processor".into()),
                ("host", self.host.clone()),
                ("params", Value::map([("time", 1.0)])),
            ]),
            one("couple", format!("boss.jobs -> {new}.in")),
            one("couple", format!("{new}.out -> out")),
            one("remove", old),
        ];
        Ok(changes.into_iter().try_for_each(|change| outputs.send_value(0, change))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.done += 1;
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Ok(())
    }
}

pub(crate) fn model_type() -> ModelType {
    ModelType::new("Churn", |params| {
        Ok(Churn {
            workers: params.get("workers")?,
            host: params.get_or("host", Value::Null)?,
            done: 0,
        })
    })
}
