//! The model types that the benchmarks need beside the built-in ones.

pub(crate) mod array;
pub(crate) mod gauge;
mod ticker;

use sambridge::{Catalogue, builtin};

/// Every type that a benchmark creates by name.
pub fn catalogue() -> Catalogue {
    let types = [array::sender(), array::receiver(), gauge::model_type(), ticker::model_type()];
    types.into_iter().fold(builtin::catalogue(), Catalogue::with)
}
