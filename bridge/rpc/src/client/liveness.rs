//! Tells a busy host from one that is frozen, cut off or gone.
//!
//! A task keeps a second connection to the host, and sends it empty HTTP/2 settings, which every
//! gRPC library acknowledges below the level of calls. That needs no worker and no Python lock on
//! the host, and unlike pings it is not held against the sender. An answer to a call counts too.

use std::io::ErrorKind as Io;
use std::sync::Arc;
use std::time::Duration;

use sambridge_core::Error;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::Notify;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::dial::{failed, io_causes, lacks_descriptors, lost};
use super::http2::{self, Notice, Scanner};
use super::peer::{Peer, Socket};
use super::watch::Watch;

const BEAT: Duration = Duration::from_millis(500);
/// After this long, an attempt to connect makes way for a new one.
const ATTEMPT: Duration = Duration::from_secs(5);

/// Raises the monitor's alarm once the host is silent or gone.
pub(super) async fn watch(peer: Arc<Peer>, watch: Watch) {
    let beat = Notify::new();
    let error = tokio::select! {
        biased;
        error = keep_asking(&peer, &beat, &watch) => error,
        error = count_silence(&peer, &beat, &watch) => error,
    };
    watch.options.monitor.raise(error.on_host(&watch.name));
}

async fn count_silence(peer: &Peer, beat: &Notify, Watch { name, options }: &Watch) -> Error {
    // Beats are counted instead of read off the clock, in case it is we who were suspended.
    let mut silent = Duration::ZERO;
    while silent.is_zero() || silent < options.silence {
        beat.notify_one();
        sleep(BEAT).await;
        silent = if peer.was_heard() { Duration::ZERO } else { silent + BEAT };
    }
    let seconds = options.silence.as_secs_f64();
    lost(format!("host `{name}` has given no sign of life for {seconds} s")).with_help(
        "it is frozen or cut off; if it is only paused, or answers nothing while its model works, \
         as a grpc-js server does, raise the host's `silence` or set `silence = inf`",
    )
}

async fn keep_asking(peer: &Peer, beat: &Notify, Watch { name, options }: &Watch) -> Error {
    let mut was_brief = false;
    loop {
        let next = Instant::now() + BEAT;
        match timeout(ATTEMPT, peer.connect()).await {
            // Servers may close an idle connection. The next attempt shows whether one is there.
            Ok(Ok(socket)) => {
                if !ask(socket, peer, beat).await.unwrap_or(false) {
                    peer.doubt();
                }
                peer.hear();
            }
            Ok(Err(error)) if lacks_descriptors(&*error) => {
                let error = failed(&*error);
                let message = format!("host `{name}` cannot be watched\n{}", error.message());
                return error.with_message(message);
            }
            Ok(Err(error)) => match io_causes(&*error).last().map(std::io::Error::kind) {
                Some(Io::ConnectionRefused) => {
                    peer.give_up();
                    if options.exit_lag.is_none() {
                        return lost(format!("host `{name}` was lost: it no longer listens"));
                    }
                    peer.hear();
                }
                Some(Io::InvalidData | Io::UnexpectedEof | Io::ConnectionReset) => peer.hear(),
                _ => {}
            },
            Err(_) => {}
        }
        // The next attempt comes at once, before another server can have taken a stopped one's place.
        let is_brief = Instant::now() < next;
        if std::mem::replace(&mut was_brief, is_brief) {
            sleep_until(next).await;
        }
    }
}

/// Asks at each beat until the connection ends. Returns true if the server has only retired it.
async fn ask(mut socket: Box<dyn Socket>, peer: &Peer, beat: &Notify) -> std::io::Result<bool> {
    let mut outgoing = [http2::PREFACE, http2::EMPTY_SETTINGS].concat();
    let (mut scanner, mut incoming) = (Scanner::default(), [0; 1024]);
    let (mut asked, mut retired) = (true, None);
    loop {
        socket.write_all(&outgoing).await?;
        socket.flush().await?;
        outgoing.clear();
        let count = tokio::select! {
            count = socket.read(&mut incoming) => count?,
            () = beat.notified(), if !asked => {
                outgoing.extend(http2::EMPTY_SETTINGS);
                asked = true;
                continue;
            }
        };
        peer.hear();
        asked = false;
        scanner.scan(&incoming[..count], |notice| match notice {
            Notice::Settings => outgoing.extend(http2::SETTINGS_ACKNOWLEDGED),
            Notice::Ping(payload) => outgoing.extend([http2::PING_ACKNOWLEDGED, payload].concat()),
            Notice::GoAway { stays } => retired = Some(stays),
        });
        if count == 0 || retired.is_some() {
            return Ok(retired == Some(true));
        }
    }
}
