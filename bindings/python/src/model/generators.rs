//! The global generators of Python's `random`, of numpy and of C, as each model's own.
//!
//! `getstate` and `setstate` take tens of microseconds, which is many times a model's call. So the
//! package finds the memory that holds each state, and that is exchanged or looked at.
#![allow(unsafe_code)]

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyString};
use sambridge::streams::{self, CRand};
use sambridge::{Error, Result, Value};

use crate::failure::Outcome;
use crate::interpreter::{attached, call};
use crate::value;

/// The seed of the model that calls this, or None if its scenario has no `seed`.
#[pyfunction]
pub fn seed() -> Option<u64> {
    streams::current_seed()
}

/// The package's `Generator`.
#[derive(Default, FromPyObject)]
struct Generator {
    /// The generator, and the part of it that holds its state. They keep the memory alive.
    owners: Option<(Py<PyAny>, Py<PyAny>)>,
    /// Addresses and lengths of plain data, which is empty for a generator that we do not know.
    regions: Vec<(usize, usize)>,
    /// An attribute that is part of its state, and the object that has it.
    attribute: Option<(Py<PyAny>, Py<PyString>)>,
}

impl Generator {
    /// One that cannot be found is not watched, and the package refuses to seed it.
    fn find(py: Python<'_>, cell: &'static PyOnceLock<Self>, name: &str) -> &'static Self {
        let find = || py.import("sambridge._generators")?.call_method0(name)?.extract::<Self>();
        cell.get_or_init(py, || find().unwrap_or_default())
    }

    fn of_python(py: Python<'_>) -> &'static Self {
        static FOUND: PyOnceLock<Generator> = PyOnceLock::new();
        Self::find(py, &FOUND, "of_python")
    }

    /// Without `load`, there is none until something else has imported it.
    fn of_numpy(py: Python<'_>, load: bool) -> Option<&'static Self> {
        static FOUND: PyOnceLock<Generator> = PyOnceLock::new();
        static MODULES: PyOnceLock<Py<PyDict>> = PyOnceLock::new();
        let imported =
            || MODULES.import(py, "sys", "modules")?.contains(intern!(py, "numpy.random"));
        let wanted = load || FOUND.get(py).is_some() || imported().unwrap_or(false);
        wanted.then(|| Self::find(py, &FOUND, "of_numpy"))
    }

    /// Runs `work` on each region.
    fn memory(&self, _: Python<'_>, mut work: impl FnMut(&mut [u8])) {
        for &(address, length) in &self.regions {
            // SAFETY: the package has checked that this is the state and holds no pointer, and its
            // owners are alive. We hold the GIL, and `work` does not call Python.
            work(unsafe { std::slice::from_raw_parts_mut(address as *mut u8, length) });
        }
    }

    /// A Mersenne Twister has its position at one end, and all of its words change together.
    fn fingerprint(&self, py: Python<'_>) -> u64 {
        // Every second normal number is taken from the attribute, and leaves the words alone.
        let spare = |(object, name): &(Py<PyAny>, Py<PyString>)| {
            object.getattr(py, name).is_ok_and(|number| !number.is_none(py))
        };
        let mut sum = u64::from(self.attribute.as_ref().is_some_and(spare));
        self.memory(py, |bytes| {
            for word in [bytes.first_chunk::<16>(), bytes.last_chunk()].into_iter().flatten() {
                let word = u128::from_ne_bytes(*word);
                sum = sum.rotate_left(7) ^ (word as u64).wrapping_add((word >> 64) as u64);
            }
        });
        sum
    }
}

/// One model's state of one generator.
struct State {
    generator: &'static Generator,
    bytes: Vec<u8>,
    attribute: Py<PyAny>,
}

impl State {
    fn copy(py: Python<'_>, generator: &'static Generator) -> Self {
        let mut bytes = Vec::new();
        generator.memory(py, |region| bytes.extend_from_slice(region));
        Self { generator, bytes, attribute: py.None() }
    }

    fn exchange(&mut self, py: Python<'_>) -> PyResult<()> {
        let mut own = &mut self.bytes[..];
        self.generator.memory(py, |region| {
            region
                .swap_with_slice(own.split_off_mut(..region.len()).expect("it is a copy of them"));
        });
        if let Some((object, name)) = &self.generator.attribute {
            let theirs = object.getattr(py, name)?;
            object.setattr(py, name, std::mem::replace(&mut self.attribute, theirs))?;
        }
        Ok(())
    }
}

const NAMES_IN_PACKAGE: [Option<&str>; 3] = [None, Some("python"), Some("numpy")];

/// The states of this process's generators, for a driver whose models have no streams of their own.
pub fn save_generators() -> Result<Value> {
    streams::save_generators::<Generators>(|_| true).map(Value::list)
}

pub fn restore_generators(states: &Value) -> Result<()> {
    streams::restore_generators::<Generators>(
        &states.decode::<Option<Vec<_>>>()?.unwrap_or_default(),
    )
}

pub struct Generators {
    c: CRand,
    states: Vec<State>,
}

impl Generators {
    fn exchange_pythons(&mut self, py: Python<'_>) -> Outcome<()> {
        Ok(self.states.iter_mut().try_for_each(|state| state.exchange(py))?)
    }
}

impl streams::Generators for Generators {
    const NAMES: &[&str] = &[CRand::NAMES[0], "Python's `random`", "numpy's global generator"];

    fn seeded(seed: u64) -> Result<Self> {
        call(|py| {
            // numpy too, because a model may import it in the middle of a call.
            let generators = [Some(Generator::of_python(py)), Generator::of_numpy(py, true)];
            let states = generators.into_iter().flatten().map(|found| State::copy(py, found));
            let mut own = Self { c: CRand::seeded(seed)?, states: states.collect() };
            own.exchange_pythons(py)?;
            let seeded = py.import("sambridge._generators")?.call_method1("seed_all", (seed,));
            own.exchange_pythons(py)?;
            Ok(seeded.map(|_| own)?)
        })
    }

    fn exchange(&mut self) -> Result<()> {
        self.c.exchange()?;
        call(|py| {
            self.exchange_pythons(py)?;
            check_numpy(py)
        })
    }

    #[inline]
    fn fingerprints() -> [u64; 3] {
        Python::attach(|py| {
            let python = Generator::of_python(py).fingerprint(py);
            let numpy = Generator::of_numpy(py, false).map_or(0, |found| found.fingerprint(py));
            [CRand::fingerprints()[0], python, numpy]
        })
    }

    fn save(generator: usize) -> Result<Value> {
        let Some(name) = NAMES_IN_PACKAGE[generator] else { return CRand::save(generator) };
        call(|py| {
            value::encode(
                &py.import("sambridge._generators")?.call_method0(format!("save_{name}"))?,
            )
        })
    }

    fn restore(generator: usize, state: &Value) -> Result<()> {
        let Some(name) = NAMES_IN_PACKAGE[generator] else {
            return CRand::restore(generator, state);
        };
        call(|py| {
            let (package, state) = (py.import("sambridge._generators")?, value::decode(py, state)?);
            Ok(package.call_method1(format!("restore_{name}"), (state,)).map(drop)?)
        })
    }

    #[inline]
    fn attached<T>(work: impl FnOnce() -> T) -> T {
        attached(|_| work())
    }

    fn detached(wait: impl FnOnce() + Send) {
        Python::attach(|py| py.detach(wait));
    }
}

/// Refuses to go on if the memory that we exchange is no longer the state of numpy's generator.
fn check_numpy(py: Python<'_>) -> Outcome<()> {
    let owners = Generator::of_numpy(py, false).and_then(|numpy| numpy.owners.as_ref());
    let Some((generator, known)) = owners else { return Ok(()) };
    if generator.getattr(py, intern!(py, "_bit_generator"))?.is(known) {
        return Ok(());
    }
    let error = Error::invalid("`seed` cannot give each model its own stream of numpy's generator");
    Err(error
        .with_help("in place of `set_bit_generator`, give the model a `numpy.random.Generator`")
        .into())
}
