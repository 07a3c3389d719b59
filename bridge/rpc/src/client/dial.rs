//! Reaching a host, and finding out which level of the protocol it speaks.

use std::error::Error as _;
use std::net::IpAddr;
use std::pin::pin;
use std::time::{Duration, Instant};

use sambridge_core::{Error, ErrorKind, Result, limits};
use sambridge_proto as pb;
use sambridge_proto::abstract_model_client::AbstractModelClient;
use sambridge_proto::model_host_client::ModelHostClient;
use tokio::runtime::Runtime;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Status};

use super::{ConnectOptions, H2_FRAME_BYTES, H2_WINDOW_BYTES, Tick};
use crate::token::Show;
use crate::{Credentials, Monitor};

pub(super) type HostClient = ModelHostClient<InterceptedService<Channel, Show>>;
pub(super) type ModelClient = AbstractModelClient<InterceptedService<Channel, Show>>;

/// A gRPC connection, and the runtime that drives it.
///
/// The runtime has no thread of its own: whoever waits for an answer does the work, which saves a
/// hand-over between threads in each direction.
pub(super) struct Line {
    pub host: HostClient,
    pub model: ModelClient,
    pub runtime: Runtime,
}

impl Line {
    /// Connects, trying again while nothing listens, for as long as the options allow.
    pub fn open(endpoint: &Endpoint, options: &ConnectOptions, tick: Tick<'_>) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| lost(error.to_string()))?;
        let start = Instant::now();
        let connect = async {
            loop {
                let left = options.wait.saturating_sub(start.elapsed()).max(Duration::from_secs(1));
                let reason = match tokio::time::timeout(left, endpoint.connect()).await {
                    Ok(Ok(channel)) => return Ok(channel),
                    Ok(Err(error)) if is_tls_failure(&error) => {
                        let help = "does the host use TLS, and does `tls_ca` vouch for it under this name?";
                        return Err(
                            lost(format!("TLS has failed: {}", root_cause(&error))).with_help(help)
                        );
                    }
                    Ok(Err(error)) => root_cause(&error),
                    Err(_) => "no answer".into(),
                };
                if start.elapsed() >= options.wait {
                    return Err(lost(match options.wait.as_secs_f64() {
                        0.0 => reason,
                        seconds => format!("{reason}, still after {seconds} s"),
                    }));
                }
                tokio::time::sleep(Monitor::TICK).await;
            }
        };
        let channel = drive(&runtime, connect, tick)??;
        let service = InterceptedService::new(channel, Show(options.credentials.token.clone()));
        let host = ModelHostClient::new(service.clone());
        let model = AbstractModelClient::new(service);
        Ok(Self {
            host: host.max_decoding_message_size(limits::FRAME_BYTES),
            model: model.max_decoding_message_size(limits::FRAME_BYTES),
            runtime,
        })
    }

    /// The host's catalogue, or none if it serves `AbstractModel` alone.
    pub fn catalogue(&mut self, tick: Tick<'_>) -> Result<Option<pb::Catalogue>> {
        match drive(&self.runtime, self.host.list_types(pb::ListTypesRequest {}), tick)? {
            Ok(catalogue) => Ok(Some(catalogue.into_inner())),
            Err(status) if status.code() == Code::Unimplemented => Ok(None),
            Err(status) if status.code() == Code::Unauthenticated => {
                Err(lost_by(&status).with_help("name the file with the host's token as `token_file`"))
            }
            Err(status) if is_connection_failure(&status) => Err(lost_by(&status).with_help(
                "if it is a gRPC server, it may demand TLS (`tls_ca`) or a client certificate (`tls_cert`)",
            )),
            Err(status) => Err(lost_by(&status)),
        }
    }
}

/// The endpoint for an address, and whether it uses TLS.
pub(super) fn endpoint(address: &str, credentials: &Credentials) -> Result<(Endpoint, bool)> {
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
    let is_local = host == "localhost" || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback());
    if credentials.token.is_some() && tls.is_none() && !is_local {
        let error = Error::invalid(format!("the token would travel to {address} in plain text"));
        return Err(error.with_help("give the host a certificate, and name that as `tls_ca`"));
    }
    let (encrypted, scheme) = (tls.is_some(), if tls.is_some() { "https" } else { "http" });
    let endpoint = Endpoint::from_shared(format!("{scheme}://{address}")).map_err(|_| refusal())?;
    let endpoint = tls.into_iter().try_fold(endpoint, Endpoint::tls_config);
    let endpoint = endpoint.map_err(|error| unusable(&error))?;
    let endpoint = endpoint
        .initial_stream_window_size(H2_WINDOW_BYTES)
        .initial_connection_window_size(H2_WINDOW_BYTES)
        .max_frame_size(H2_FRAME_BYTES)
        .tcp_keepalive(Some(Duration::from_secs(5)))
        .tcp_keepalive_interval(Some(Duration::from_secs(5)))
        .tcp_keepalive_retries(Some(5));
    Ok((endpoint, encrypted))
}

/// Runs `future` to its end on the calling thread, unless a tick fails first.
pub(super) fn drive<T>(
    runtime: &Runtime,
    future: impl Future<Output = T>,
    tick: Tick<'_>,
) -> Result<T> {
    let mut future = pin!(future);
    loop {
        let slice = async { tokio::time::timeout(Monitor::TICK, &mut future).await };
        match runtime.block_on(slice) {
            Ok(result) => return Ok(result),
            Err(_) => tick()?,
        }
    }
}

/// A connection has failed. Its owner adds which host that is.
pub(super) fn lost(reason: impl Into<String>) -> Error {
    Error::new(ErrorKind::Host, reason)
}

pub(super) fn lost_by(status: &Status) -> Error {
    lost(status.source().map_or_else(|| status.message().to_owned(), root_cause))
}

/// Whether a status tells of the connection, and not of what the host thought of the call.
pub(super) fn is_connection_failure(status: &Status) -> bool {
    status.source().is_some() || matches!(status.code(), Code::Unavailable | Code::Cancelled)
}

/// rustls reports as invalid data whatever goes wrong once the connection itself stands.
fn is_tls_failure(error: &(dyn std::error::Error + 'static)) -> bool {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    let mut causes = causes.filter_map(|cause| cause.downcast_ref::<std::io::Error>());
    causes.any(|cause| cause.kind() == std::io::ErrorKind::InvalidData)
}

pub(crate) fn unusable(error: &tonic::transport::Error) -> Error {
    Error::invalid(format!("the certificates and the key cannot be used: {}", root_cause(error)))
}

fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}
