//! The fourth stage of a run: its cycles, at full speed, by the wall clock or from a recording.

#[cfg(feature = "report")]
mod conductor;
#[cfg(feature = "remote")]
mod execution;
#[cfg(feature = "remote")]
mod hosts;
#[cfg(feature = "report")]
mod pace;
#[cfg(feature = "remote")]
mod plan;
mod realtime;
mod replay;
mod runnable;
#[cfg(feature = "cli")]
pub(crate) mod verify;

#[cfg(feature = "remote")]
pub(crate) use hosts::HostUse;
pub use realtime::{Clock, Pacing, RealTime, Sender};
pub use replay::Replay;
pub use runnable::Runnable;
#[cfg(feature = "report")]
pub use {
    conductor::{Conductor, Ending, Prepared, RunOptions},
    pace::PaceOptions,
};
#[cfg(feature = "remote")]
pub use {
    execution::{Run, Summary},
    plan::Plan,
};
