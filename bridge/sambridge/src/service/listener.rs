//! Takes connections, with TLS or without.

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::{Extension, Router};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::{sleep, timeout};
use tower::Layer;

use crate::{Credentials, Error, ErrorKind, Result};

/// How long a caller may take to say anything, for its handshake, and to show the token.
const GREETING: Duration = Duration::from_secs(20);

/// Whether any call on a connection has had the token.
#[derive(Clone, Default)]
pub(super) struct Admitted(pub Arc<AtomicBool>);

pub(super) struct Listener {
    socket: TcpListener,
    pub address: SocketAddr,
    credentials: Credentials,
}

impl Listener {
    pub fn bind(address: &str, credentials: &Credentials) -> Result<Self> {
        let failed =
            |error| Error::new(ErrorKind::Io, format!("cannot listen on {address}: {error}"));
        let found =
            Vec::from_iter(std::net::ToSocketAddrs::to_socket_addrs(address).map_err(failed)?);
        if credentials.web_tls()?.is_none() && !found.iter().all(|it| it.ip().is_loopback()) {
            return Err(Error::invalid(format!("{address} is not loopback, and so needs TLS"))
                .with_help(
                    "`sambridge credentials DIR NAME` makes a `--tls-cert` and a `--tls-key`",
                ));
        }
        let socket = super::insist(|| TcpListener::bind(&found[..])).map_err(failed)?;
        socket.set_nonblocking(true).map_err(failed)?;
        let address = socket.local_addr().map_err(failed)?;
        Ok(Self { socket, address, credentials: credentials.clone() })
    }

    pub fn serve(self, router: Router) -> Result<()> {
        let failed =
            |error| Error::new(ErrorKind::Io, format!("the service cannot start: {error}"));
        let tls = self.credentials.web_tls()?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        runtime.map_err(failed)?.block_on(async {
            let listener = tokio::net::TcpListener::from_std(self.socket).map_err(failed)?;
            loop {
                let Ok((socket, _)) = listener.accept().await else {
                    // There may be no file descriptor left.
                    sleep(Duration::from_millis(50)).await;
                    continue;
                };
                let (tls, router, _) = (tls.clone(), router.clone(), socket.set_nodelay(true));
                tokio::spawn(async move {
                    timeout(GREETING, socket.readable()).await.ok()?.ok()?;
                    match tls {
                        Some(tls) => {
                            answer(timeout(GREETING, tls.accept(socket)).await.ok()?.ok()?, router)
                                .await
                        }
                        None => answer(socket, router).await,
                    }
                });
            }
        })
    }
}

async fn answer(
    socket: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    router: Router,
) -> Option<()> {
    let mut builder = Builder::new(TokioExecutor::new());
    builder.http1().timer(TokioTimer::new()).header_read_timeout(GREETING);
    let admitted = Admitted::default();
    let service = TowerToHyperService::new(Extension(admitted.clone()).layer(router));
    let mut connection = std::pin::pin!(builder.serve_connection(TokioIo::new(socket), service));
    match timeout(GREETING, &mut connection).await {
        Err(_) if admitted.0.load(Relaxed) => connection.await.ok(),
        ended => ended.ok()?.ok(),
    }
}
