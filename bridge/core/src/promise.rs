//! What is known of a model beforehand, so that others need not wait for it.
//!
//! No user states any of it. Only sambridge's own models and adapters promise anything about their
//! times, and a model that wraps one of them does not inherit that.

use std::any::TypeId;
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::Model;
use crate::error::guard;

/// What holds for a model throughout a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Promise {
    /// Whether it may [end the run](Model::ends_run).
    pub may_end_run: bool,
    /// What input can do to the times of its events.
    pub timing: Timing,
    /// The length of its steps, if it takes any.
    pub step: Option<f64>,
}

/// What input can do to the times of a model's events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// Anything.
    Reactive,
    /// After time 0, no input brings its next event forward.
    Fixed,
    /// The same, and it has events at one time only.
    Once,
}

impl Promise {
    /// That of a model which never ends the run, and takes no steps.
    pub const fn with_timing(timing: Timing) -> Self {
        Self { may_end_run: false, timing, step: None }
    }

    /// That of a model which says nothing of itself.
    pub(crate) fn of<M: Model + ?Sized>(model: &M) -> Self {
        Self { may_end_run: implements_ends_run(model), ..Self::with_timing(Timing::Reactive) }
    }
}

/// How many threads are asking, which is all that the default method looks at otherwise.
static ASKING: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// The last type whose `ends_run` has turned out to be the default one.
    static DEFAULTED: Cell<Option<TypeId>> = const { Cell::new(None) };
}

/// Called by the default [`Model::ends_run`] of `M`.
#[inline(always)]
pub(crate) fn note_default<M: ?Sized + 'static>() {
    #[cold]
    fn note(id: TypeId) {
        DEFAULTED.set(Some(id));
    }
    if ASKING.load(Relaxed) != 0 {
        note(TypeId::of::<M>());
    }
}

/// An implementation cannot reach the default method of its own type, so if that has run, there is
/// none.
fn implements_ends_run<M: Model + ?Sized>(model: &M) -> bool {
    DEFAULTED.set(None);
    ASKING.fetch_add(1, Relaxed);
    let _ = guard(|| Ok(model.ends_run()));
    ASKING.fetch_sub(1, Relaxed);
    DEFAULTED.take() != Some(TypeId::of::<M>())
}
