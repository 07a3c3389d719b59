//! Rust's ownership, for a Python object that anyone may hold.

use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use pyo3::{PyErr, Python};
use sambridge::{Error, ErrorKind, Result};

use super::signals::drive;
use crate::interpreter::generation;

/// Holds something until it is taken, and lends it to one caller at a time.
pub struct Slot<T: Send> {
    content: Mutex<Option<T>>,
    /// What to tell a caller who comes after it has been taken.
    gone: &'static str,
    generation: u64,
}

impl<T: Send> Slot<T> {
    pub fn new(content: T, gone: &'static str) -> Self {
        Self { content: Mutex::new(Some(content)), gone, generation: generation() }
    }

    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        work(self.lock()?.as_mut().ok_or_else(|| Error::new(ErrorKind::Order, self.gone))?)
    }

    pub fn take(&self) -> Result<T> {
        self.lock()?.take().ok_or_else(|| Error::new(ErrorKind::Order, self.gone))
    }

    /// Drops the content, if it is still there and is this process's to drop.
    pub fn clear(&self) -> Result<()> {
        sambridge::release::checked(self.release()?)
    }

    /// As [`clear`](Self::clear), but the caller drops it.
    pub fn release(&self) -> Result<Option<T>> {
        if self.generation == generation() { Ok(self.lock()?.take()) } else { Ok(None) }
    }

    // It never waits, since the holder may be this very thread, or be waiting for the GIL.
    fn lock(&self) -> Result<MutexGuard<'_, Option<T>>> {
        let refusal = |why| Err(Error::new(ErrorKind::Order, why));
        match self.content.try_lock() {
            _ if self.generation != generation() => {
                refusal("it belongs to the process from which this one was forked")
            }
            Ok(content) => Ok(content),
            Err(TryLockError::Poisoned(content)) => Ok(content.into_inner()),
            Err(TryLockError::WouldBlock) => {
                refusal("it is in use, by another thread or by the call that led here")
            }
        }
    }
}

impl<T: Send> Drop for Slot<T> {
    fn drop(&mut self) {
        let content = self.content.get_mut().unwrap_or_else(PoisonError::into_inner).take();
        if self.generation != generation() {
            // Dropping it would stop the parent's hosts.
            std::mem::forget(content);
        } else if content.is_some() {
            // Without the GIL, because stopping a host can take a while, which Ctrl-C may end.
            Python::try_attach(|py| {
                let release = || {
                    drop(content);
                    Ok(())
                };
                if let Err(interruption) = drive(py, release) {
                    PyErr::from(interruption).write_unraisable(py, None);
                }
            });
        }
    }
}
