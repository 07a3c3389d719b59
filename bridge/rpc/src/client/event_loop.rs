//! What drives the gRPC connections, heartbeats and unary calls of a run.
//!
//! All hosts share one runtime. A thread that waits on a stream drives it itself, which saves a
//! hand-over between threads in each direction. Whenever none has done so for a tick, or there is a
//! chore, a thread in the background does.

use std::cell::RefCell;
use std::pin::pin;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Weak};
use std::thread::Thread;

use sambridge_core::Result;
use tokio::runtime::Runtime;
use tokio::sync::Notify;
use tokio::task::JoinHandle;

use super::Tick;
use crate::Monitor;

pub(super) struct EventLoop {
    shared: Arc<Shared>,
    background: Thread,
    /// A forked child has the loop's memory, but not its thread.
    process: u32,
}

struct Shared {
    runtime: Runtime,
    /// Apart, since a task may hold a chore, and must not keep its own runtime alive.
    chores: Arc<AtomicUsize>,
    /// Whether a waiting thread has taken over since the background last looked.
    taken: AtomicBool,
    in_background: AtomicBool,
    recall: Notify,
    stopped: AtomicBool,
}

/// Work that has to go on while nobody waits for it. It lasts until this is dropped.
pub(super) struct Chore(Arc<AtomicUsize>);

/// A task that ends when this is dropped.
pub(super) struct Task<T>(pub JoinHandle<T>);

thread_local! {
    static CURRENT: RefCell<Weak<EventLoop>> = const { RefCell::new(Weak::new()) };
}

impl EventLoop {
    /// Each thread has its own, so that runs side by side do not take turns.
    pub fn of_this_thread() -> std::io::Result<Arc<Self>> {
        let process = std::process::id();
        if let Some(current) = CURRENT.with_borrow(Weak::upgrade).filter(|it| it.process == process)
        {
            return Ok(current);
        }
        let shared = Arc::new(Shared {
            runtime: tokio::runtime::Builder::new_current_thread().enable_all().build()?,
            chores: Arc::default(),
            taken: AtomicBool::new(false),
            in_background: AtomicBool::new(false),
            recall: Notify::new(),
            stopped: AtomicBool::new(false),
        });
        let own = shared.clone();
        let thread = std::thread::Builder::new().name("sambridge-watch".into());
        let background = thread.spawn(move || own.stand_in())?.thread().clone();
        let events = Arc::new(Self { shared, background, process });
        CURRENT.set(Arc::downgrade(&events));
        Ok(events)
    }

    pub fn runtime(&self) -> &Runtime {
        &self.shared.runtime
    }

    pub fn spawn<T: Send + 'static>(
        &self,
        future: impl Future<Output = T> + Send + 'static,
    ) -> Task<T> {
        Task(self.runtime().spawn(future))
    }

    pub fn chore(&self) -> Chore {
        self.shared.chores.fetch_add(1, SeqCst);
        self.background.unpark();
        Chore(self.shared.chores.clone())
    }

    /// Says that the calling thread is about to drive the runtime, and is likely to again soon.
    #[inline]
    pub fn take_over(&self) {
        let Shared { taken, in_background, chores, recall, .. } = &*self.shared;
        taken.store(true, Relaxed);
        if in_background.load(Relaxed) && chores.load(Relaxed) == 0 {
            recall.notify_one();
        }
    }

    /// Has the background drive the runtime at once, where it would have waited for a tick.
    pub fn hand_back(&self) {
        self.shared.taken.store(false, Relaxed);
        self.background.unpark();
    }

    /// Runs `future` to its end on the calling thread, unless a tick fails first.
    pub fn drive<T>(&self, future: impl Future<Output = T>, tick: Tick<'_>) -> Result<T> {
        let mut future = pin!(future);
        loop {
            let slice = async { tokio::time::timeout(Monitor::TICK, &mut future).await };
            match self.runtime().block_on(slice) {
                Ok(result) => return Ok(result),
                Err(_) => tick()?,
            }
        }
    }
}

impl Shared {
    fn stand_in(&self) {
        while !self.stopped.load(SeqCst) {
            if self.taken.swap(false, Relaxed) && self.chores.load(SeqCst) == 0 {
                std::thread::park_timeout(Monitor::TICK);
                continue;
            }
            self.in_background.store(true, Relaxed);
            self.runtime.block_on(self.recall.notified());
            self.in_background.store(false, Relaxed);
        }
    }
}

impl Drop for EventLoop {
    fn drop(&mut self) {
        self.shared.stopped.store(true, SeqCst);
        self.shared.recall.notify_one();
        self.background.unpark();
    }
}

impl Drop for Chore {
    fn drop(&mut self) {
        self.0.fetch_sub(1, SeqCst);
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}
