//! The way into a simulation in real time, for Python's other threads.

use pyo3::prelude::*;
use sambridge::{Error, ErrorKind};

use crate::failure::Outcome;
use crate::value;

#[pyclass(module = "sambridge._native")]
pub struct Sender(pub Option<sambridge::Sender>);

#[pymethods]
impl Sender {
    fn send(this: &Bound<'_, Self>, port: &str, message: &Bound<'_, PyAny>) -> Outcome<()> {
        // Before the borrow, since it may run Python, and so let another thread close this.
        let message = value::encode_for("input", port, message)?;
        let closed = || Error::new(ErrorKind::Order, "the sender has been closed");
        Ok(this.borrow().0.as_ref().ok_or_else(closed)?.send(port, &message)?)
    }

    fn close(&mut self) {
        self.0 = None;
    }
}
