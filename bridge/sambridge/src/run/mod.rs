//! The fourth stage of a run: its cycles, at full speed, by the wall clock or from a recording.

#[cfg(feature = "remote")]
mod checkpointing;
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
#[cfg(feature = "remote")]
mod recovery;
mod replay;
mod runnable;
#[cfg(feature = "cli")]
pub(crate) mod verify;

#[cfg(feature = "report")]
pub(crate) use checkpointing::MarkOutputs;
#[cfg(feature = "remote")]
pub(crate) use hosts::HostUse;
pub use realtime::{Clock, Pacing, RealTime, Sender};
pub(crate) use replay::Past;
pub use replay::Replay;
#[cfg(feature = "remote")]
pub(crate) use replay::Tally;
pub use runnable::Runnable;
#[cfg(feature = "remote")]
pub use {
    checkpointing::CheckpointSummary,
    execution::{Run, Summary},
    plan::Plan,
};
#[cfg(feature = "report")]
pub use {
    conductor::{Conductor, Ending, Prepared, RunOptions},
    pace::PaceOptions,
};
