//! The native library in the jar. One call crosses JNI in each direction, with encoded values.
//!
//! What needs Java's reflection, such as reading a class's constructors, is in the jar's classes.

mod create;
mod driver;
mod jvm;
mod models;
