//! The first stage of a run: what users have written, as values, with each mistake at its place.

pub(crate) mod inputs;
#[cfg(feature = "remote")]
pub(crate) mod profile;
#[cfg(feature = "remote")]
pub(crate) mod scenario;
pub(crate) mod table;
pub(crate) mod text;
