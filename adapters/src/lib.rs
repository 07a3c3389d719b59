//! Adapters make something else a [`Model`](sambridge_core::Model). Their logic stands here once,
//! for Rust, C++ and Python. Programs use them through the `sambridge` crate.

mod coupled;

pub use coupled::CoupledAdapter;
