//! Reaching a host, and finding out which level of the protocol it speaks.

use std::error::Error as _;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hyper_util::rt::TokioIo;
use sambridge_core::{Error, ErrorKind, Result, limits};
use sambridge_proto as pb;
use sambridge_proto::abstract_model_client::AbstractModelClient;
use sambridge_proto::model_host_client::ModelHostClient;
use sambridge_proto::model_state_client::ModelStateClient;
use tonic::codec::CompressionEncoding::{Deflate, Gzip};
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Status};

use super::event_loop::EventLoop;
use super::peer::Peer;
use super::{ConnectOptions, H2_FRAME_BYTES, H2_WINDOW_BYTES, Tick};
use crate::Monitor;
use crate::token::Show;
use crate::trust::{Cause, root_cause};

/// An error's text travels in a header, and may hold a long traceback.
const HEADER_BYTES: u32 = 16 << 20;

pub(super) type HostClient = ModelHostClient<InterceptedService<Channel, Show>>;
pub(super) type ModelClient = AbstractModelClient<InterceptedService<Channel, Show>>;
pub(super) type StateClient = ModelStateClient<InterceptedService<Channel, Show>>;

/// A gRPC connection, and the loop that drives it.
pub(super) struct Line {
    pub host: HostClient,
    pub model: ModelClient,
    pub state: StateClient,
    pub events: Arc<EventLoop>,
}

impl Line {
    /// Connects, trying again while nothing listens, for as long as the options allow.
    pub fn open(peer: &Arc<Peer>, options: &ConnectOptions, tick: Tick<'_>) -> Result<Self> {
        let events = EventLoop::of_this_thread().map_err(|error| failed(&error))?;
        // The peer does the TLS, so tonic has to take the connection for a plain one.
        let endpoint = Endpoint::from_static("http://peer")
            .origin(peer.uri.clone())
            .initial_stream_window_size(H2_WINDOW_BYTES)
            .initial_connection_window_size(H2_WINDOW_BYTES)
            .max_frame_size(H2_FRAME_BYTES)
            .http2_max_header_list_size(HEADER_BYTES);
        let peer = peer.clone();
        let connector = tower::service_fn(move |_| {
            let connecting = peer.clone().connect_for_calls();
            async { connecting.await.map(TokioIo::new) }
        });
        let (start, attempt_time) = (Instant::now(), options.wait.max(Duration::from_secs(1)));
        let connect = async {
            loop {
                let attempt = endpoint.connect_with_connector(connector.clone());
                let reason = match tokio::time::timeout(attempt_time, attempt).await {
                    Ok(Ok(channel)) => return Ok(channel),
                    Ok(Err(error)) if lacks_descriptors(&error) => return Err(failed(&error)),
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
        let channel = events.drive(connect, tick)??;
        let service = InterceptedService::new(channel, Show(options.credentials.token.clone()));
        let host = ModelHostClient::new(service.clone()).accept_compressed(Gzip);
        let state = ModelStateClient::new(service.clone()).accept_compressed(Gzip);
        let model = AbstractModelClient::new(service).accept_compressed(Gzip);
        Ok(Self {
            host: host.accept_compressed(Deflate).max_decoding_message_size(limits::FRAME_BYTES),
            model: model.accept_compressed(Deflate).max_decoding_message_size(limits::FRAME_BYTES),
            state: state.accept_compressed(Deflate).max_decoding_message_size(limits::FRAME_BYTES),
            events,
        })
    }

    /// The host's catalogue, or none if it serves `AbstractModel` alone.
    pub fn catalogue(&mut self, tick: Tick<'_>) -> Result<Option<pb::Catalogue>> {
        match self.events.drive(self.host.list_types(pb::ListTypesRequest {}), tick)? {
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

/// A connection has failed. Its owner adds which host that is.
pub(super) fn lost(reason: impl Into<String>) -> Error {
    Error::new(ErrorKind::Host, reason)
}

pub(super) fn lost_by(status: &Status) -> Error {
    status.source().map_or_else(|| lost(status.message()), failed)
}

/// A connection has failed with an error of the system or of a library.
pub(super) fn failed(error: &Cause) -> Error {
    let help = "the run is out of file descriptors: raise their limit with `ulimit -n`";
    lost(root_cause(error)).with_help(if lacks_descriptors(error) { help } else { "" })
}

/// Whether a status tells of the connection, and not of what the host thought of the call.
pub(super) fn is_connection_failure(status: &Status) -> bool {
    status.source().is_some() || matches!(status.code(), Code::Unavailable | Code::Cancelled)
}

/// rustls reports as invalid data whatever goes wrong once the connection itself stands.
fn is_tls_failure(error: &Cause) -> bool {
    io_causes(error).any(|cause| cause.kind() == std::io::ErrorKind::InvalidData)
}

pub(super) fn lacks_descriptors(error: &Cause) -> bool {
    use rustix::io::Errno;
    io_causes(error).any(|e| matches!(Errno::from_io_error(e), Some(Errno::MFILE | Errno::NFILE)))
}

pub(super) fn io_causes(error: &Cause) -> impl Iterator<Item = &std::io::Error> {
    std::iter::successors(Some(error), |&error| error.source()).filter_map(Cause::downcast_ref)
}
