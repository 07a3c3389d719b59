//! The Rust half of sambridge's C++ SDK. The headers in `include/` are its interface for C++.
//!
//! A Rust program links C++ models into its own process by naming [`CppCatalogue`] in its own cxx
//! bridge, as `examples/linked_cpp` does.

mod adapters;
mod bag;
mod catalogue;
mod code;
mod connection;
mod continuous;
mod error;
#[allow(unsafe_code)]
mod ffi;
mod model;
mod simulator;
mod value;

pub use ffi::bridge::CppCatalogue;

impl CppCatalogue {
    /// The same types, for use in Rust.
    pub fn to_catalogue(&self) -> sambridge::Catalogue {
        ffi::bridge::unwrap_catalogue(self).0.clone()
    }
}
