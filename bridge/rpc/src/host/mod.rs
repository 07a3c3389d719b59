//! The host's side: a gRPC server, and one session on a thread of its own for each run.
//!
//! Models never run on the server's own thread, so a host whose models are busy still answers.

mod driver;
mod instances;
mod server;
mod services;
mod session;
mod stream;
mod unary;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, PoisonError};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use sambridge_core::{Catalogue, Error, ErrorKind, Result, limits};
pub use server::{Server, ServerOptions};
pub(crate) use session::Session;

/// A session, waiting for a thread to run it.
pub type Job = Box<dyn FnOnce() + Send>;

/// As much as a main thread has under `ulimit -s`, which is what models are written for. A thread's
/// stack is reserved whole, so `unlimited` needs a size, and one that leaves room under `ulimit -v`.
fn stack_bytes() -> usize {
    const LEAST: u64 = 8 << 20;
    const MOST: u64 = 1 << 30;
    let room = getrlimit(Resource::As).current.map_or(MOST, |bytes| MOST.min(bytes / 64));
    getrlimit(Resource::Stack).current.unwrap_or(room).clamp(LEAST, MOST) as usize
}

/// Raises the soft limit on descriptors ahead of the runs' connections, as far as the hard limit
/// allows. It is raised only as needed, since some programs rely on a low one.
fn make_room_for(runs: usize) {
    const RESERVE: u64 = 60;
    let limit = getrlimit(Resource::Nofile);
    let needed = (RESERVE + 4 * runs as u64).min(limit.maximum.unwrap_or(u64::MAX));
    if limit.current.is_some_and(|current| current < needed) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(needed), ..limit });
    }
}

/// What the sessions of one host have in common.
pub(crate) struct Shared {
    catalogue: Catalogue,
    instances: Quota,
    runs: Quota,
    first_session: Mutex<Option<Sender<Option<Job>>>>,
}

impl Shared {
    pub fn new(catalogue: Catalogue, first_session: Option<Sender<Option<Job>>>) -> Arc<Self> {
        Arc::new(Self {
            catalogue,
            instances: Quota::new(limits::INSTANCES_PER_HOST, "instances"),
            runs: Quota::new(limits::RUNS_PER_HOST, "runs"),
            first_session: Mutex::new(first_session),
        })
    }

    /// Has `serve` run a new session on a thread of its own.
    pub fn start_session(
        self: &Arc<Self>,
        serve: impl FnOnce(&mut Session) + Send + 'static,
    ) -> Result<()> {
        self.runs.claim(1)?;
        make_room_for(self.runs.used.load(Relaxed));
        let seat = Seat(self.clone());
        let job: Job = Box::new(move || {
            let seat = seat;
            serve(&mut Session::new(seat.0.clone()));
        });
        let lent = self.first_session.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(thread) = lent {
            let stopping = |_| Error::new(ErrorKind::Host, "the host is stopping");
            return thread.send(Some(job)).map_err(stopping);
        }
        let thread = std::thread::Builder::new().name("sambridge-run".into());
        let refusal = |error| Error::new(ErrorKind::Limit, format!("no thread for a run: {error}"));
        thread.stack_size(stack_bytes()).spawn(job).map(drop).map_err(refusal)
    }
}

/// One run's claim on the host.
struct Seat(Arc<Shared>);

impl Drop for Seat {
    fn drop(&mut self) {
        self.0.runs.give_back(1);
    }
}

struct Quota {
    used: AtomicUsize,
    limit: usize,
    what: &'static str,
}

impl Quota {
    fn new(limit: usize, what: &'static str) -> Self {
        Self { used: AtomicUsize::new(0), limit, what }
    }

    fn claim(&self, amount: usize) -> Result<()> {
        let Self { used, limit, what } = self;
        let within = |used: usize| Some(used + amount).filter(|used| used <= limit);
        used.fetch_update(Relaxed, Relaxed, within).map(drop).map_err(|_| {
            Error::new(ErrorKind::Limit, format!("the host is at its limit of {limit} {what}"))
        })
    }

    fn give_back(&self, amount: usize) {
        self.used.fetch_sub(amount, Relaxed);
    }
}
