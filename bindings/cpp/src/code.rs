//! A user's C++ object, and the turns in which it is called.
//!
//! A standing host runs each run on a thread of its own, and C++ models often have static state.
//! So calls take turns, unless the type has declared itself thread-safe.

use std::cell::Cell;
use std::pin::Pin;
use std::sync::{Mutex, PoisonError};

use cxx::UniquePtr;
use cxx::memory::UniquePtrTarget;
use sambridge::Result;

use crate::error::caught;

static TURN: Mutex<()> = Mutex::new(());

thread_local! {
    static HAS_TURN: Cell<bool> = const { Cell::new(false) };
}

/// Runs `call`, and if `wait` is set, does so while no other thread has the turn.
pub fn in_turn<T>(wait: bool, call: impl FnOnce() -> T) -> T {
    // A C++ model may drive another one.
    if !wait || HAS_TURN.get() {
        return call();
    }
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    HAS_TURN.set(true);
    // Nothing unwinds through here: cxx turns an exception into a result.
    let outcome = call();
    HAS_TURN.set(false);
    outcome
}

/// What cxx makes of a call that may throw.
type Call<T> = Result<T, cxx::Exception>;

pub struct Code<T: UniquePtrTarget> {
    object: UniquePtr<T>,
    takes_turns: bool,
}

impl<T: UniquePtrTarget> Code<T> {
    /// An object that was made in a turn is always called in one.
    pub fn new(object: UniquePtr<T>) -> Result<Self> {
        if object.is_null() {
            return Err(sambridge::Error::invalid("the pointer to the model is null"));
        }
        Ok(Self { object, takes_turns: HAS_TURN.get() })
    }

    pub fn call<R>(&self, call: impl FnOnce(&T) -> Call<R>) -> Result<R> {
        in_turn(self.takes_turns, || call(&self.object)).map_err(caught)
    }

    pub fn call_mut<R>(&mut self, call: impl FnOnce(Pin<&mut T>) -> Call<R>) -> Result<R> {
        in_turn(self.takes_turns, || call(self.object.pin_mut())).map_err(caught)
    }
}

impl<T: UniquePtrTarget> Drop for Code<T> {
    fn drop(&mut self) {
        in_turn(self.takes_turns, || self.object = UniquePtr::null());
    }
}
