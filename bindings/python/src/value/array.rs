//! numpy arrays, at one copy each way.
//!
//! numpy allocates both copies, because it asks for huge pages. The stable ABI of Python 3.10 has no
//! buffer protocol, so the memory is found through `__array_interface__`.
#![allow(unsafe_code)]

use bytes::Bytes;
use pyo3::intern;
use pyo3::prelude::*;
use sambridge::{Array, Element, Error, Value, limits};

use crate::failure::Outcome;

/// A contiguous array to which Python has no other reference.
struct Private {
    _array: Py<PyAny>,
    address: usize,
    length: usize,
}

impl Private {
    fn new(array: &Bound<'_, PyAny>) -> PyResult<Self> {
        let py = array.py();
        let data = array.getattr(intern!(py, "__array_interface__"))?.get_item("data")?;
        let address = data.get_item(0)?.extract()?;
        let length = array.getattr(intern!(py, "nbytes"))?.extract()?;
        Ok(Self { _array: array.clone().unbind(), address, length })
    }
}

impl AsRef<[u8]> for Private {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: `_array` keeps `length` initialized bytes at `address`, which numpy allocates even
        // for an empty array, and nobody else can reach it to write or resize.
        unsafe { std::slice::from_raw_parts(self.address as *const u8, self.length) }
    }
}

/// numpy's code for an element type, such as `f8`.
fn code(element: Element) -> String {
    format!("{}{}", &element.name()[..1], element.size())
}

pub fn encode(array: &Bound<'_, PyAny>) -> Outcome<Value> {
    let py = array.py();
    let numpy = py.import(intern!(py, "numpy"))?;
    let array = numpy.call_method1(intern!(py, "asarray"), (array,))?;
    let dtype = array.getattr(intern!(py, "dtype"))?;
    let given: String = dtype.getattr(intern!(py, "str"))?.extract()?;
    let Some(&element) = Element::ALL.iter().find(|&&element| code(element) == given[1..]) else {
        let error = Error::invalid(format!("an `ndarray` of `{dtype}` cannot be sent"));
        return Err(error.with_help("arrays hold bools, integers, float32 or float64").into());
    };
    if array.getattr(intern!(py, "nbytes"))?.extract::<usize>()? > limits::MESSAGE_BYTES {
        return Err(Value::too_large().into());
    }
    let copy = array.call_method1(intern!(py, "astype"), (code(element), "C"))?;
    let shape: Vec<usize> = copy.getattr(intern!(py, "shape"))?.extract()?;
    Ok(Array::from_bytes(element, &shape, Bytes::from_owner(Private::new(&copy)?))?.into())
}

pub fn decode<'py>(py: Python<'py>, packed: &Array) -> PyResult<Bound<'py, PyAny>> {
    let arguments = (packed.shape(), code(packed.element()));
    let array = py.import(intern!(py, "numpy"))?.call_method1(intern!(py, "empty"), arguments)?;
    let Private { address, length, .. } = Private::new(&array)?;
    assert_eq!(length, packed.bytes().len(), "the shape and the element type are the same");
    // SAFETY: the new array owns `length` writable bytes at `address`, and has not been shared yet.
    unsafe { std::ptr::copy_nonoverlapping(packed.bytes().as_ptr(), address as *mut u8, length) };
    Ok(array)
}
