//! The protocol's messages in and out of bytes.
//!
//! What travels in every cycle is written and read in place, because generated messages would
//! allocate for each name and value. The rest uses the generated ones. Tests hold both to the same
//! encoding.

pub(crate) mod ahead;
pub(crate) mod convert;
pub(crate) mod create;
mod mail;
pub(crate) mod network;
mod reader;
mod scalar;
mod stencil;
#[cfg(test)]
pub(crate) mod tests;
mod value;
#[cfg(test)]
mod variations;
mod writer;

pub(crate) use reader::{Field, Inbox, Reader, Singular, malformed};
use value::write_numbered;
pub(crate) use value::{
    Budget, read_event, read_message, read_value, write_event, write_message, write_value,
};
pub(crate) use writer::Frame;

/// Bytes and arrays of at least this size are passed on without a copy.
const LARGE: usize = 32 << 10;

/// The one field of `Operations` and of `Outcomes`.
pub(crate) const ITEM: u32 = 1;

/// The fields of `Operation`. The protocol's name for `EARLY_OUTPUT` is `look_ahead`.
pub(crate) mod operation {
    pub const INITIALIZE: u32 = 1;
    pub const INTERNAL: u32 = 2;
    pub const EXTERNAL: u32 = 3;
    pub const CONFLUENT: u32 = 4;
    pub const TIME_ADVANCE: u32 = 5;
    pub const OUTPUT: u32 = 6;
    pub const CREATE: u32 = 7;
    pub const COUPLE: u32 = 8;
    pub const REPORT: u32 = 9;
    pub const RELEASE: u32 = 10;
    pub const RUN_AHEAD: u32 = 11;
    pub const SAVE: u32 = 12;
    pub const RESTORE: u32 = 13;
    pub const EARLY_OUTPUT: u32 = 15;
}

/// The fields of `Call`.
pub(crate) mod call {
    pub const INSTANCE: u32 = 1;
    pub const TIME: u32 = 2;
    pub const ELAPSED: u32 = 3;
    pub const INPUT: u32 = 4;
    pub const EARLY: u32 = 5;
}

/// The fields of `Outcome`. The protocol's name for `EARLY_OUTPUT` is `ahead`.
pub(crate) mod outcome {
    pub const ADVANCE: u32 = 1;
    pub const OUTPUT: u32 = 2;
    pub const CREATED: u32 = 3;
    pub const FINDINGS: u32 = 4;
    pub const RELEASED: u32 = 5;
    pub const FAILURE: u32 = 6;
    pub const EVENT: u32 = 7;
    pub const EARLY_OUTPUT: u32 = 8;
    pub const STANDING: u32 = 9;
    pub const PROGRESS: u32 = 10;
    pub const SAVED: u32 = 11;
}

/// The fields of `Advance`.
pub(crate) mod advance {
    pub const TIME_ADVANCE: u32 = 1;
    pub const NEXT_TIME: u32 = 2;
    pub const ENDS_RUN: u32 = 3;
}

/// The fields of `Ahead`, of which `Output` has the first.
pub(crate) mod output {
    pub const MESSAGE: u32 = 1;
    pub const UNCHANGED: u32 = 2;
    pub const FAILURE: u32 = 3;
}
