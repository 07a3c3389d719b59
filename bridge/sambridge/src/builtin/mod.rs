//! The model types that every host offers.

mod generator;
mod processor;
mod transducer;

pub use generator::Generator;
pub use processor::Processor;
pub use transducer::Transducer;

use crate::{Catalogue, Params, Result};

/// The built-in types.
pub fn catalogue() -> Catalogue {
    Catalogue::new()
        .with(generator::model_type())
        .with(processor::model_type())
        .with(transducer::model_type())
}

/// A parameter that is a time or an amount.
fn not_negative(params: &Params, name: &str) -> Result<f64> {
    match params.get(name)? {
        time if time >= 0.0 => Ok(time),
        time => Err(Params::refuse(name, &format!("it must be zero or more, not {time}"))),
    }
}
