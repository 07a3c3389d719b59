//! Models across processes: the proxy, the host, and the transports between them.
//!
//! Everything travels as the frames of `ModelHost.Exchange`. A [`Connection`] writes operations
//! and a session on the host performs them, whether a gRPC stream or shared memory carries the
//! frames. The unary calls are translated to and from frames at the edge, so each side has its
//! logic once.
//!
//! Programs use this crate through `sambridge`. What that crate does not export is shared only
//! among sambridge's own crates, and may change in any release.

mod backoff;
mod client;
mod credentials;
#[doc(hidden)]
pub mod fuzz;
mod host;
mod monitor;
#[cfg(target_os = "linux")]
mod shm;
mod token;
mod trust;
mod wire;

pub use client::{Advance, Probe};
pub use client::{
    ConnectOptions, Connection, PendingProxy, Proxy, Traffic, Transport, TransportKind,
};
pub use credentials::Credentials;
pub use host::{Job, Server, ServerOptions};
pub use monitor::Monitor;
