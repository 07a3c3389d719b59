//! The model types that the benchmarks need beside the built-in ones.

pub(crate) mod array;
pub(crate) mod churn;
pub(crate) mod gauge;
pub(crate) mod phold;
pub(crate) mod shapes;
mod ticker;
pub(crate) mod unsaved;

use sambridge::{Catalogue, builtin};

/// Every type that a benchmark creates by name.
pub fn catalogue() -> Catalogue {
    let types = [array::sender(), array::receiver(), gauge::model_type(), ticker::model_type()];
    let types = types.into_iter().chain([phold::model_type()]).chain(shapes::model_types());
    let types = types.chain(unsaved::model_types());
    types.fold(builtin::catalogue(), Catalogue::with)
}
