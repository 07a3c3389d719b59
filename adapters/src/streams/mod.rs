//! A stream of its own for each model, of the random generators that belong to a whole process.
//!
//! Models call `rand()` or `random.random()` unchanged. With a seed, the generators' states are
//! exchanged for the model's own around each of its calls. Without one they are only watched, so
//! that a run can warn of models that share one. The bindings put this around each instance.

mod c_rand;
mod model;

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{RwLock, TryLockError, TryLockResult};

pub use c_rand::CRand;
pub use model::isolate;
use sambridge_core::{Fault, Result, Value};

/// The global generators of a language. A value holds one model's states of them.
pub trait Generators: Send + Sized + 'static {
    /// What messages call them.
    const NAMES: &[&str];

    /// The states that follow from a seed. No model is running when it is called.
    fn seeded(seed: u64) -> Result<Self>;

    /// Exchanges these states with the generators'.
    fn exchange(&mut self) -> Result<()>;

    /// For each of [`NAMES`](Self::NAMES), a number that changes when that generator is used.
    fn fingerprints() -> [u64; 3];

    /// The present state of the generator at this position, or null if it is not loaded.
    fn save(generator: usize) -> Result<Value>;

    /// Sets that state, which may come from anyone.
    fn restore(generator: usize, state: &Value) -> Result<()>;

    /// Runs `work` with the language's runtime at hand. The functions above are called within it.
    fn attached<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    /// Within [`attached`](Self::attached), lets other threads have the runtime during `wait`.
    fn detached(wait: impl FnOnce() + Send) {
        wait()
    }
}

/// The present states of the generators that are `wanted`, and null for the others.
pub fn save_generators<G: Generators>(wanted: impl Fn(usize) -> bool) -> Result<Vec<Value>> {
    (0..G::NAMES.len()).map(|at| if wanted(at) { G::save(at) } else { Ok(Value::Null) }).collect()
}

/// The way back from [`save_generators`].
pub fn restore_generators<G: Generators>(states: &[Value]) -> Result<()> {
    let mut states = states.iter().enumerate().take(G::NAMES.len());
    states.try_for_each(
        |(at, state)| if *state == Value::Null { Ok(()) } else { G::restore(at, state) },
    )
}

/// The seed of the model at `path`, which is below 2⁶³. Stored results depend on this function.
pub fn seed_of(path: &str, seed: u64) -> u64 {
    path.bytes().fold(mix(seed), |state, byte| mix(state ^ u64::from(byte))) >> 1
}

/// The generator SplitMix64, for the built-in types.
#[derive(Clone, Debug)]
pub struct SplitMix(pub u64);

impl SplitMix {
    const GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

    /// The next number, above 0 and below 1.
    pub fn uniform(&mut self) -> f64 {
        let bits = mix(self.0) >> 12;
        self.0 = self.0.wrapping_add(Self::GAMMA);
        (bits as f64 + 0.5) / (1u64 << 52) as f64
    }
}

/// One step of SplitMix64.
fn mix(state: u64) -> u64 {
    let z = state.wrapping_add(SplitMix::GAMMA);
    let z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ (z >> 31)
}

/// The seed of the model whose code is running on this thread.
pub fn current_seed() -> Option<u64> {
    RUNNING.get().flatten()
}

/// A model with a seed has the generators to itself, since a host runs each run on its own thread.
static GENERATORS: RwLock<()> = RwLock::new(());

/// How many models of this process have been built and still exist.
static BUILT: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// Within a model's call, its seed.
    static RUNNING: Cell<Option<Option<u64>>> = const { Cell::new(None) };
}

struct Stream<G> {
    seed: Option<u64>,
    states: RefCell<Option<G>>,
    /// Without a seed, the generators that the model has used.
    used: Cell<[bool; 3]>,
    built: bool,
    /// Whether it has had calls that nobody watched, and the fingerprints before its first.
    unwatched: Cell<bool>,
    origin: [u64; 3],
}

impl<G: Generators> Stream<G> {
    fn new(seed: Option<u64>) -> Self {
        let (states, used, built, unwatched, origin) = Default::default();
        Self { seed, states, used, built, unwatched, origin }
    }

    /// Within a call, the states of the generators that the model may have used.
    fn save(&self) -> Result<Vec<Value>> {
        let (now, is_seeded) = (G::fingerprints(), self.seed.is_some());
        save_generators::<G>(|at| {
            let has_changed = now[at] != self.origin[at] && (is_seeded || self.unwatched.get());
            // The fingerprint of `rand()`, which comes first, is that of the process's own state.
            has_changed || self.used.get()[at] || is_seeded && at == 0
        })
    }

    fn restore(&self, states: &[Value]) -> Result<()> {
        if self.seed.is_none() {
            self.used
                .set(std::array::from_fn(|at| states.get(at).is_some_and(|it| *it != Value::Null)));
        }
        restore_generators::<G>(states)
    }

    /// Runs a model's own code.
    #[inline]
    fn enter<T>(&self, call: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
        G::attached(|| {
            // A model that drives another one has the lock already.
            let outer = RUNNING.get();
            let _restore = Finally(|| RUNNING.set(outer));
            let Some(seed) = self.seed else {
                let lock = || take::<G, _>(|| GENERATORS.try_read(), || drop(GENERATORS.read()));
                let _shared = outer.is_none().then(lock);
                RUNNING.set(outer.or(Some(None)));
                return self.watch(call);
            };
            let lock = || take::<G, _>(|| GENERATORS.try_write(), || drop(GENERATORS.write()));
            let _alone = outer.is_none().then(lock);
            RUNNING.set(Some(Some(seed)));
            self.with_own_states(seed, call)
        })
    }

    #[inline]
    fn watch<T>(&self, call: impl FnOnce() -> T) -> T {
        // A lone model shares with nobody. While it is being built, others may yet come.
        if self.built && BUILT.load(Relaxed) == 1 {
            self.unwatched.set(true);
            return call();
        }
        let before = G::fingerprints();
        let outcome = call();
        let (after, used) = (G::fingerprints(), self.used.get());
        self.used.set(std::array::from_fn(|n| used[n] || after[n] != before[n]));
        outcome
    }

    fn with_own_states<T>(
        &self,
        seed: u64,
        call: impl FnOnce() -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut states = self.states.borrow_mut();
        let states = match &mut *states {
            Some(states) => states,
            none => none.insert(G::seeded(seed)?),
        };
        let (entered, mut left) = (states.exchange(), Ok(()));
        let outcome = {
            // Also after a panic, or the process would be left with states that are then freed.
            let _leave = Finally(|| left = states.exchange());
            entered.map_err(Fault::from).and_then(|()| call())
        };
        outcome.and_then(|outcome| Ok(left.map(|()| outcome)?))
    }
}

/// Takes a lock without ever waiting for it while attached, since its holder may need the runtime.
#[inline]
fn take<G: Generators, T>(attempt: impl Fn() -> TryLockResult<T>, wait: fn()) -> T {
    loop {
        match attempt() {
            Ok(guard) => return guard,
            Err(TryLockError::Poisoned(poisoned)) => return poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => G::detached(wait),
        }
    }
}

struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0()
    }
}
