//! Models for tests.

mod bulk;
pub mod chaos;
mod crooked;
mod faulty;
#[rustfmt::skip]
mod kinds;
mod mixer;
pub mod roles;
pub mod script;

use sambridge::{Catalogue, FunctionAdapter, ModelType, Value};

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/realtime.md")]
struct RealTimePage;

fn count(message: &Value) -> Result<Value, sambridge::Fault> {
    let all: kinds::Everything = message.decode()?;
    Ok(Value::encode(&kinds::Everything { count: all.count + 1, ..all })?)
}

/// Every type that the test host offers.
pub fn catalogue() -> Catalogue {
    let types = [
        roles::model_type(),
        faulty::model_type(),
        bulk::model_type(),
        crooked::model_type(),
        mixer::model_type(),
        script::model_type(),
        ModelType::new("Count", |_| {
            Ok(FunctionAdapter::from_fn(
                kinds::Everything::port("in"),
                kinds::Everything::port("out"),
                count,
            ))
        }),
    ];
    types.into_iter().fold(Catalogue::new(), Catalogue::with)
}
