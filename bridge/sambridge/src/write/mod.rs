//! The last stage of a run: what it leaves for its user.

mod claim;
#[cfg(feature = "cli")]
pub(crate) mod classes;
#[cfg(feature = "report")]
pub(crate) mod diagram;
#[cfg(feature = "report")]
mod files;
#[cfg(feature = "report")]
mod marks;
#[cfg(feature = "report")]
pub(crate) mod numbers;
#[cfg(feature = "report")]
pub(crate) mod page;
pub(crate) mod recording;
#[cfg(feature = "report")]
mod results;
#[cfg(feature = "report")]
mod sinks;
#[cfg(feature = "report")]
mod table;
pub(crate) mod trace;

#[cfg(feature = "remote")]
pub(crate) use claim::Claim;
pub use trace::{TraceFormat, TraceWriter};
#[cfg(feature = "report")]
pub use {
    files::Files,
    page::ReportPage,
    sinks::{Sinks, Targets, TraceTarget},
    table::TableWriter,
};

#[cfg(feature = "cli")]
pub(crate) fn unwritable(path: &std::path::Path, error: &dyn std::fmt::Display) -> crate::Error {
    let message = format!("`{}` cannot be written: {error}", path.display());
    crate::Error::new(crate::ErrorKind::Io, message)
}
