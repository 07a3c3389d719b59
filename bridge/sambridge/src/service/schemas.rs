//! The message types that a service keeps. A domain is a file with the names and the texts of its types.

use std::collections::BTreeMap;
use std::io::ErrorKind::NotFound;
use std::path::Path;

use axum::body::Body;
use axum::extract::State;
use axum::http::{Method, StatusCode};
use sambridge_core::{NamedTypes, suggest};
use serde_json::json;

use super::failure::{Answer, Failure};
use super::routes::{Named, Shared, blocking, json, small};
use super::store::{check_name, names};
use super::{Client, folder};
use crate::{Error, Result, oversight};

type Texts = BTreeMap<String, String>;

fn texts(types: &NamedTypes) -> Texts {
    types.iter().map(|(name, ty)| (name.into(), ty.to_string())).collect()
}

/// Each text spells out the records within it, so their order does not matter.
fn from_texts(texts: &Texts) -> Result<NamedTypes> {
    let mut types = NamedTypes::default();
    texts.iter().try_for_each(|(name, text)| types.define(name, &text.parse()?)).map(|()| types)
}

fn all_domains(schemas: &Path) -> Vec<String> {
    names(schemas).iter().filter_map(|name| Some(name.strip_suffix(".json")?.into())).collect()
}

fn read(schemas: &Path, domain: &str) -> Answer<NamedTypes> {
    check_name(domain)?;
    match folder::read(&schemas.join(format!("{domain}.json"))) {
        Err(error) if error.kind() == NotFound => {
            let help =
                suggest::help(domain, "domains", all_domains(schemas).iter().map(String::as_str));
            Err(Failure::new(
                StatusCode::NOT_FOUND,
                format!("the service has no domain `{domain}`"),
            )
            .help(help))
        }
        texts => Ok(from_texts(&texts?)?),
    }
}

/// Those of the service that runs this experiment, or else of the one that the environment names.
pub(crate) fn types_of(domain: &str) -> Result<NamedTypes> {
    if let Some(schemas) = std::env::var_os(oversight::SCHEMAS) {
        return Ok(read(schemas.as_ref(), domain)?);
    }
    check_name(domain)?;
    from_texts(&Client::from_environment()?.json(
        Method::GET,
        &format!("/schemas/{domain}"),
        Vec::new(),
    )?)
}

/// Registers all, or none if any is in conflict.
pub(crate) fn register(domain: &str, types: &NamedTypes) -> Result<()> {
    let client = Client::from_environment()?;
    check_name(domain)?;
    [Method::POST, Method::PUT].into_iter().try_for_each(|method| {
        types.iter().try_for_each(|(name, ty)| {
            let path = format!("/schemas/{domain}/{name}");
            client.json::<serde_json::Value>(method.clone(), &path, ty.to_string().into()).map(drop)
        })
    })
}

pub(super) async fn domains(State(service): Shared) -> Answer {
    blocking(move || Ok(json(StatusCode::OK, &all_domains(&service.store.schemas())))).await
}

pub(super) async fn domain(State(service): Shared, Named((domain, _), _): Named) -> Answer {
    blocking(move || Ok(json(StatusCode::OK, &texts(&read(&service.store.schemas(), &domain)?))))
        .await
}

pub(super) async fn show(State(service): Shared, Named((domain, name), _): Named) -> Answer {
    blocking(move || {
        let types = read(&service.store.schemas(), &domain)?;
        let missing =
            || Failure::new(StatusCode::NOT_FOUND, format!("`{domain}` has no type `{name}`"));
        let ty = types.get(&name).ok_or_else(missing)?.to_string();
        Ok(json(StatusCode::OK, &json!({ "name": name, "type": ty, "registered": true })))
    })
    .await
}

pub(super) async fn check(service: Shared, named: Named, body: Body) -> Answer {
    define(service, named, body, false).await
}

pub(super) async fn put(service: Shared, named: Named, body: Body) -> Answer {
    define(service, named, body, true).await
}

async fn define(
    State(service): Shared,
    Named((domain, name), _): Named,
    body: Body,
    keeps: bool,
) -> Answer {
    let body = small(body).await?;
    blocking(move || {
        // It may also be the JSON in which a type is shown.
        let shown = serde_json::from_slice::<serde_json::Value>(&body).unwrap_or_default();
        let plain = String::from_utf8_lossy(&body);
        let text = shown["type"].as_str().unwrap_or(plain.trim_start_matches('\u{feff}'));
        let (schemas, _alone) = (service.store.schemas(), crate::lock(&service.store.registry));
        let mut types = match read(&schemas, &domain) {
            Err(failure) if failure.status == StatusCode::NOT_FOUND => NamedTypes::default(),
            types => types?,
        };
        let (ty, is_new) = (types.parse(text)?, types.get(&name).is_none());
        types.define(&name, &ty).map_err(|error: Error| match error.subject() {
            Some(_) => Failure { status: StatusCode::CONFLICT, ..error.into() },
            None => error.into(),
        })?;
        if keeps && is_new {
            std::fs::create_dir_all(&schemas)?;
            folder::write(&schemas.join(format!("{domain}.json")), &texts(&types))?;
        }
        let shown = json!({ "name": name, "type": ty.to_string(), "registered": keeps || !is_new });
        Ok(json(if keeps && is_new { StatusCode::CREATED } else { StatusCode::OK }, &shown))
    })
    .await
}
