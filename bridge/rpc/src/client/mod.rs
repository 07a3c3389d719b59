//! The run's side: a connection to each host, and a proxy for each instance there.

mod connection;
mod dial;
mod event_loop;
mod exchange;
mod http2;
mod line;
mod liveness;
mod outcomes;
mod peer;
mod probe;
mod proxy;
mod stream;
mod unary;
mod unclaimed;
mod watch;

use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

pub use connection::{Connection, PendingProxy};
pub(crate) use outcomes::{Expected, Slot};
pub use probe::{Advance, Probe};
pub use proxy::Proxy;
use sambridge_core::Result;

use crate::wire::{Frame, Inbox};
use crate::{Credentials, Monitor};

/// Wide enough that flow control never costs a round trip on a local network.
pub(crate) const H2_WINDOW_BYTES: u32 = 64 << 20;
pub(crate) const H2_FRAME_BYTES: u32 = 1 << 20;

/// Called about every [`Monitor::TICK`] while a carrier waits. An error ends the wait.
pub(crate) type Tick<'a> = &'a mut dyn FnMut() -> Result<()>;

/// Something that takes frames to the other side, and brings back its frames.
pub(crate) trait Carrier: Send {
    /// Starts a frame on its way, without waiting for an answer.
    fn send(&mut self, frame: &Frame, tick: Tick<'_>) -> Result<()>;

    /// Waits for the next frame.
    fn receive(&mut self, inbox: &mut Inbox, tick: Tick<'_>) -> Result<()>;

    /// Takes the next frame if all of it has come. It never waits, and leaves a failure of the
    /// connection for `receive` to find.
    fn try_receive(&mut self, inbox: &mut Inbox) -> bool;

    /// While the host runs ahead: takes some of the frames that have come, if any have. It waits at
    /// most for the rest of one. With `thorough`, it also looks for those that were in no haste.
    fn gather(&mut self, inbox: &mut Inbox, thorough: bool, tick: Tick<'_>) -> Result<bool> {
        let _ = (thorough, tick);
        Ok(self.try_receive(inbox))
    }

    /// Whether there is something to gather. If not, either the task or the socket from
    /// [`doze`](Self::doze) is woken when there is.
    fn has_news(&mut self, _: &mut Context<'_>) -> bool {
        true
    }

    /// As [`Line::whereabouts`](sambridge_core::delegate::Line::whereabouts).
    fn whereabouts(&self) -> Option<f64> {
        None
    }

    /// Says that the run is about to sleep, until [`wake`](Self::wake).
    fn doze(&mut self) -> Option<Arc<UnixStream>> {
        None
    }

    /// `is_signalled` says that the socket has become readable.
    fn wake(&mut self, is_signalled: bool) {
        let _ = is_signalled;
    }
}

/// Which way frames may travel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transport {
    /// Shared memory where the host offers it on this machine, and gRPC otherwise.
    #[default]
    Auto,
    /// Always gRPC.
    Grpc,
}

/// How to reach a host, and how long to bear with it.
#[derive(Clone)]
#[non_exhaustive]
pub struct ConnectOptions {
    /// What messages call the host. By default, its address.
    pub name: Option<String>,
    /// Which way frames may travel.
    pub transport: Transport,
    /// How long to keep trying while nothing listens at the address, and how long one attempt may
    /// take. 30 seconds by default.
    pub wait: Duration,
    /// How long one call may take. By default, a busy host is waited for without limit.
    pub deadline: Option<Duration>,
    /// How long the host may give no sign of life at all. 15 seconds by default.
    pub silence: Duration,
    /// What to show the host, and what vouches for it.
    pub credentials: Credentials,
    /// What can end a wait from outside.
    pub monitor: Monitor,
    /// Whoever started the host raises the monitor's alarm when it ends, and knows more of why.
    /// This is how long that may lag behind the end of the connection.
    #[doc(hidden)]
    pub exit_lag: Option<Duration>,
    /// The highest level of `model_host.proto` to use, from 2 up, whatever the host offers.
    #[doc(hidden)]
    pub level: u8,
}

impl Default for ConnectOptions {
    fn default() -> Self {
        Self {
            name: None,
            transport: Transport::Auto,
            wait: Duration::from_secs(30),
            deadline: None,
            silence: Duration::from_secs(15),
            credentials: Credentials::new(),
            monitor: Monitor::new(),
            exit_lag: None,
            level: u8::MAX,
        }
    }
}

/// The way in which frames do travel, of those that a [`Transport`] allows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransportKind {
    /// Through memory that both processes have mapped.
    SharedMemory,
    /// On one gRPC stream.
    GrpcStream,
    /// In one gRPC call for each operation.
    #[default]
    GrpcCalls,
}

impl std::fmt::Display for TransportKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::SharedMemory => "shared memory",
            Self::GrpcStream => "gRPC stream",
            Self::GrpcCalls => "gRPC calls",
        })
    }
}

/// What has passed between a run and one host.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// The way that it has taken.
    pub transport: TransportKind,
    /// Whether the connection uses TLS. Shared memory needs none.
    pub encrypted: bool,
    /// The frames sent, or the calls made where the host has no stream.
    pub round_trips: u64,
    /// The size of the operations.
    pub bytes_sent: u64,
    /// The size of their outcomes.
    pub bytes_received: u64,
    /// The wall time spent waiting for them, if the run is [profiled](sambridge_core::Settings::profile).
    pub waited: Duration,
}
