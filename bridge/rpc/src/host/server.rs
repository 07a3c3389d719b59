//! The listening side of a host.

use std::net::{SocketAddr, TcpListener};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use sambridge_core::{Catalogue, Error, ErrorKind, Result, Text, limits};
use sambridge_proto::abstract_model_server::AbstractModelServer;
use sambridge_proto::model_host_server::ModelHostServer;
use sambridge_proto::model_state_server::ModelStateServer;
use tokio::sync::watch;
use tonic::service::{Interceptor, InterceptorLayer, Routes};
use tonic::transport::server::TcpIncoming;

use super::callers::{self, Caller};
use super::driver::Driver;
use super::services::Services;
use super::{Job, Shared};
use crate::Credentials;
use crate::client::{H2_FRAME_BYTES, H2_WINDOW_BYTES};
use crate::token::Demand;

/// How a [`Server`] is set up.
#[derive(Default)]
pub struct ServerOptions {
    /// The type of instance 0, for callers that know only `AbstractModel`.
    pub default_type: Option<Text>,
    /// What the host shows, and demands of its callers.
    pub credentials: Credentials,
    /// Where to send the first session, so that it runs on a thread of the caller's choice.
    pub first_session: Option<mpsc::Sender<Option<Job>>>,
}

/// A host that is serving in the background. It stops when it is dropped.
pub struct Server {
    address: SocketAddr,
    shared: Arc<Shared>,
    running: Option<(watch::Sender<()>, Arc<Driver>, JoinHandle<()>)>,
}

/// The kernel notices a caller whose machine has vanished, so that its instances are freed. Pings
/// would not do: a caller that is busy with its own models does not answer them.
const KEEPALIVE: Duration = Duration::from_secs(5);

impl Server {
    /// Serves `catalogue` on `listener`.
    #[doc(hidden)]
    pub fn start(
        catalogue: Catalogue,
        listener: TcpListener,
        options: ServerOptions,
    ) -> Result<Self> {
        let failed = |error: std::io::Error| {
            Error::new(ErrorKind::Io, format!("the host cannot start: {error}"))
        };
        let tls = options.credentials.server_tls()?;
        let address = listener.local_addr().map_err(failed)?;
        listener.set_nonblocking(true).map_err(failed)?;
        // Only its run knows a launched host's token, and to read the descriptors takes milliseconds.
        let reflects = options.first_session.is_none();
        let shared = Shared::new(catalogue, options.first_session);
        let driver = Arc::new(Driver::new().map_err(failed)?);
        let (serving, watching) = watch::channel(());
        let (weak, for_server) = (Arc::downgrade(&driver), shared.clone());
        let listen = async move {
            let incoming = TcpIncoming::from(tokio::net::TcpListener::from_std(listener)?)
                .with_nodelay(Some(true))
                .with_keepalive(Some(KEEPALIVE))
                .with_keepalive_interval(Some(KEEPALIVE))
                .with_keepalive_retries(Some(5));
            let shared = for_server.clone();
            let routes =
                routes(Services::new(for_server, weak, watching, options.default_type), reflects)
                    .await?;
            let mut demand = Demand(options.credentials.token);
            let demand =
                InterceptorLayer::new(move |request| demand.call(request).inspect(Caller::welcome));
            let server = tonic::transport::Server::builder()
                .initial_stream_window_size(H2_WINDOW_BYTES)
                .initial_connection_window_size(H2_WINDOW_BYTES)
                .max_frame_size(H2_FRAME_BYTES)
                .layer(tower::ServiceBuilder::new().layer(demand))
                .add_routes(routes);
            // No graceful shutdown, which would wait for every run: it ends with the runtime.
            match tls {
                Some(tls) => {
                    let callers = callers::accept(incoming, shared, move |plain| tls.accept(plain));
                    tokio::spawn(server.serve_with_incoming(callers))
                }
                None => {
                    let callers = callers::accept(incoming, shared, async |plain| Ok(plain));
                    tokio::spawn(server.serve_with_incoming(callers))
                }
            };
            Ok(())
        };
        let (own, (started, start)) = (driver.clone(), mpsc::channel());
        let thread = std::thread::Builder::new().name("sambridge-host".into()).spawn(move || {
            let _ = started.send(own.attend(|runtime| runtime.block_on(listen)));
            own.stand_by();
        });
        let running = Some((serving, driver, thread.map_err(failed)?));
        let server = Self { address, shared, running };
        start.recv().unwrap_or_else(|error| Err(std::io::Error::other(error))).map_err(failed)?;
        Ok(server)
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// How many instances it keeps, over all of its runs.
    #[doc(hidden)]
    pub fn instances(&self) -> usize {
        self.shared.instances.used.load(Relaxed)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((serving, driver, thread)) = self.running.take() {
            driver.stop();
            thread.thread().unpark();
            // Whichever thread lets go of the driver last drops the runtime, which may block.
            drop((serving, driver));
            let _ = thread.join();
        }
        // The sessions now see their connections close, and drop their models. A busy one is left.
        let start = Instant::now();
        while self.shared.sessions.load(Relaxed) > 0 && start.elapsed() < Duration::from_secs(1) {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

async fn routes(services: Services, reflects: bool) -> std::io::Result<Routes> {
    let services = Arc::new(services);
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<AbstractModelServer<Services>>().await;
    reporter.set_serving::<ModelHostServer<Services>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(sambridge_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let model = AbstractModelServer::from_arc(services.clone());
    let state = ModelStateServer::from_arc(services.clone());
    let host = ModelHostServer::from_arc(services);
    let mut routes = Routes::new(health);
    if reflects {
        routes = routes
            .add_service(reflection().build_v1().map_err(std::io::Error::other)?)
            .add_service(reflection().build_v1alpha().map_err(std::io::Error::other)?);
    }
    Ok(routes
        .add_service(model.max_decoding_message_size(limits::FRAME_BYTES))
        .add_service(state.max_decoding_message_size(limits::FRAME_BYTES))
        .add_service(host.max_decoding_message_size(limits::FRAME_BYTES)))
}
