//! A model that puts out a message of some shape once a time unit, and one that reads it. Both go
//! through serde, as a user's would.

use std::collections::BTreeMap;

use sambridge::{
    Answers, Array, Fault, Function, FunctionAdapter, Grid, Held, Interface, ModelType,
};
use sambridge::{Outputs, Stepped, SteppedAdapter, Value};
use serde::{Deserialize, Serialize};

pub(crate) const SHAPES: [&str; 5] = ["float", "record2", "record8", "map", "array"];

#[derive(Serialize, Deserialize)]
struct Pair {
    id: i64,
    level: f64,
}

#[derive(Serialize, Deserialize)]
struct Reading<'a> {
    station: &'a str,
    id: i64,
    level: f64,
    flow: f64,
    temperature: f64,
    pressure: f64,
    humidity: f64,
    valid: bool,
}

struct Shaper(usize);

impl Stepped for Shaper {
    fn interface(&self) -> Interface {
        Interface::new().output("out")
    }

    fn step(&mut self, level: f64, _: f64, _: &Held, out: &mut Outputs<'_>) -> Result<(), Fault> {
        let (id, [flow, temperature, pressure, humidity]) = (level as i64, [1.5, 2.5, 3.5, 4.5]);
        let (station, valid) = ("upper weir", true);
        Ok(match self.0 {
            0 => out.send("out", &level),
            1 => out.send("out", &Pair { id, level }),
            2 => out.send(
                "out",
                &Reading { station, id, level, flow, temperature, pressure, humidity, valid },
            ),
            3 => {
                let entries = [
                    ("flow", flow),
                    ("humidity", humidity),
                    ("level", level),
                    ("pressure", pressure),
                ];
                out.send("out", &BTreeMap::from(entries))
            }
            _ => out.send_value("out", Array::from(vec![level; 16]).into()),
        }?)
    }
}

/// Its result is the sum of one number of each message.
struct Reader(usize, f64);

impl Function for Reader {
    fn interface(&self) -> Interface {
        Interface::new().input("in")
    }

    fn call(&mut self, _: usize, value: &Value, _: &Held, _: &mut Answers) -> Result<(), Fault> {
        self.1 += match (self.0, value) {
            (0, _) => value.decode()?,
            (1, _) => value.decode::<Pair>()?.level,
            (2, _) => value.decode::<Reading<'_>>()?.level,
            (3, _) => value.get("level").and_then(|level| level.as_f64()).ok_or("no level")?,
            (_, Value::Array(array)) => array.to_vec::<f64>()?[15],
            _ => return Err("no array".into()),
        };
        Ok(())
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(self.1.into()))
    }
}

pub(super) fn model_types() -> [ModelType; 2] {
    let shape = |params: &sambridge::Params| {
        let name: String = params.get("shape")?;
        SHAPES.iter().position(|&known| known == name).ok_or(Fault::from("an unknown shape"))
    };
    [
        ModelType::new("Shaper", move |params| {
            Ok(SteppedAdapter::new(Shaper(shape(params)?), Grid::new(1.0)?))
        }),
        ModelType::new("Reader", move |params| {
            Ok(FunctionAdapter::new(Reader(shape(params)?, 0.0)))
        }),
    ]
}
