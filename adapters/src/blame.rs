//! Errors name the function that the user wrote, not the DEVS operation in which it ran.

use sambridge_core::{Error, Fault};

/// Marks a fault as that of the user's `operation`.
#[cold]
pub(crate) fn blame(operation: &str, fault: impl Into<Fault>) -> Error {
    Error::from(fault.into()).in_operation(operation)
}
