//! The connections to a host, and the descriptors that they take.
//!
//! Anyone who reaches the port can connect and say nothing. So only a bounded number of connections
//! may be without an accepted call, and the one that has been silent longest makes way for a new one.

use std::io;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::Request;
use tonic::transport::server::{Connected, TcpIncoming, TlsConnectInfo};

use super::Shared;
use crate::Monitor;

/// How many connections may be without an accepted call, beside one for each run's heartbeat.
const STRANGERS: usize = 256;

/// One connection, for as long as it is open.
pub(super) struct Caller {
    /// Whether a call of its has been accepted.
    known: AtomicBool,
    stranger: Mutex<Stranger>,
}

struct Stranger {
    heard: Instant,
    dismissed: bool,
    reader: Option<Waker>,
}

impl Caller {
    /// The connection over which a call has come.
    pub fn of<T>(request: &Request<T>) -> Weak<Self> {
        let extensions = request.extensions();
        let behind_tls = extensions.get::<TlsConnectInfo<Weak<Self>>>().map(|tls| tls.get_ref());
        behind_tls.or_else(|| extensions.get()).cloned().unwrap_or_default()
    }

    /// Notes that the call has been accepted.
    pub fn welcome(request: &Request<()>) {
        Self::of(request).upgrade().inspect(|caller| caller.known.store(true, Relaxed));
    }

    fn stranger(&self) -> MutexGuard<'_, Stranger> {
        self.stranger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn dismiss(&self) {
        let mut stranger = self.stranger();
        stranger.dismissed = true;
        stranger.reader.take().into_iter().for_each(Waker::wake);
    }
}

/// Accepts connections on the current runtime, and has each pass the `handshake`.
pub(super) fn accept<S: Send + 'static, F: Future<Output = io::Result<S>> + Send + 'static>(
    mut incoming: TcpIncoming,
    shared: Arc<Shared>,
    handshake: impl Fn(Socket) -> F + Send + 'static,
) -> impl Stream<Item = io::Result<S>> {
    let (accepted, sockets) = mpsc::channel(1);
    tokio::spawn(async move {
        let (mut strangers, mut warned) = (Vec::<Weak<Caller>>::new(), false);
        while let Some(stream) = incoming.next().await {
            match stream {
                Ok(stream) => {
                    make_room(&stream);
                    make_way(&mut strangers, most_strangers(shared.runs.used.load(Relaxed)) - 1);
                    let stranger =
                        Stranger { heard: Instant::now(), dismissed: false, reader: None };
                    let caller =
                        Arc::new(Caller { known: false.into(), stranger: stranger.into() });
                    strangers.push(Arc::downgrade(&caller));
                    let (handshake, accepted) =
                        (handshake(Socket { stream, caller }), accepted.clone());
                    tokio::spawn(
                        async move { accepted.send(Ok(handshake.await.ok()?)).await.ok() },
                    );
                    // Those that have been dismissed close before the next is accepted.
                    tokio::task::yield_now().await;
                }
                Err(error)
                    if error.raw_os_error() == Some(rustix::io::Errno::MFILE.raw_os_error()) =>
                {
                    if !std::mem::replace(&mut warned, true) {
                        eprintln!(
                            "warning: the host has no file descriptor left for a new caller; \
                             start it under a higher `ulimit -n`"
                        );
                    }
                    tokio::time::sleep(Monitor::TICK).await;
                }
                Err(_) => tokio::time::sleep(Monitor::TICK).await,
            }
        }
    });
    ReceiverStream::new(sockets)
}

fn most_strangers(runs: usize) -> usize {
    let descriptors = getrlimit(Resource::Nofile).maximum.unwrap_or(u64::MAX);
    STRANGERS.min(usize::try_from(descriptors / 4).unwrap_or(usize::MAX)).max(2) + runs
}

fn make_way(strangers: &mut Vec<Weak<Caller>>, most: usize) {
    strangers.retain(|caller| caller.upgrade().is_some_and(|caller| !caller.known.load(Relaxed)));
    if strangers.len() > most {
        strangers.sort_by_cached_key(|caller| caller.upgrade().map(|it| it.stranger().heard));
        let surplus = strangers.drain(..strangers.len() - most);
        surplus.filter_map(|caller| caller.upgrade()).for_each(|caller| caller.dismiss());
    }
}

/// Raises the soft limit on descriptors once half of them are taken, as the newest one shows. Not
/// sooner, since the programs that a model starts inherit it, and some rely on a low one.
fn make_room(newest: &impl std::os::fd::AsRawFd) {
    let limit = getrlimit(Resource::Nofile);
    if let Some(current) = limit.current.filter(|current| newest.as_raw_fd() as u64 > current / 2) {
        let current = Some((4 * current).min(limit.maximum.unwrap_or(u64::MAX)));
        let _ = setrlimit(Resource::Nofile, Rlimit { current, ..limit });
    }
}

pub(super) struct Socket {
    stream: TcpStream,
    caller: Arc<Caller>,
}

impl Connected for Socket {
    type ConnectInfo = Weak<Caller>;

    fn connect_info(&self) -> Self::ConnectInfo {
        Arc::downgrade(&self.caller)
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut self.stream).poll_read(context, buffer);
        if !self.caller.known.load(Relaxed) {
            let mut stranger = self.caller.stranger();
            match read {
                _ if stranger.dismissed => return Poll::Ready(Err(io::ErrorKind::TimedOut.into())),
                Poll::Ready(_) => stranger.heard = Instant::now(),
                Poll::Pending => stranger.reader = Some(context.waker().clone()),
            }
        }
        read
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        pieces: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write_vectored(context, pieces)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
