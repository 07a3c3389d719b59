//! Real time on a clock that the tests move, and the replay of what it records.

mod pacing;
mod replay;
mod rig;
