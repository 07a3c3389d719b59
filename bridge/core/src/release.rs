//! What goes wrong in a destructor, which has nobody to return an error to.

use std::cell::RefCell;
use std::io::Write;
use std::sync::OnceLock;

use crate::{Error, Result};

thread_local! {
    /// How the innermost call of [`checked`] has gone so far.
    static OUTCOME: RefCell<Option<Result<()>>> = const { RefCell::new(None) };
}

static UNTOLD: OnceLock<Error> = OnceLock::new();

/// Drops `owner`, and returns the first failure that this has led to.
pub fn checked<T>(owner: T) -> Result<()> {
    struct Restore(Option<Result<()>>);

    impl Drop for Restore {
        fn drop(&mut self) {
            OUTCOME.set(self.0.take());
        }
    }

    let _outer = Restore(OUTCOME.replace(Some(Ok(()))));
    drop(owner);
    OUTCOME.take().unwrap_or(Ok(()))
}

/// Hands a destructor's failure to [`checked`]. If that is not waiting for one, it is printed.
#[cold]
pub fn fail(error: Error) {
    let told = OUTCOME.try_with(|outcome| {
        let mut outcome = outcome.borrow_mut();
        outcome.as_mut().filter(|so_far| so_far.is_ok()).map(|so_far| *so_far = Err(error.clone()))
    });
    if told != Ok(Some(())) {
        let _ = std::io::stderr().write_all(format!("error: {error}\n").as_bytes());
        UNTOLD.get_or_init(|| error);
    }
}

/// Fails if a failure in this process could only be printed, so that a host can end badly for it.
pub fn check_untold() -> Result<()> {
    UNTOLD.get().map_or(Ok(()), |error| {
        Err(Error::new(error.kind(), "it has failed while releasing its models"))
    })
}
