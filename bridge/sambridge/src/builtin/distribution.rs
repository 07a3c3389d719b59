//! The times of a generator and of a processor: always the same, or drawn at random.

use crate::streams::SplitMix;
use crate::{Param, Params, Record, Result, Type, Value};

pub(crate) const PARAM: &str = "distribution";

#[derive(Clone, Debug)]
pub(super) enum Distribution {
    Fixed,
    Exponential(SplitMix),
}

pub(crate) fn param() -> Param {
    Param::with_default(PARAM, Type::String, "fixed")
}

impl Distribution {
    pub fn from_params(params: &Params) -> Result<Self> {
        match (params.get(PARAM)?, params.seed()) {
            ("fixed", _) => Ok(Self::Fixed),
            ("exponential", Some(seed)) => Ok(Self::Exponential(SplitMix(seed))),
            ("exponential", None) => Err(Params::refuse(PARAM, "it needs a seed")),
            (other, _) => {
                Err(Params::refuse(PARAM, &format!("there is none called `{other}`")).with_help(
                    sambridge_core::suggest::help(other, "choices", ["fixed", "exponential"]),
                ))
            }
        }
    }

    /// The bits of the generator's state.
    pub fn save(&self) -> i64 {
        if let Self::Exponential(random) = self { random.0 as i64 } else { 0 }
    }

    pub fn restore(&mut self, bits: i64) {
        if let Self::Exponential(random) = self {
            random.0 = bits as u64;
        }
    }

    /// Adds it to a model's [recipe](crate::Model::recipe).
    pub fn add_to(&self, recipe: Record) -> Value {
        match self {
            Self::Fixed => recipe.with(PARAM, "fixed"),
            Self::Exponential(_) => recipe.with(PARAM, "exponential").with("seed", self.save()),
        }
        .into()
    }

    /// The next time, which is `mean` on average. Stored results depend on this function.
    #[inline]
    pub fn draw(&mut self, mean: f64) -> f64 {
        match self {
            Self::Fixed => mean,
            // The system's logarithm may differ in its last bit from one machine to another.
            Self::Exponential(random) => -mean * libm::log(random.uniform()),
        }
    }
}
