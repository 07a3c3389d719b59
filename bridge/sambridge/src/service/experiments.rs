//! The answers about experiments.

use std::fs::{self, File};
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use axum::body::Body;
use axum::extract::State as With;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde_json::{Value as Json, json};
use tokio::io::AsyncWriteExt;
use tokio_stream::StreamExt;

use super::Service;
use super::archive::{self, too_large};
use super::failure::{Answer, Failure};
use super::folder::{self, Folder, State, Status};
use super::request::{Request, SCENARIO, check_path};
use super::routes::{Named, Shared, blocking, json, small};
use super::store::Key;
use crate::read::text;
use crate::{Scenario, limits, slurm};

/// An experiment as callers see it.
pub(super) fn view(service: &Service, key: &Key, state: &State) -> Json {
    let progress = service.store.folder(key).progress();
    let progress = (state.status == Status::Running).then(|| folder::read::<Json>(&progress).ok());
    let State { status, request, failure, started, seconds, job, .. } = state;
    json!({
        "workspace": key.0, "experiment": key.1, "status": status, "request": request, "failure": failure,
        "started": started, "seconds": seconds, "job": job, "progress": progress,
    })
}

fn conflict(state: &State, help: &str) -> Failure {
    let status = json!(state.status);
    Failure::new(
        StatusCode::CONFLICT,
        format!("the experiment is {}", status.as_str().unwrap_or_default()),
    )
    .help(help)
}

/// One that is done keeps its results until it is deleted.
fn check_open(state: &State) -> Answer<()> {
    match state.status {
        Status::Queued | Status::Running => Err(conflict(state, "abort it first")),
        Status::Done => Err(conflict(state, "use another name, or delete it with its results")),
        _ => Ok(()),
    }
}

pub(super) async fn list(With(service): Shared) -> Answer {
    blocking(move || {
        let all = service.store.all();
        Ok(json(
            StatusCode::OK,
            &Vec::from_iter(all.iter().map(|(key, it)| view(&service, key, it))),
        ))
    })
    .await
}

pub(super) async fn show(With(service): Shared, Named(key, _): Named) -> Answer {
    blocking(move || {
        let (mut shown, folder) =
            (view(&service, &key, &service.store.get(&key)?), service.store.folder(&key));
        for (name, folder) in [("files", folder.files()), ("results", folder.results())] {
            shown[name] =
                folder::list(&folder).iter().map(|file| file.0.to_string_lossy()).collect();
        }
        Ok(json(StatusCode::OK, &shown))
    })
    .await
}

/// A file with no name that holds the body.
async fn receive(service: &Service, body: Body, limit: u64) -> Answer<File> {
    const SILENCE: Duration = Duration::from_secs(60);
    let mut file = tokio::fs::File::from_std(tempfile::tempfile_in(service.store.scratch())?);
    let (mut parts, mut size) = (std::pin::pin!(body.into_data_stream().timeout(SILENCE)), 0);
    while let Some(part) = parts.next().await {
        let part = part
            .ok()
            .and_then(Result::ok)
            .ok_or_else(|| Failure::refusal("the upload has broken off"))?;
        size += part.len() as u64;
        if size > limit.saturating_mul(1 << 20) {
            return Err(too_large("the upload", limit));
        }
        file.write_all(&part).await?;
    }
    file.flush().await?;
    let mut file = file.into_std().await;
    Ok(file.rewind().map(|()| file)?)
}

/// Adds the files that `fill` puts into an empty folder: all of them, or none if it refuses any.
fn add_files(service: &Service, key: &Key, fill: impl FnOnce(&Path) -> Answer<()>) -> Answer {
    let new = tempfile::tempdir_in(service.store.scratch())?;
    fill(new.path())?;
    let (files, is_new) = (folder::list(new.path()), service.store.get(key).is_err());
    let state = service.store.change(key, true, |state, folder| {
        check_open(state)?;
        let (target, limit) = (folder.files(), service.options.rules.disk_limit);
        let kept =
            folder::list(&target).into_iter().filter(|(name, _)| !new.path().join(name).is_file());
        if kept.chain(files.clone()).map(|file| folder::weight(&file)).sum::<u64>()
            > limit.saturating_mul(1 << 20)
        {
            return Err(too_large("the experiment", limit));
        }
        for (name, _) in &files {
            let path = target.join(name);
            if path.is_dir() || path.ancestors().skip(1).any(Path::is_file) {
                return Err(Failure::refusal(format!(
                    "`{}` is both a file and a folder",
                    name.display()
                )));
            }
        }
        fs::create_dir_all(&target)?;
        for (name, _) in &files {
            fs::create_dir_all(target.join(name).parent().unwrap_or(&target))?;
            fs::rename(new.path().join(name), target.join(name))?;
        }
        *state = State::default();
        Ok(folder.clear()?)
    })?;
    Ok(json(if is_new { StatusCode::CREATED } else { StatusCode::OK }, &view(service, key, &state)))
}

pub(super) async fn put_scenario(
    With(service): Shared,
    Named(key, _): Named,
    body: Body,
) -> Answer {
    let limit = service.options.upload_limit.min(limits::SCENARIO_BYTES as u64 >> 20);
    let mut upload = receive(&service, body, limit).await?;
    blocking(move || {
        add_files(&service, &key, |folder| {
            let mut file = File::create(folder.join(SCENARIO))?;
            std::io::copy(&mut upload, &mut file).and_then(|_| file.sync_all())?;
            Scenario::parse(&text::decode(&fs::read(folder.join(SCENARIO))?, SCENARIO)?, SCENARIO)?;
            Ok(())
        })
    })
    .await
}

