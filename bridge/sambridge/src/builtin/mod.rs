//! The model types that every host offers.

mod acceptor;
mod arrivals;
mod cells;
pub(crate) mod distribution;
mod generator;
mod processor;
mod series;
mod transducer;

pub use acceptor::Acceptor;
#[cfg(feature = "remote")]
pub(crate) use cells::Cells;
pub use generator::Generator;
pub use processor::Processor;
use sambridge_core::Scalar;
pub use series::Series;
pub use transducer::Transducer;

use crate::{Catalogue, Params, Result};

/// The built-in types.
pub fn catalogue() -> Catalogue {
    Catalogue::new()
        .with(acceptor::model_type())
        .with(generator::model_type())
        .with(processor::model_type())
        .with(series::model_type())
        .with(transducer::model_type())
}

/// An array's element as a float.
pub(crate) fn as_float(scalar: Scalar) -> f64 {
    match scalar {
        Scalar::Bool(truth) => truth.into(),
        Scalar::Int(number) => number as f64,
        Scalar::Unsigned(number) => number as f64,
        Scalar::Float(number) => number,
    }
}

/// A parameter that is a time or an amount.
fn not_negative(params: &Params, name: &str) -> Result<f64> {
    match params.get(name)? {
        time if time >= 0.0 => Ok(time),
        time => Err(Params::refuse(name, &format!("it must be zero or more, not {time}"))),
    }
}
