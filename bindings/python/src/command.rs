//! The `sambridge` command.

use std::ffi::{OsStr, OsString};

use pyo3::prelude::*;
use sambridge::Launcher;
use sambridge::cli::Program;

use crate::interpreter::call;
use crate::model::catalogue;

/// A launcher whose hosts run on this interpreter, which need not be on the `PATH`.
pub fn launcher(py: Python<'_>) -> PyResult<Launcher> {
    let python: Option<OsString> = py.import("sys")?.getattr("executable")?.extract()?;
    // An embedded interpreter may not know its executable.
    let python = python.filter(|path| !path.is_empty()).unwrap_or_else(|| "python3".into());
    let command = [python.as_os_str(), "-m".as_ref(), "sambridge".as_ref()];
    Ok(Launcher::new().sambridge_command(command).interpreter(&python))
}

/// Runs the command, and returns its exit status. `load` gives the offers of a file or module.
#[pyfunction]
pub fn run_command(py: Python<'_>, arguments: Vec<OsString>, load: Py<PyAny>) -> PyResult<u8> {
    let launcher = launcher(py)?;
    let load =
        move |target: &OsStr| call(|py| catalogue(py, load.bind(py).call1((target,))?.extract()?));
    Ok(py.detach(|| Program::new(launcher).python(load).run(arguments).code()))
}
