//! The gRPC services of a host.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use sambridge_core::Text;
use sambridge_proto as pb;
use sambridge_proto::abstract_model_server::AbstractModel;
use sambridge_proto::model_host_server::ModelHost;
use sambridge_proto::model_state_server::ModelState;
use sambridge_proto::operation::Kind as Operation;
use sambridge_proto::outcome::Kind as Outcome;
use tokio::sync::watch;
use tonic::{Request, Response, Status, Streaming};

use super::callers::Caller;
use super::driver::Driver;
use super::unary::{Standalone, Table, unexpected};
use super::{Shared, stream};
use crate::token::random;
use crate::wire::convert;

type Answer<T> = Result<Response<T>, Status>;

pub(super) struct Services {
    shared: Arc<Shared>,
    /// Weak, because the driver's tasks own these services.
    driver: Weak<Driver>,
    serving: watch::Receiver<()>,
    catalogue: pb::Catalogue,
    default_type: Option<Text>,
    /// By a random number, so that one caller cannot stumble on another's instance.
    standalone: Mutex<Table>,
}

impl Services {
    /// Has to be called on the server's runtime.
    pub fn new(
        shared: Arc<Shared>,
        driver: Weak<Driver>,
        serving: watch::Receiver<()>,
        default_type: Option<Text>,
    ) -> Self {
        #[cfg(target_os = "linux")]
        let shared_memory = crate::shm::offer(shared.clone()).ok();
        #[cfg(not(target_os = "linux"))]
        let shared_memory = None;
        let types = shared.catalogue.types().map(|ty| convert::type_info_to(ty.info())).collect();
        let catalogue = pb::Catalogue {
            types,
            stream: true,
            couple: true,
            shared_memory,
            seeds: true,
            run_ahead: true,
            save: true,
        };
        Self { shared, driver, serving, catalogue, default_type, standalone: Mutex::default() }
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.standalone.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn find<T>(&self, instance: u64, request: &Request<T>) -> Result<Standalone, Status> {
        self.table().find(instance, Caller::of(request)).ok_or_else(|| match instance {
            0 => self.default_type().err().unwrap_or_else(|| {
                Status::failed_precondition("the model has not been initialized: call DoInitialize")
            }),
            _ => Status::not_found(format!("there is no instance {instance}")),
        })
    }

    fn default_type(&self) -> Result<&Text, Status> {
        self.default_type.as_ref().ok_or_else(|| {
            Status::not_found("this host has several types: get an instance from ModelHost.Create")
        })
    }

    /// The instance that the request names, or a new one of the default type for instance 0.
    async fn set_up(&self, request: Request<pb::SetupRequest>) -> Result<Standalone, Status> {
        if request.get_ref().instance != 0 {
            return self.find(request.get_ref().instance, &request);
        }
        let r#type = self.default_type()?.to_string();
        let pb::SetupRequest { params, seed, .. } = request.into_inner();
        Standalone::create(&self.shared, pb::CreateRequest { r#type, params, seed }).await
    }

    async fn call(
        &self,
        request: Request<pb::Call>,
        operation: fn(pb::Call) -> Operation,
    ) -> Result<Outcome, Status> {
        let standalone = self.find(request.get_ref().instance, &request)?;
        let call = request.into_inner();
        standalone.ask(operation(pb::Call { instance: standalone.instance, ..call })).await
    }
}

fn advance(outcome: Outcome) -> Answer<pb::Advance> {
    match outcome {
        Outcome::Advance(advance) => Ok(Response::new(advance)),
        _ => Err(unexpected()),
    }
}

#[tonic::async_trait]
impl AbstractModel for Services {
    async fn describe(&self, request: Request<pb::SetupRequest>) -> Answer<pb::Description> {
        let standalone = match self.find(request.get_ref().instance, &request) {
            Ok(existing) if request.get_ref().params.is_empty() => existing,
            _ => self.set_up(request).await?,
        };
        Ok(Response::new(pb::Description::clone(&standalone.description)))
    }

    async fn do_initialize(&self, request: Request<pb::SetupRequest>) -> Answer<pb::Advance> {
        let (is_default, caller) = (request.get_ref().instance == 0, Caller::of(&request));
        let standalone = self.set_up(request).await?;
        if is_default {
            self.table().insert(0, standalone.clone(), caller)?;
        }
        let call = pb::Call { instance: standalone.instance, ..pb::Call::default() };
        advance(standalone.ask(Operation::Initialize(call)).await?)
    }

    async fn time_advance(&self, request: Request<pb::Call>) -> Answer<pb::Advance> {
        advance(self.call(request, Operation::TimeAdvance).await?)
    }

    async fn output_function(&self, request: Request<pb::Call>) -> Answer<pb::Output> {
        match self.call(request, Operation::Output).await? {
            Outcome::Output(output) => Ok(Response::new(output)),
            _ => Err(unexpected()),
        }
    }

    async fn internal_transition(&self, request: Request<pb::Call>) -> Answer<pb::Advance> {
        advance(self.call(request, Operation::InternalTransition).await?)
    }

    async fn external_transition(&self, request: Request<pb::Call>) -> Answer<pb::Advance> {
        advance(self.call(request, Operation::ExternalTransition).await?)
    }

    async fn confluent_transition(&self, request: Request<pb::Call>) -> Answer<pb::Advance> {
        advance(self.call(request, Operation::ConfluentTransition).await?)
    }
}

#[tonic::async_trait]
impl ModelState for Services {
    async fn save(&self, request: Request<pb::SaveRequest>) -> Answer<pb::Saved> {
        let standalone = self.find(request.get_ref().instance, &request)?;
        let request = pb::SaveRequest { instance: standalone.instance };
        match standalone.ask(Operation::Save(request)).await? {
            Outcome::Saved(saved) => Ok(Response::new(saved)),
            _ => Err(unexpected()),
        }
    }

    async fn restore(&self, request: Request<pb::RestoreRequest>) -> Answer<pb::Advance> {
        let standalone = self.find(request.get_ref().instance, &request)?;
        let request = pb::RestoreRequest { instance: standalone.instance, ..request.into_inner() };
        advance(standalone.ask(Operation::Restore(request)).await?)
    }
}

#[tonic::async_trait]
impl ModelHost for Services {
    type ExchangeStream = stream::Replies;

    async fn list_types(&self, _: Request<pb::ListTypesRequest>) -> Answer<pb::Catalogue> {
        Ok(Response::new(self.catalogue.clone()))
    }

    async fn create(&self, request: Request<pb::CreateRequest>) -> Answer<pb::Created> {
        let caller = Caller::of(&request);
        let standalone = Standalone::create(&self.shared, request.into_inner()).await?;
        let bits = u64::from_le_bytes(random().map_err(|error| convert::status_to(&error))?);
        // Below 2^53, for languages whose only number is a float.
        let instance = (bits >> 11).max(1);
        let description = Some(pb::Description::clone(&standalone.description));
        self.table().insert(instance, standalone, caller)?;
        Ok(Response::new(pb::Created { instance, description }))
    }

    async fn release(&self, request: Request<pb::ReleaseRequest>) -> Answer<pb::Released> {
        let number = request.get_ref().instance;
        let standalone = self.find(number, &request)?;
        self.table().remove(number);
        let release = pb::ReleaseRequest { instance: standalone.instance };
        standalone.ask(Operation::Release(release)).await?;
        Ok(Response::new(pb::Released {}))
    }

    async fn report(&self, request: Request<pb::ReportRequest>) -> Answer<pb::Findings> {
        let standalone = self.find(request.get_ref().instance, &request)?;
        let request = pb::ReportRequest { instance: standalone.instance, ..request.into_inner() };
        match standalone.ask(Operation::Report(request)).await? {
            Outcome::Findings(findings) => Ok(Response::new(findings)),
            _ => Err(unexpected()),
        }
    }

    async fn exchange(&self, request: Request<Streaming<pb::RawFrame>>) -> Answer<stream::Replies> {
        let driver =
            self.driver.upgrade().ok_or_else(|| Status::unavailable("the host is stopping"))?;
        let replies =
            stream::serve(&self.shared, driver, self.serving.clone(), request.into_inner());
        replies.map(Response::new).map_err(|error| convert::status_to(&error))
    }
}
