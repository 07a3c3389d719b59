//! The server at a host's address: how to connect to it, and whether it is still the same one.
//!
//! A server that has been restarted has lost its models' state, and would answer as if it had not.
//! So the connection for calls is opened anew only after the server has retired it with a graceful
//! GOAWAY, as some do at a certain age, and only if nothing has hinted that the server has stopped.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use hyper_util::client::legacy::connect::HttpConnector;
use sambridge_core::{Error, Result};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tonic::codegen::StdError;
use tonic::transport::Uri;
use tower::ServiceExt;

use super::http2::{Notice, Scanner};
use crate::Credentials;
use crate::trust::ClientTls;

const KEEPALIVE: Option<Duration> = Some(Duration::from_secs(5));

pub(super) trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

pub(super) struct Peer {
    pub uri: Uri,
    tls: Option<ClientTls>,
    /// Where the first connection went. A name may stand for several servers.
    reached: OnceLock<SocketAddr>,
    heard: AtomicBool,
    /// Whether the last connection for calls has been retired gracefully.
    retired: AtomicBool,
    stopped: AtomicBool,
}

impl Peer {
    pub fn new(address: &str, credentials: &Credentials) -> Result<Self> {
        let refusal = || {
            Error::invalid(format!("`{address}` is not an address"))
                .with_help("write a name or number and a port, as in `127.0.0.1:7400`")
        };
        let plain = |(host, port): &(&str, &str)| {
            port.parse::<u16>().is_ok() && !host.is_empty() && !host.contains(['/', '@'])
        };
        let (host, _) = address.rsplit_once(':').filter(plain).ok_or_else(refusal)?;
        let host = host.trim_matches(['[', ']']);
        let tls = credentials.client_tls(host)?;
        let is_local =
            host == "localhost" || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback());
        if credentials.token.is_some() && tls.is_none() && !is_local {
            let error =
                Error::invalid(format!("the token would travel to {address} in plain text"));
            return Err(error.with_help("give the host a certificate, and name that as `tls_ca`"));
        }
        let scheme = if tls.is_some() { "https" } else { "http" };
        let uri = format!("{scheme}://{address}").parse().map_err(|_| refusal())?;
        let (reached, heard, retired, stopped) = Default::default();
        Ok(Self { uri, tls, reached, heard, retired, stopped })
    }

    pub fn is_encrypted(&self) -> bool {
        self.tls.is_some()
    }

    /// Notes a sign of life.
    #[inline]
    pub fn hear(&self) {
        self.heard.store(true, Relaxed);
    }

    /// Whether there has been a sign of life since the last call.
    pub fn was_heard(&self) -> bool {
        self.heard.swap(false, Relaxed)
    }

    /// Notes that the server may have stopped. A connection for calls that stands proves otherwise.
    pub fn doubt(&self) {
        self.retired.store(false, Relaxed);
    }

    /// Notes that whatever listens at the address from now on is another server.
    pub fn give_up(&self) {
        self.stopped.store(true, Relaxed);
    }

    pub async fn connect(&self) -> Result<Box<dyn Socket>, StdError> {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_keepalive(KEEPALIVE);
        tcp.set_keepalive_interval(KEEPALIVE);
        tcp.set_keepalive_retries(Some(5));
        let uri = match self.reached.get() {
            // A URI has no room for the scope of a link-local address.
            Some(SocketAddr::V6(address)) if address.scope_id() != 0 => self.uri.clone(),
            Some(address) => format!("http://{address}").parse()?,
            None => self.uri.clone(),
        };
        let socket = tcp.oneshot(uri).await?.into_inner();
        let address = socket.peer_addr()?;
        let socket: Box<dyn Socket> = match &self.tls {
            Some(tls) => Box::new(tls.connect(socket).await?),
            None => Box::new(socket),
        };
        self.reached.get_or_init(|| address);
        Ok(socket)
    }

    pub async fn connect_for_calls(self: Arc<Self>) -> Result<Tapped, StdError> {
        let is_first = self.reached.get().is_none();
        if !is_first && (!self.retired.swap(false, Relaxed) || self.stopped.load(Relaxed)) {
            return Err("the connection was closed, and a server that listens there now may be \
                        another, without the models' state"
                .into());
        }
        let socket = self.connect().await?;
        Ok(Tapped { socket, scanner: Scanner::default(), retired: false, peer: self })
    }
}

/// A connection for calls, which tells its peer what the server says on it.
pub(super) struct Tapped {
    socket: Box<dyn Socket>,
    scanner: Scanner,
    retired: bool,
    peer: Arc<Peer>,
}

type Progress<T> = Poll<io::Result<T>>;

impl AsyncRead for Tapped {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, to: &mut ReadBuf<'_>) -> Progress<()> {
        let (Self { socket, scanner, retired, peer }, before) = (self.get_mut(), to.filled().len());
        ready!(Pin::new(socket).poll_read(cx, to))?;
        peer.hear();
        scanner.scan(&to.filled()[before..], |notice| match notice {
            Notice::GoAway { stays: false } => peer.give_up(),
            // A second GOAWAY may come when the next connection already stands.
            Notice::GoAway { .. } if !std::mem::replace(retired, true) => {
                peer.retired.store(true, Relaxed);
            }
            _ => {}
        });
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Tapped {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Progress<usize> {
        Pin::new(&mut self.socket).poll_write(cx, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        pieces: &[io::IoSlice<'_>],
    ) -> Progress<usize> {
        Pin::new(&mut self.socket).poll_write_vectored(cx, pieces)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Progress<()> {
        Pin::new(&mut self.socket).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Progress<()> {
        Pin::new(&mut self.socket).poll_shutdown(cx)
    }
}
