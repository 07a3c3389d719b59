//! A C++ model linked into a Rust program.
