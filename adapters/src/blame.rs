//! Errors name the function or the setting that the user wrote, not the DEVS operation in which it ran.

use sambridge_core::{Error, Fault};

/// Marks a fault as that of the user's `operation`.
#[cold]
pub(crate) fn blame(operation: &str, fault: impl Into<Fault>) -> Error {
    Error::from(fault.into()).in_operation(operation)
}

/// Refuses a saved state that was made under another setting, in which it had another meaning.
pub(crate) fn unchanged<T: PartialEq + std::fmt::Debug>(
    setting: &str,
    before: T,
    now: T,
) -> sambridge_core::Result<()> {
    if before == now {
        return Ok(());
    }
    let message =
        format!("its {setting} has changed since it was saved, from {before:?} to {now:?}");
    Err(Error::invalid(message).with_help("put that back, or run from the start"))
}
