//! The checks on a message from outside, made before it can end the run.

use std::sync::Arc;

use sambridge_core::stage::Stage;

use crate::read::table::Dialect;
use crate::{Array, Calendar, Element, Error, Interface, Ports, Result, Text, Type, Value};

/// The top model's inputs.
#[derive(Clone)]
pub struct InputCheck {
    ports: Ports,
    /// For each input: itself, and the typed ports to which it is known to lead.
    ways: Vec<Interface>,
    /// For each input, what its couplings do to a message beyond that, and the unit that it is in.
    changes: Vec<Vec<Arc<Vec<Stage>>>>,
    units: Vec<Option<Text>>,
    /// How times and tables are read.
    pub(crate) calendar: Calendar,
    pub(crate) dialect: Dialect,
    /// What a resumed run has had.
    pub(crate) past: Option<crate::run::Past>,
}

impl InputCheck {
    pub fn new(interface: &Interface) -> Self {
        let ports = interface.inputs().clone();
        let ways = ports.iter().map(|port| Interface::new().input(port.clone())).collect();
        let units = ports.iter().map(|port| port.unit().map(Text::from)).collect();
        let (changes, (calendar, dialect)) = (vec![Vec::new(); ports.len()], Default::default());
        Self { ports, ways, changes, units, calendar, dialect, past: None }
    }

    #[cfg(feature = "remote")]
    pub fn of<M>(network: &sambridge_core::network::Network<M>) -> Self {
        let mut input_check = Self::new(&network.interface);
        for link in network.links.iter().filter(|link| link.from.is_boundary()) {
            let input = link.from.port as usize;
            let (way, changes) = (&mut input_check.ways[input], &mut input_check.changes[input]);
            // The copies of a model need one check between them.
            let unchecked = |stages: &[Stage]| {
                Vec::from_iter(stages.iter().filter(|it| it.checked().is_none()).cloned())
            };
            let is_known =
                changes.last().is_some_and(|last| unchecked(last) == unchecked(link.stages()));
            changes.extend(link.stages.clone().filter(|_| link.changes() && !is_known));
            let unit = network.target(link.to).unit().filter(|_| !link.changes());
            input_check.units[input] = input_check.units[input].take().or(unit.map(Text::from));
            for port in link.stages().iter().map_while(Stage::checked) {
                if !way.inputs().iter().any(|known| known.ty() == port.ty()) {
                    *way = std::mem::take(way).input(port.clone());
                }
            }
        }
        input_check
    }

    pub fn ports(&self) -> &Ports {
        &self.ports
    }

    fn way(&self, port: &str) -> Result<&Ports> {
        let position = self.ports.position(port);
        let position = position.ok_or_else(|| self.ports.unknown("the run", "input", port))?;
        Ok(self.ways[position].inputs())
    }

    /// The first type that a message for `port` meets.
    pub fn ty(&self, port: &str) -> Result<&Type> {
        let way = self.way(port)?;
        Ok(way.iter().find(|port| *port.ty() != Type::Any).unwrap_or(&way[0]).ty())
    }

    /// The unit that a message for `port` is taken to be in.
    pub fn unit(&self, port: &str) -> Option<&str> {
        self.units[self.ports.position(port)?].as_deref()
    }

    pub fn check(&self, port: &str, value: &Value) -> Result<()> {
        value.check_limits()?;
        let way = self.way(port)?;
        way.iter().try_for_each(|port| way.check_input(port.name(), value.clone()))?;
        let mut changes = self.ports.position(port).into_iter().flat_map(|at| &self.changes[at]);
        let passed = changes.try_for_each(|stages| Stage::pass(stages, value).map(drop));
        passed.map_err(|reason| {
            Error::invalid(format!("a value does not suit input `{port}`: {reason}"))
        })
    }

    /// Checks a value that was written as text, where a list has to stand for an array.
    pub fn admit_written(&self, port: &str, value: Value) -> Result<Value> {
        let value = with_arrays(value, self.ty(port)?)?;
        self.check(port, &value).map(|()| value)
    }
}

fn with_arrays(value: Value, ty: &Type) -> Result<Value> {
    Ok(match (ty, &value) {
        (Type::Array(element, _), Value::List(_)) => {
            pack(&value, element.unwrap_or(Element::F64))?.into()
        }
        (Type::List(ty), Value::List(items)) => {
            let items = items.iter().map(|item| with_arrays(item.clone(), ty));
            Value::List(items.collect::<Result<_>>()?)
        }
        (Type::Map(_) | Type::Record(..), Value::Map(map)) => {
            let entries = map.iter().map(|(key, item)| {
                let ty = match ty {
                    Type::Map(ty) => Some(&**ty),
                    Type::Record(_, fields) => fields.iter().find(|f| f.0 == *key).map(|f| &f.1),
                    _ => None,
                };
                Ok((key.clone(), with_arrays(item.clone(), ty.unwrap_or(&Type::Any))?))
            });
            Value::map(entries.collect::<Result<Vec<_>>>()?)
        }
        _ => value,
    })
}

fn pack(list: &Value, element: Element) -> Result<Array> {
    let (mut shape, mut level) = (Vec::new(), vec![list]);
    while let Some(Value::List(first)) = level.first() {
        shape.push(first.len());
        let mut below = Vec::new();
        for row in &level {
            match row {
                Value::List(items) if items.len() == first.len() => below.extend(items.iter()),
                _ => return Err(Error::invalid("the rows of an array differ in length")),
            }
        }
        level = below;
    }
    let mut data = Vec::new();
    for item in level {
        let bits = 8 * element.size() as u32;
        let whole = match element.name().as_bytes()[0] {
            b'i' => -(1i128 << (bits - 1))..1 << (bits - 1),
            b'u' => 0..1 << bits,
            _ => 0..0,
        };
        match (element, item, item.as_f64()) {
            (Element::F64, _, Some(_)) => data.extend(item.decode::<f64>()?.to_le_bytes()),
            (Element::F32, _, Some(_)) => data.extend(item.decode::<f32>()?.to_le_bytes()),
            (Element::Bool, Value::Bool(truth), _) => data.push(u8::from(*truth)),
            (_, Value::Int(number), _) if whole.contains(&i128::from(*number)) => {
                data.extend(&number.to_le_bytes()[..element.size()]);
            }
            _ => return Err(Error::invalid(format!("{item} is not {}", element.name()))),
        }
    }
    Array::from_bytes(element, &shape, data)
}
