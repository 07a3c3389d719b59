//! What Python's thread attends to while Rust has it: signals, hosts' output, and exceptions.

use std::cell::RefCell;
use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use sambridge::{Error, ErrorKind, Launcher, Monitor, Sinks};

use crate::failure::{Failure, Outcome};

/// The call of [`drive`] that is under way, and the exception that it cannot get in an `Error`.
enum Driver {
    Absent,
    Waiting,
    /// A model's last exception, and the message that it became.
    Raised(PyErr, String),
    /// What Ctrl-C or another signal's handler has raised.
    Interrupted(PyErr),
}

thread_local! {
    static DRIVER: RefCell<Driver> = const { RefCell::new(Driver::Absent) };
}

/// What hosts have printed. It goes through `sys.stderr`, which is all that a notebook shows.
static PRINTED: Mutex<String> = Mutex::new(String::new());
/// How much may gather while Python is busy with something else.
const PRINTED_BYTES: usize = 1 << 20;

fn printed() -> MutexGuard<'static, String> {
    PRINTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` without the GIL. If it fails because Python raised, that exception is the cause.
pub fn drive<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> sambridge::Result<T> + Send,
) -> Outcome<T> {
    let outer = DRIVER.replace(Driver::Waiting);
    let result = py.detach(work);
    let driver = DRIVER.replace(outer);
    show_printed(py);
    match (result, driver) {
        (_, Driver::Interrupted(exception)) => Err(exception.into()),
        // An exception need not be the cause: derivatives may fail where the run never gets.
        (Err(error), Driver::Raised(cause, message)) if error.message() == message => {
            let exception = PyErr::from(Failure::from(error));
            exception.set_cause(py, Some(cause));
            Err(exception.into())
        }
        (result, _) => Ok(result?),
    }
}

/// Converts a model's failure, and keeps its exception if there is a driver on this thread.
#[cold]
pub fn note_failure(py: Python<'_>, failure: Failure) -> Error {
    match failure {
        Failure::Raised(exception) if has_driver() => {
            if exception.is_instance_of::<PyKeyboardInterrupt>(py) {
                return interrupt(exception);
            }
            let error = Failure::Raised(exception.clone_ref(py)).into_error(py);
            if !is_interrupted() {
                DRIVER.replace(Driver::Raised(exception, error.message().into()));
            }
            error
        }
        failure => failure.into_error(py),
    }
}

fn has_driver() -> bool {
    DRIVER.try_with(|driver| !matches!(*driver.borrow(), Driver::Absent)).unwrap_or(false)
}

fn is_interrupted() -> bool {
    DRIVER.with_borrow(|driver| matches!(driver, Driver::Interrupted(_)))
}

fn interrupt(exception: PyErr) -> Error {
    DRIVER.replace(Driver::Interrupted(exception));
    Error::new(ErrorKind::Interrupted, "interrupted")
}

/// Runs Python's signal handlers and shows what hosts have printed.
pub fn attend() -> sambridge::Result<()> {
    if !has_driver() {
        return Ok(());
    }
    if is_interrupted() {
        return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
    }
    Python::attach(|py| py.check_signals().map(|()| show_printed(py)).map_err(interrupt))
}

pub fn show_printed(py: Python<'_>) {
    let text = std::mem::take(&mut *printed());
    if !text.is_empty() {
        let stderr = py.import("sys").and_then(|sys| sys.getattr("stderr"));
        // A closed stream is no reason to end a run.
        let _ = stderr.and_then(|stderr| stderr.call_method1("write", (text,)));
    }
}

/// A launcher for one run or connection, whose waits Ctrl-C can end. `sinks` too get what the hosts
/// print.
pub fn launcher(py: Python<'_>, sinks: Sinks) -> PyResult<Launcher> {
    let monitor = Monitor::new();
    let alarm = monitor.clone();
    let monitor = monitor.on_wait(move |_, _| attend().inspect_err(|_| alarm.interrupt()));
    Ok(crate::command::launcher(py)?.monitor(monitor).on_output(move |host, line| {
        sinks.add_line(host, line);
        let mut printed = printed();
        printed.extend(["[", host, "] ", line, "\n"]);
        if printed.len() > PRINTED_BYTES {
            let _ = std::io::stderr().write_all(std::mem::take(&mut *printed).as_bytes());
        }
    }))
}
