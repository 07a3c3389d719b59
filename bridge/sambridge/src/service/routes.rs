//! What each path and method means, and what holds for all of them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{FromRequestParts, Path, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state, map_response};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use serde::Serialize;

use super::failure::{Answer, Failure};
use super::listener::Admitted;
use super::store::{Key, check_name};
use super::{Service, experiments, follow, schemas};

pub(super) type Shared = State<Arc<Service>>;

const EXPERIMENT: &str = "/workspaces/{workspace}/{experiment}";
const CONSOLE: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    frame-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
/// Whatever an experiment has made has an origin of its own, and can load nothing.
const SANDBOX: &str = "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline'; \
    style-src 'unsafe-inline'; img-src data: blob:";

pub(super) fn router(service: Arc<Service>) -> Router {
    use experiments::{abort, delete, input, put_files, put_scenario, start};
    let below = |path: &str| format!("{EXPERIMENT}{path}");
    let missing = async || {
        Failure::new(StatusCode::NOT_FOUND, "there is no such route").help("see /openapi.json")
    };
    let unfit = async || {
        Failure::new(StatusCode::METHOD_NOT_ALLOWED, "the route does not have this method")
    };
    Router::new()
        .route("/openapi.json", asset("application/json", include_str!("openapi.json"), SANDBOX))
        .route("/workspaces", get(experiments::list))
        .route(EXPERIMENT, get(experiments::show).put(put_scenario).post(put_files).delete(delete))
        .route(&below("/simulation"), get(follow::follow).put(start).post(input).delete(abort))
        .route(&below("/results"), get(experiments::results))
        .route(&below("/results/{*file}"), get(experiments::result))
        .route(&below("/files/{*file}"), get(experiments::file))
        .route("/schemas", get(schemas::domains))
        .route("/schemas/{domain}", get(schemas::domain))
        .route(
            "/schemas/{domain}/{name}",
            get(schemas::show).post(schemas::check).put(schemas::put),
        )
        .fallback(missing)
        .method_not_allowed_fallback(unfit)
        .layer(from_fn_with_state(service.clone(), demand_token))
        // The console holds nothing of the service's, and is what asks for the token.
        .route("/", asset("text/html", include_str!("console/index.html"), CONSOLE))
        .route("/console.js", asset("text/javascript", include_str!("console/console.js"), SANDBOX))
        .route("/console.css", asset("text/css", include_str!("console/console.css"), SANDBOX))
        .route("/viewer", asset("text/html", include_str!("console/viewer.html"), SANDBOX))
        .layer(map_response(shield))
        .with_state(service)
}

fn asset(kind: &str, content: &'static str, policy: &str) -> MethodRouter<Arc<Service>> {
    let kind = format!("{kind}; charset=utf-8");
    let headers = [(header::CONTENT_TYPE, kind), (header::CONTENT_SECURITY_POLICY, policy.into())];
    get(async move || (headers, content))
}

async fn demand_token(State(service): Shared, request: Request, next: Next) -> Response {
    let shown = request.headers().get(header::AUTHORIZATION);
    if shown.is_some_and(|shown| service.options.credentials.admits(shown.as_bytes())) {
        request.extensions().get::<Admitted>().inspect(|it| it.0.store(true, Relaxed));
        return next.run(request).await;
    }
    let error = if shown.is_some() { "the token is wrong" } else { "the service demands a token" };
    let failure =
        Failure::new(StatusCode::UNAUTHORIZED, error).help("send `Authorization: Bearer TOKEN`");
    ([(header::WWW_AUTHENTICATE, "Bearer")], failure).into_response()
}

async fn shield(mut response: Response) -> Response {
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, SANDBOX),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

pub(super) fn json(status: StatusCode, content: &impl Serialize) -> Response {
    let text = serde_json::to_string_pretty(content).expect("its keys are strings") + "\n";
    (status, [(header::CONTENT_TYPE, "application/json")], text).into_response()
}

/// Does work on the disk, off the thread that serves.
pub(super) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Answer<T> + Send + 'static,
) -> Answer<T> {
    tokio::task::spawn_blocking(work).await.map_err(std::io::Error::other)?
}

/// A body of at most 1 MiB.
pub(super) async fn small(body: Body) -> Answer<Bytes> {
    axum::body::to_bytes(body, 1 << 20).await.map_err(|_| super::archive::too_large("the body", 1))
}

/// The first two names in a path, which have been checked, and what follows them.
pub(super) struct Named(pub Key, pub String);

impl<S: Send + Sync> FromRequestParts<S> for Named {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Answer<Self> {
        let found = Path::<Vec<String>>::from_request_parts(parts, state).await;
        let Path(names) = found.map_err(|error| Failure::refusal(error.body_text()))?;
        names.iter().take(2).try_for_each(|name| check_name(name))?;
        let mut names = names.into_iter();
        let mut next = || names.next().unwrap_or_default();
        Ok(Self((next(), next()), next()))
    }
}
