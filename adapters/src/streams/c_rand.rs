//! The C library's `rand()`, which in glibc is `random()` and has a state that can be exchanged.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_uint};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicPtr, AtomicU32, Ordering::Relaxed};

use sambridge_core::Result;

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

/// A new state, and the one that is in use.
fn new_table() -> (Box<Table>, *mut c_char) {
    let table = Box::<Table>::default();
    // SAFETY: the table has the stated size, and may be written through a shared reference. The
    // library has let go of it when it has been given back its former state.
    unsafe {
        let current = initstate(1, table.as_ptr().cast_mut().cast(), size_of::<Table>());
        setstate(current);
        (table, current)
    }
}

/// The state with which the process started, unless the program has set one of another size.
fn process_table() -> &'static [AtomicU32] {
    static TABLE: OnceLock<&[AtomicU32]> = OnceLock::new();
    TABLE.get_or_init(|| {
        let (own, current) = new_table();
        let kind = |word: &AtomicU32| word.load(Relaxed) % 5;
        let current = current.cast::<AtomicU32>();
        // SAFETY: a state in use has its first word, and one of our kind has our size. The library's
        // own is static, and a program's own has to stay for as long as it may draw.
        unsafe { if kind(&*current) == kind(&own[0]) { &*current.cast::<Table>() } else { &[] } }
    })
}

impl Generators for CRand {
    const NAMES: &[&str] = &["C's `rand()`"];

    fn seeded(seed: u64) -> Result<Self> {
        process_table();
        let (table, _) = new_table();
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

    #[inline]
    fn fingerprints() -> [u64; 3] {
        // Each draw adds one word of the table to another.
        [process_table().iter().skip(1).map(|word| u64::from(word.load(Relaxed))).sum(), 0, 0]
    }
}