pub(super) async fn put_files(With(service): Shared, Named(key, _): Named, body: Body) -> Answer {
    let upload = receive(&service, body, service.options.upload_limit).await?;
    let (limit, allow_code) = (service.options.unpacked_limit, service.options.rules.allow_code);
    blocking(move || {
        add_files(&service, &key, |folder| archive::unpack(upload, folder, limit, allow_code))
    })
    .await
}

pub(super) async fn delete(With(service): Shared, Named(key, _): Named) -> Answer {
    let allow = |state: &State| if state.status.is_active() { check_open(state) } else { Ok(()) };
    blocking(move || service.store.delete(&key, allow)).await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

/// Refuses what can be found without the scenario's hosts. It is read in a process of its own.
fn inspect(service: &Service, folder: &Folder, request: &Request) -> Answer<()> {
    let mut command = service.options.rules.command(&service.options.sambridge, folder);
    let done =
        command.arg("inspect").args(request.scenario_arguments()).stdin(Stdio::null()).output()?;
    let said = String::from_utf8_lossy(&done.stderr);
    match done.status.success() {
        true => Ok(()),
        false => Err(Failure::printed(&said).unwrap_or_else(|| Failure::refusal(said))),
    }
}

pub(super) async fn start(With(service): Shared, Named(key, _): Named, body: Body) -> Answer {
    let request: Request = match small(body).await?.trim_ascii() {
        [] => Request::default(),
        text => serde_json::from_slice(text)
            .map_err(|error| Failure::refusal(format!("the options cannot be read: {error}")))?,
    };
    request.check(service.options.rules.allow_code)?;
    blocking(move || {
        check_open(&service.store.get(&key)?)?;
        // A build may make some of its files.
        if request.build.is_none() {
            inspect(&service, &service.store.folder(&key), &request)?;
        }
        let now = jiff::Timestamp::try_from(SystemTime::now()).unwrap_or_default();
        let state = service.store.change(&key, false, |state, folder| {
            check_open(state)?;
            let (status, started) = (Status::Queued, Some(format!("{now:.6}")));
            *state = State { status, request: Some(request), started, ..State::default() };
            Ok(folder.clear()?)
        })?;
        Ok(json(StatusCode::ACCEPTED, &view(&service, &key, &state)))
    })
    .await
}

pub(super) async fn input(With(service): Shared, Named(key, _): Named, body: Body) -> Answer {
    const FORM: &str = r#"an input is one object, as in {"port": "in", "value": 7}"#;
    let mut line = small(body).await?.to_vec();
    serde_json::from_slice::<serde_json::Map<_, _>>(&line)
        .map_err(|it| Failure::refusal(it.to_string()).help(FORM))?;
    line.retain(|byte| !b"\r\n".contains(byte));
    line.push(b'\n');
    blocking(move || {
        let state = service.store.get(&key)?;
        if state.status != Status::Running
            || state.request.as_ref().is_none_or(|it| it.realtime.is_none())
        {
            return Err(conflict(
                &state,
                "live inputs are for one that is running with `realtime`",
            ));
        }
        File::options()
            .append(true)
            .create(true)
            .open(service.store.folder(&key).live())?
            .write_all(&line)?;
        Ok(StatusCode::ACCEPTED.into_response())
    })
    .await
}

pub(super) async fn abort(With(service): Shared, Named(key, _): Named) -> Answer {
    blocking(move || {
        let state = service.store.change(&key, false, |state, folder| {
            match state.status {
                Status::Queued => state.status = Status::Aborted,
                Status::Running => fs::write(folder.abort(), "")?,
                _ => {
                    return Err(conflict(
                        state,
                        "only one that is queued or running can be aborted",
                    ));
                }
            }
            Ok(())
        })?;
        if let Some(job) = &state.job {
            let _ =
                slurm::call(std::process::Command::new("scancel").args(["--state=PENDING", job]));
        }
        Ok(json(StatusCode::ACCEPTED, &view(&service, &key, &state)))
    })
    .await
}

pub(super) async fn results(service: Shared, Named(key, _): Named) -> Answer {
    let is_sweep = state_of(&service.0, &key).await?.request.is_some_and(|it| it.sweep.is_some());
    result(service, Named(key, if is_sweep { "results.csv" } else { "results.json" }.into())).await
}

pub(super) async fn result(With(service): Shared, Named(key, name): Named) -> Answer {
    let state = state_of(&service, &key).await?;
    if state.status.is_active() || state.status == Status::Ready {
        return Err(conflict(&state, "it has results once it has ended"));
    }
    download(service.store.folder(&key).results(), &name).await
}

pub(super) async fn file(With(service): Shared, Named(key, name): Named) -> Answer {
    state_of(&service, &key).await?;
    download(service.store.folder(&key).files(), &name).await
}

async fn state_of(service: &Arc<Service>, key: &Key) -> Answer<State> {
    let (service, key) = (service.clone(), key.clone());
    blocking(move || service.store.get(&key)).await
}

async fn download(folder: PathBuf, name: &str) -> Answer {
    check_path(name)?;
    let path =
        folder.join(name).canonicalize().ok().filter(|it| it.starts_with(folder) && it.is_file());
    let missing =
        || Failure::new(StatusCode::NOT_FOUND, format!("the experiment has no `{name}` there"));
    let file = tokio::fs::File::open(path.ok_or_else(missing)?).await?;
    let kind = match name.rsplit('.').next() {
        Some("json") => "application/json",
        Some("jsonl") => "application/jsonl",
        Some("csv") => "text/csv; charset=utf-8",
        Some("html") => "text/html; charset=utf-8",
        _ => "application/octet-stream",
    };
    let body = Body::from_stream(tokio_util::io::ReaderStream::with_capacity(file, 256 << 10));
    Ok(([(header::CONTENT_TYPE, kind)], body).into_response())
}
