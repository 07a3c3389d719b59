//! Calls into Python from any thread, in a process that may fork or be about to exit.
#![allow(unsafe_code)]

use std::cell::OnceCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::ffi;
use pyo3::prelude::*;

use crate::driver;
use crate::failure::{Failure, Outcome};

/// How many forks lie between the process that loaded the extension and this one.
static FORKS: AtomicU64 = AtomicU64::new(0);

/// To be called in the child of every fork.
#[pyfunction]
pub fn note_fork() {
    FORKS.fetch_add(1, Relaxed);
}

/// A number that differs between a process and its forked children.
pub fn generation() -> u64 {
    FORKS.load(Relaxed)
}

/// Runs `work` with the GIL, on a thread that Python then goes on knowing.
#[inline]
pub fn attached<T>(work: impl FnOnce(Python<'_>) -> T) -> T {
    // This fails only while the thread ends, and attaching then makes a state for the one call.
    let _ = THREAD_STATE.try_with(|state| _ = state.get_or_init(ThreadState::keep));
    Python::attach(work)
}

/// Runs a model's own code.
#[inline]
pub fn call<T>(work: impl FnOnce(Python<'_>) -> Outcome<T>) -> sambridge::Result<T> {
    attached(|py| {
        let before = generation();
        let outcome = work(py);
        if generation() != before {
            end_child(py, outcome.err());
        }
        outcome.map_err(|failure| driver::note_failure(py, failure))
    })
}

/// A child that the model forked must not come back here, or it would answer in its parent's place.
#[cold]
fn end_child(py: Python<'_>, failure: Option<Failure>) -> ! {
    let exception = failure.map(|failure| PyErr::from(failure).into_value(py));
    let _ = py.import("sambridge._errors").and_then(|m| m.call_method1("end_child", (exception,)));
    std::process::abort()
}

thread_local! {
    static THREAD_STATE: OnceCell<Option<ThreadState>> = const { OnceCell::new() };
}

/// The threads of ours that Python knows about.
struct Threads {
    count: usize,
    stopped: bool,
}

static THREADS: Mutex<Threads> = Mutex::new(Threads { count: 0, stopped: false });
static THREAD_ENDED: Condvar = Condvar::new();

fn threads() -> MutexGuard<'static, Threads> {
    THREADS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Python's state for a thread that Python did not start. Made anew for each call, it would cost
/// microseconds, and a model would lose its `threading.local` data and its decimal context.
struct ThreadState(ffi::PyGILState_STATE, *mut ffi::PyThreadState);

impl ThreadState {
    #[cold]
    fn keep() -> Option<Self> {
        // SAFETY: this may be called without the GIL, and only reads a thread-local.
        if !unsafe { ffi::PyGILState_GetThisThreadState() }.is_null() {
            return None;
        }
        let mut threads = threads();
        if threads.stopped {
            drop(threads);
            // The process is about to end, and Python would kill the thread from under Rust's frames.
            loop {
                std::thread::park();
            }
        }
        threads.count += 1;
        drop(threads);
        // SAFETY: the interpreter is not finalized while a thread is counted. The first call takes
        // the GIL, which the second requires and releases.
        Some(unsafe { Self(ffi::PyGILState_Ensure(), ffi::PyEval_SaveThread()) })
    }
}

impl Drop for ThreadState {
    fn drop(&mut self) {
        // SAFETY: this undoes `keep` on the same thread, which is still counted and holds no GIL.
        unsafe {
            ffi::PyEval_RestoreThread(self.1);
            ffi::PyGILState_Release(self.0);
        }
        threads().count -= 1;
        THREAD_ENDED.notify_all();
    }
}

/// Lets no more of our threads into Python, and waits for those that are in it. If this returns
/// false, some are left, and the process has to end without finalizing the interpreter.
#[pyfunction]
pub fn stop_threads(py: Python<'_>, seconds: f64) -> bool {
    py.detach(|| {
        let mut threads = threads();
        threads.stopped = true;
        let limit = Duration::from_secs_f64(seconds);
        let waited = THREAD_ENDED.wait_timeout_while(threads, limit, |threads| threads.count > 0);
        waited.unwrap_or_else(PoisonError::into_inner).0.count == 0
    })
}
