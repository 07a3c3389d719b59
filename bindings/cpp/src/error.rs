//! Errors on their way through C++.
//!
//! cxx carries only text across the boundary. So the error itself waits in a thread-local slot, and
//! keeps its kind, help and subject even when it passes through a model's C++ and back.

use std::cell::Cell;
use std::fmt;

use sambridge::ErrorKind;

thread_local! {
    static IN_FLIGHT: Cell<Option<sambridge::Error>> = const { Cell::new(None) };
}

/// What a C++ `Error` holds.
pub struct Error(sambridge::Error);

/// Says that an error waits for [`take_error`].
pub struct Thrown;

/// The result of a function that C++ calls.
pub type Result<T> = std::result::Result<T, Thrown>;

impl From<sambridge::Error> for Thrown {
    fn from(error: sambridge::Error) -> Self {
        IN_FLIGHT.set(Some(error));
        Self
    }
}

impl fmt::Display for Thrown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("sambridge::Error")
    }
}

/// The error for which a Rust function has just returned [`Thrown`].
pub fn take_error() -> Box<Error> {
    Box::new(Error(IN_FLIGHT.take().expect("`Thrown` is made only by storing an error")))
}

/// The error for an exception that has left C++.
pub fn caught(exception: cxx::Exception) -> sambridge::Error {
    IN_FLIGHT.take().unwrap_or_else(|| sambridge::Error::new(ErrorKind::Model, exception.what()))
}

pub fn new_error(message: &str, help: &str) -> Box<Error> {
    Box::new(Error(sambridge::Error::invalid(message).with_help(help)))
}

pub fn refuse_param(name: &str, reason: &str) -> Box<Error> {
    Box::new(Error(sambridge::Params::refuse(name, reason)))
}

impl Error {
    /// Leaves this error for [`caught`].
    pub fn pass_on(&self) {
        IN_FLIGHT.set(Some(self.0.clone()));
    }

    pub fn text(&self) -> String {
        self.0.to_string()
    }

    pub fn message(&self) -> &str {
        self.0.message()
    }
}
