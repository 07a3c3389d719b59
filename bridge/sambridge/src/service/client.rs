//! Calls a service.

use std::sync::OnceLock;
use std::time::Duration;

use axum::body::Body;
use axum::http::{Method, Request, Response, Uri, header};
use hyper::body::Incoming;
use hyper::client::conn::http2;
use hyper_util::rt::{TokioExecutor, TokioIo};
use serde::de::DeserializeOwned;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_stream::StreamExt;

use super::failure::Failure;
use crate::{Credentials, Error, ErrorKind, Result};

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// How long the service may take to be reached, and then be silent.
const REACH: Duration = Duration::from_secs(20);
const SILENCE: Duration = Duration::from_secs(120);

/// The service that this command has been given, in place of the environment's.
pub(super) static GIVEN: OnceLock<Client> = OnceLock::new();

#[derive(Clone)]
pub(crate) struct Client {
    /// With its scheme and its port, and no path.
    pub base: String,
    host: String,
    port: u16,
    credentials: Credentials,
}

impl Client {
    /// What `credentials` lack comes from SAMBRIDGE_TOKEN_FILE and SAMBRIDGE_TLS_CA.
    pub fn new(url: &str, mut credentials: Credentials) -> Result<Self> {
        let refusal = || {
            Error::invalid(format!("`{url}` is not a service's URL"))
                .with_help("write it as http://127.0.0.1:7401")
        };
        let whole = if url.contains("://") { url.into() } else { format!("http://{url}") };
        let uri = whole.parse::<Uri>().ok().filter(|uri| uri.path() == "/").ok_or_else(refusal)?;
        let (scheme, name) = uri.scheme_str().zip(uri.host()).ok_or_else(refusal)?;
        let host = name.trim_matches(['[', ']']).to_owned();
        if let Some(file) = std::env::var_os("SAMBRIDGE_TOKEN_FILE")
            .filter(|_| credentials.authorization().is_none())
        {
            credentials = credentials.token_file(file)?;
        }
        let is_secured =
            |credentials: &Credentials| credentials.client_tls(&host).is_ok_and(|it| it.is_some());
        if let Some(file) = std::env::var_os("SAMBRIDGE_TLS_CA")
            .filter(|_| scheme == "https" && !is_secured(&credentials))
        {
            credentials = credentials.tls_ca(file)?;
        }
        let is_loopback =
            host == "localhost" || host.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback());
        let (why, help) = match (scheme, credentials.client_tls(&host)?.is_some()) {
            _ if credentials.authorization().is_none() => {
                ("needs a token", "give `--token-file`, or set SAMBRIDGE_TOKEN_FILE")
            }
            ("https", false) => (
                "needs a certificate that vouches for it",
                "give `--tls-ca`, or set SAMBRIDGE_TLS_CA",
            ),
            ("http", secured) if secured || !is_loopback => {
                ("would get the token in the clear", "write `https://`")
            }
            ("http" | "https", _) => {
                let port = uri.port_u16().unwrap_or(if scheme == "http" { 80 } else { 443 });
                return Ok(Self {
                    base: format!("{scheme}://{name}:{port}"),
                    host,
                    port,
                    credentials,
                });
            }
            _ => return Err(refusal()),
        };
        Err(Error::invalid(format!("the service at {url} {why}")).with_help(help))
    }

    pub fn from_environment() -> Result<Self> {
        if let Some(given) = GIVEN.get() {
            return Ok(given.clone());
        }
        let url = std::env::var("SAMBRIDGE_SERVICE").map_err(|_| {
            Error::invalid("no service is named")
                .with_help("set SAMBRIDGE_SERVICE to its URL, and SAMBRIDGE_TOKEN_FILE")
        })?;
        Self::new(&url, Credentials::new())
    }

    pub fn json<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Vec<u8>,
    ) -> Result<T> {
        let mut answer = Vec::new();
        self.call(self.request(method, path), body, &mut |part| {
            answer.extend_from_slice(part);
            Ok(())
        })?;
        serde_json::from_slice(&answer).map_err(|error| self.lost(error.into()))
    }

    pub fn request(&self, method: Method, path: &str) -> axum::http::request::Builder {
        let request = Request::builder().method(method).uri(format!("{}{path}", self.base));
        request.header(header::AUTHORIZATION, self.credentials.authorization().unwrap_or_default())
    }

    /// Gives the answer to `take` as it comes. A refusal is an error of another kind than a lost service.
    pub fn call(
        &self,
        request: axum::http::request::Builder,
        body: Vec<u8>,
        take: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        runtime.map_err(|error| self.lost(error.into()))?.block_on(async {
            // An upload gets a second for each 64 KiB.
            let allowed = SILENCE + Duration::from_secs(body.len() as u64 >> 16);
            let request =
                request.body(Body::from(body)).map_err(|error| self.lost(error.into()))?;
            let answer = timeout(allowed, self.send(request)).await.map_err(Cause::from).flatten();
            let answer = answer.map_err(|cause| self.lost(cause))?;
            let (status, mut refusal) = (answer.status(), Vec::new());
            let mut parts =
                std::pin::pin!(Body::new(answer.into_body()).into_data_stream().timeout(SILENCE));
            while let Some(part) = parts.next().await {
                let part = part
                    .map_err(Cause::from)
                    .and_then(|part| Ok(part?))
                    .map_err(|it| self.lost(it))?;
                if status.is_success() { take(&part)? } else { refusal.extend_from_slice(&part) }
            }
            match serde_json::from_slice::<Failure>(&refusal) {
                _ if status.is_success() => Ok(()),
                Ok(failure) => Err(failure.into()),
                Err(_) => Err(self.lost(format!("it has answered {status}").into())),
            }
        })
    }

    async fn send(&self, request: Request<Body>) -> Result<Response<Incoming>, Cause> {
        let socket = timeout(REACH, TcpStream::connect((&*self.host, self.port))).await??;
        socket.set_nodelay(true)?;
        match self.credentials.client_tls(&self.host)? {
            Some(tls) => exchange(timeout(REACH, tls.connect(socket)).await??, request).await,
            None => exchange(socket, request).await,
        }
    }

    fn lost(&self, cause: Cause) -> Error {
        Error::new(
            ErrorKind::Host,
            format!("the service at {} cannot be reached: {cause}", self.base),
        )
    }
}

async fn exchange(
    socket: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    request: Request<Body>,
) -> Result<Response<Incoming>, Cause> {
    let (mut sender, connection) =
        http2::handshake(TokioExecutor::new(), TokioIo::new(socket)).await?;
    tokio::spawn(connection);
    Ok(sender.send_request(request).await?)
}
