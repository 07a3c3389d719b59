//! The C library's `rand()`, which in glibc is `random()` and has a state that can be exchanged.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_uint};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicPtr, AtomicU32, Ordering::Relaxed};

use sambridge_core::{Array, Error, Result, Value};

use super::{Generators, mix};

unsafe extern "C" {
    fn initstate(seed: c_uint, state: *mut c_char, bytes: usize) -> *mut c_char;
    fn setstate(state: *mut c_char) -> *mut c_char;
}

/// A state of the size with which a process starts, so that `srand` gives the same numbers. Its
/// first word holds the kind and a position.
type Table = [AtomicU32; 32];

/// One model's state of `rand()`.
pub struct CRand {
    _table: Box<Table>,
    /// The state that is not in use: ours between the model's calls, and the process's in one.
    aside: AtomicPtr<c_char>,
}

/// The first word of a state is its position times this, plus its kind.
const KINDS: u32 = 5;

/// Returns a new state. Meanwhile `work` has the one that is in use, unless the program has set one
/// of another size.
fn new_table(work: impl FnOnce(&'static Table)) -> Box<Table> {
    let table = Box::<Table>::default();
    let kind = |word: &AtomicU32| word.load(Relaxed) % KINDS;
    // SAFETY: the table has the stated size, and may be written through a shared reference. The
    // library has let go of it when it has been given back its former state. A state in use has its
    // first word, and one of our kind has our size.
    unsafe {
        let current = initstate(1, table.as_ptr().cast_mut().cast(), size_of::<Table>());
        if kind(&*current.cast()) == kind(&table[0]) {
            work(&*current.cast());
        }
        setstate(current);
    }
    table
}

/// The state with which the process started, unless the program has set one of another size.
fn process_table() -> &'static [AtomicU32] {
    static TABLE: OnceLock<&[AtomicU32]> = OnceLock::new();
    TABLE.get_or_init(|| {
        // The library's own is static, and a program's own has to stay for as long as it may draw.
        let mut current: &[AtomicU32] = &[];
        new_table(|table| current = table);
        current
    })
}

impl Generators for CRand {
    const NAMES: &[&str] = &["C's `rand()`"];

    fn seeded(seed: u64) -> Result<Self> {
        process_table();
        let table = new_table(|_| {});
        // `srand` would take only half of the seed, and some models of a large run would get one.
        table[1..].iter().fold(seed, |state, word| {
            word.store(mix(state) as u32, Relaxed);
            mix(state)
        });
        Ok(Self { aside: AtomicPtr::new(table.as_ptr().cast_mut().cast()), _table: table })
    }

    fn exchange(&mut self) -> Result<()> {
        let aside = self.aside.get_mut();
        // SAFETY: it is a state that the library has made. Exchanges come in pairs, so our table is
        // not in use when it is freed.
        *aside = unsafe { setstate(*aside) };
        Ok(())
    }

    fn save(_: usize) -> Result<Value> {
        let mut words = Value::Null;
        new_table(|table| {
            words = Array::from(table.each_ref().map(|it| it.load(Relaxed)).to_vec()).into()
        });
        Ok(words)
    }

    fn restore(_: usize, state: &Value) -> Result<()> {
        let (words, mut fits) = (state.decode::<[u32; 32]>()?, false);
        new_table(|table| {
            fits = words[0] % KINDS == table[0].load(Relaxed) % KINDS && words[0] / KINDS < 31;
            table.iter().zip(words).filter(|_| fits).for_each(|(it, word)| it.store(word, Relaxed));
        });
        fits.then_some(()).ok_or_else(|| Error::invalid("the state of `rand()` is of another kind"))
    }

    #[inline]
    fn fingerprints() -> [u64; 3] {
        // Each draw adds one word of the table to another.
        [process_table().iter().skip(1).map(|word| u64::from(word.load(Relaxed))).sum(), 0, 0]
    }
}
