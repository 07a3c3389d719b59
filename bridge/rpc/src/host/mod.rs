//! The host's side: a gRPC server, and one session on a thread of its own for each run.
//!
//! Models never run on the server's own thread, so a host whose models are busy still answers.

mod ahead;
mod callers;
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

use rustix::process::{Resource, getrlimit};
use sambridge_core::{Catalogue, Error, ErrorKind, Result, limits};
pub use server::{Server, ServerOptions};
pub(crate) use session::{Outlet, Session};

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

/// What the sessions of one host have in common.
pub(crate) struct Shared {
    catalogue: Catalogue,
    instances: Quota,
    runs: Quota,
    /// The sessions, which are those of the runs and of the instances for unary calls.
    sessions: AtomicUsize,
    first_session: Mutex<Option<Sender<Option<Job>>>>,
}

impl Shared {
    pub fn new(catalogue: Catalogue, first_session: Option<Sender<Option<Job>>>) -> Arc<Self> {
        Arc::new(Self {
            catalogue,
            instances: Quota::new(limits::INSTANCES_PER_HOST, "instances"),
            runs: Quota::new(limits::RUNS_PER_HOST, "runs"),
            sessions: AtomicUsize::new(0),
            first_session: Mutex::new(first_session),
        })
    }

    /// Has `serve` run a new run's session on a thread of its own.
    pub fn start_session(
        self: &Arc<Self>,
        serve: impl FnOnce(&mut Session) + Send + 'static,
    ) -> Result<()> {
        self.start(1, serve)
    }

    /// The same for a session that counts as so many `runs`.
    fn start(
        self: &Arc<Self>,
        runs: usize,
        serve: impl FnOnce(&mut Session) + Send + 'static,
    ) -> Result<()> {
        self.runs.claim(runs)?;
        self.sessions.fetch_add(1, Relaxed);
        let seat = Seat(self.clone(), runs);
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

/// One session's claim on the host.
struct Seat(Arc<Shared>, usize);

impl Drop for Seat {
    fn drop(&mut self) {
        self.0.runs.give_back(self.1);
        self.0.sessions.fetch_sub(1, Relaxed);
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
