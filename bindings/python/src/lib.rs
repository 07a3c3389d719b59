//! `sambridge._native`, the extension behind the Python package.
//!
//! It converts values and forwards calls, in both directions. What needs Python's reflection, such
//! as reading a class's ports and parameters, is in the package.

mod command;
mod driver;
mod failure;
mod interpreter;
mod model;
mod value;

#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::command::run_command;
    #[pymodule_export]
    use crate::driver::{Checkpoint, Connection, Coupled, Scenario, Sender};
    #[pymodule_export]
    use crate::driver::{Simulation, Simulator, Sweep, builtin, run_batch};
    #[pymodule_export]
    use crate::interpreter::{note_fork, stop_threads};
    #[pymodule_export]
    use crate::model::{Component, Held, Ports, seed};
    #[pymodule_export]
    use crate::model::{atomic_model, continuous_model, function_model, stepped_model};
    #[pymodule_export]
    use crate::value::{Copied, convert};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
