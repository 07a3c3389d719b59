//! An experiment as server-sent events: each `line` that it prints, and its `state` as that changes.

use std::convert::Infallible;
use std::fmt::Write;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::IntoResponse;
use serde_json::{Value as Json, json};
use tokio_stream::wrappers::ReceiverStream;

use super::Service;
use super::experiments::view;
use super::failure::Answer;
use super::routes::{Named, Shared, blocking};
use super::store::Key;

const LOOK: Duration = Duration::from_millis(100);
/// A proxy may drop a connection that is silent for long.
const SILENCE: Duration = Duration::from_secs(15);
/// So much of the log is read at a time. A longer line comes in parts.
const BATCH: usize = 256 << 10;

struct Follower {
    service: Arc<Service>,
    key: Key,
    /// How much of the log has been told, which is the id of an event.
    offset: u64,
    told: Json,
}

enum Next {
    AtOnce,
    Later,
    Never,
}

impl Follower {
    fn news(&mut self) -> Answer<(String, Next)> {
        // The state comes first, so that the log of one that has ended is whole.
        let state = self.service.store.get(&self.key)?;
        let (mut bytes, mut events) = (vec![0; BATCH], String::new());
        let log = File::open(self.service.store.folder(&self.key).log());
        let read = log.and_then(|log| log.read_at(&mut bytes, self.offset)).unwrap_or(0);
        let is_all = read < BATCH;
        for line in bytes[..read].split_inclusive(|&byte| byte == b'\n') {
            if line.ends_with(b"\n") || line.len() == BATCH || is_all && !state.status.is_active() {
                self.offset += line.len() as u64;
                let text = json!(String::from_utf8_lossy(line).trim_end_matches('\n'));
                let _ = write!(events, "event: line\nid: {}\ndata: {text}\n\n", self.offset);
            }
        }
        let shown = view(&self.service, &self.key, &state);
        if shown != self.told && (is_all || state.status.is_active()) {
            let _ = write!(events, "event: state\ndata: {shown}\n\n");
            self.told = shown;
        }
        let next = if state.status.is_active() { Next::Later } else { Next::Never };
        Ok((events, if is_all { next } else { Next::AtOnce }))
    }
}

/// The stream ends with a state that is neither queued nor running.
pub(super) async fn follow(
    State(service): Shared,
    Named(key, _): Named,
    headers: HeaderMap,
) -> Answer {
    let offset = headers.get("last-event-id").and_then(|id| id.to_str().ok()?.parse().ok());
    let look =
        |mut follower: Follower| blocking(move || follower.news().map(|news| (follower, news)));
    let mut last =
        look(Follower { service, key, offset: offset.unwrap_or(0), told: Json::Null }).await?;
    let (sender, receiver) = tokio::sync::mpsc::channel::<Result<String, Infallible>>(1);
    tokio::spawn(async move {
        let mut spoken = Instant::now();
        while !sender.is_closed() {
            let (follower, (events, next)) = last;
            if !events.is_empty() || spoken.elapsed() > SILENCE {
                sender
                    .send(Ok(if events.is_empty() { ":\n\n".into() } else { events }))
                    .await
                    .ok()?;
                spoken = Instant::now();
            }
            match next {
                Next::AtOnce => {}
                Next::Later => tokio::time::sleep(LOOK).await,
                Next::Never => break,
            }
            last = look(follower).await.ok()?;
        }
        Some(())
    });
    let body = Body::from_stream(ReceiverStream::new(receiver));
    Ok(([(header::CONTENT_TYPE, "text/event-stream")], body).into_response())
}
