//! Frames through shared memory, between a run and a host on the same machine.
//!
//! The memory is an anonymous file that is passed over a socket in Linux's abstract namespace.
//! Neither has a name on any file system, so nothing is left behind however the processes end.
//! The socket stays open: it wakes a side that has gone to sleep, and its end tells of a dead peer.

mod channel;
mod crowding;
mod forgery;
mod handshake;
mod region;
#[cfg(test)]
mod tests;

pub(crate) use channel::Channel;
pub(crate) use forgery::receive_forged;
pub(crate) use handshake::{connect, offer};
