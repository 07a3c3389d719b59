//! What Java asks for: to serve its classes, or to drive other models. It knows each of those by a number.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sambridge::{Catalogue, Connection, Error, HostSpec, Launcher, Message, Model, Params, Ports};
use sambridge::{Result, Scenario, Simulator, Value, builtin, release};

use crate::create;

enum Held {
    Connection(Connection),
    /// With the name by which errors know it.
    Simulator(Simulator, String),
}

static HELD: Mutex<BTreeMap<i64, Arc<Mutex<Held>>>> = Mutex::new(BTreeMap::new());

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn hold(held: Held) -> Value {
    static NUMBERS: AtomicI64 = AtomicI64::new(0);
    let number = NUMBERS.fetch_add(1, Relaxed);
    lock(&HELD).insert(number, Arc::new(held.into()));
    number.into()
}

/// Its number, and the names of its inputs and outputs.
fn simulator(name: &str, model: Result<Box<dyn Model>>) -> Result<Value> {
    let simulator = model.and_then(Simulator::new).map_err(|error| error.in_model(name))?;
    let names = |ports: &Ports| Value::list(ports.iter().map(|port| port.name()));
    let ports = [simulator.interface().inputs(), simulator.interface().outputs()].map(names);
    Ok(Value::list([hold(Held::Simulator(simulator, name.into()))].into_iter().chain(ports)))
}

fn params(given: &Value) -> Result<Params> {
    Ok(given.decode::<BTreeMap<String, Value>>()?.into_iter().collect())
}

/// A request is an operation, a number, and for most two arguments.
pub fn answer(request: &Value) -> Result<Value> {
    let parts: Vec<Value> = request.decode()?;
    let [operation, number, first, second] =
        std::array::from_fn(|at| parts.get(at).cloned().unwrap_or_default());
    let number: i64 = number.decode()?;
    match operation.decode()? {
        "serve" => {
            let offers: BTreeMap<String, (i64, String)> = first.decode()?;
            let types = offers
                .iter()
                .map(|(name, (position, doc))| create::model_type(name, *position, doc));
            let args =
                ["sambridge.Host".to_owned()].into_iter().chain(second.decode::<Vec<String>>()?);
            let status = sambridge::cli::serve(types.fold(Catalogue::new(), Catalogue::with), args);
            Ok(i64::from(status.code()).into())
        }
        "connect" => {
            let name = first.decode()?;
            let host = HostSpec::from_keys(name, &second, ".".as_ref())?;
            Ok(hold(Held::Connection(Launcher::new().connect(name, &host)?)))
        }
        "builtin" => simulator(
            first.decode()?,
            builtin::catalogue().create(first.decode()?, params(&second)?),
        ),
        "scenario" => {
            let mut scenario = Scenario::load(first.decode::<&str>()?)?;
            params(&second)?
                .iter()
                .try_for_each(|(path, it)| scenario.set(path, it.clone()).map(drop))?;
            simulator(
                first.decode()?,
                Ok(Box::new(Launcher::new().prepare(&scenario)?.into_model())),
            )
        }
        "close" => {
            let held = lock(&HELD).remove(&number);
            release::checked(held).map(|()| Value::Null)
        }
        operation => {
            let held = lock(&HELD)
                .get(&number)
                .cloned()
                .ok_or_else(|| Error::invalid("it has been closed"))?;
            match &mut *lock(&held) {
                Held::Connection(host) => {
                    let proxy = host.create(first.decode()?, params(&second)?);
                    simulator(first.decode()?, proxy.map(|proxy| Box::new(proxy) as _))
                }
                Held::Simulator(simulator, name) => drive(simulator, operation, &first, &second)
                    .map_err(|error| error.in_model(name).at_time(simulator.last_time())),
            }
        }
    }
}

fn drive(simulator: &mut Simulator, operation: &str, time: &Value, bags: &Value) -> Result<Value> {
    let ports = simulator.interface().inputs();
    let message = |(name, value): (String, Value)| {
        let port =
            ports.position(&name).ok_or_else(|| ports.unknown("the model", "input", &name))?;
        Ok(Message { port, value })
    };
    let bags = bags.decode::<Vec<_>>()?.into_iter().map(message).collect::<Result<Vec<_>>>()?;
    Ok(match operation {
        "initialize" => simulator.initialize()?.into(),
        "internal" => simulator.internal_transition()?.into(),
        "external" => simulator.external_transition(time.decode()?, None, bags)?.into(),
        "confluent" => simulator.confluent_transition(bags)?.into(),
        "result" => simulator.result(time.decode()?)?.unwrap_or_default(),
        _ => {
            let mut sent = Vec::new();
            simulator.output(&mut sent)?;
            let ports = simulator.interface().outputs();
            Value::list(
                sent.into_iter().map(|it| Value::list([ports[it.port].name().into(), it.value])),
            )
        }
    })
}
