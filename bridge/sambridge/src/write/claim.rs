//! A file that one writer has to itself.

use std::fs::{File, TryLockError};
use std::io;
use std::ops::{Deref, DerefMut};
use std::path::Path;

/// An open file that cannot be claimed again, by this process or another, until this is dropped.
/// Devices and pipes are shared, and so are files where the file system has no locks.
pub(crate) struct Claim(File);

impl Claim {
    /// Creates the file, or leaves in it what it has.
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        if file.metadata()?.is_file() && matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            let why =
                "it is already being written, by another run or by this one; name another file";
            return Err(io::Error::new(io::ErrorKind::ResourceBusy, why));
        }
        Ok(Self(file))
    }

    /// Creates or empties the file.
    pub fn create(path: &Path) -> io::Result<Self> {
        let claim = Self::open(path)?;
        if claim.metadata()?.is_file() {
            claim.set_len(0)?;
        }
        Ok(claim)
    }
}

impl Deref for Claim {
    type Target = File;

    fn deref(&self) -> &File {
        &self.0
    }
}

impl DerefMut for Claim {
    fn deref_mut(&mut self) -> &mut File {
        &mut self.0
    }
}

impl Drop for Claim {
    /// Closing would leave the lock with any process that has been forked meanwhile.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

/// `what` is the file's content, such as a trace.
#[cfg(feature = "report")]
pub(super) fn unwritable(what: &str, path: &Path, error: &io::Error) -> crate::Error {
    let message = format!("the {what} cannot be written to `{}`: {error}", path.display());
    crate::Error::new(crate::ErrorKind::Io, message)
}
