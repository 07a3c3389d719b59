//! A process's memory, as Linux counts it.

use std::io;

use sambridge::{Fault, Inputs, Interface, Model, ModelType, Outputs, Value};

/// The bytes of this process that are in memory now.
pub fn resident() -> io::Result<f64> {
    status("VmRSS:")
}

/// The most that have been.
pub fn peak() -> io::Result<f64> {
    status("VmHWM:")
}

fn status(key: &str) -> io::Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let field = status.lines().find_map(|line| line.strip_prefix(key)?.strip_suffix("kB"));
    let kibibytes = field.and_then(|field| field.trim().parse::<f64>().ok());
    Ok(1024.0 * kibibytes.ok_or_else(|| io::Error::other(format!("the kernel gives no {key}")))?)
}

/// A passive model whose result is the resident memory of its host.
struct Gauge;

impl Model for Gauge {
    fn interface(&self) -> Interface {
        Interface::new()
    }

    fn time_advance(&self) -> f64 {
        f64::INFINITY
    }

    fn output(&self, _: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(resident()?.into()))
    }
}

pub(super) fn model_type() -> ModelType {
    ModelType::new("Gauge", |_| Ok(Gauge))
}
