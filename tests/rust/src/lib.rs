//! Models for tests.

mod bulk;
pub mod chaos;
mod crooked;
mod faulty;
mod mixer;
pub mod roles;
pub mod script;

use sambridge::Catalogue;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/realtime.md")]
struct RealTimePage;

/// Every type that the test host offers.
pub fn catalogue() -> Catalogue {
    let types = [
        roles::model_type(),
        faulty::model_type(),
        bulk::model_type(),
        crooked::model_type(),
        mixer::model_type(),
        script::model_type(),
    ];
    types.into_iter().fold(Catalogue::new(), Catalogue::with)
}
