//! A Rust controller that drives a Python plant.
