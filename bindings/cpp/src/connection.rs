//! Hosts and scenarios, as C++ reaches and starts them.

use cxx::{CxxString, CxxVector};
use sambridge::{HostSpec, Scenario, Transport};

use crate::catalogue::{Catalogue, os_str, to_params};
use crate::error::Result;
use crate::ffi::bridge::Field;
use crate::model::Component;
use crate::value::Value;

pub struct Connection(sambridge::Connection);

impl Connection {
    pub fn create(&self, name: &str, params: Vec<Field>) -> Result<Box<Component>> {
        let proxy = self.0.create(name, to_params(params)).map_err(|error| error.in_model(name))?;
        Ok(Component::new(proxy, name))
    }
}

/// It serves one call, because its monitor keeps the first failure.
pub struct Launcher(sambridge::Launcher);

pub fn new_launcher(
    types: &Catalogue,
    grpc: bool,
    sambridge_command: &CxxVector<CxxString>,
    interpreter: &CxxString,
) -> Box<Launcher> {
    let launcher = sambridge::Launcher::new()
        .types(types.0.clone())
        .transport(if grpc { Transport::Grpc } else { Transport::Auto })
        .sambridge_command(sambridge_command.iter().map(os_str))
        .interpreter(os_str(interpreter));
    Box::new(Launcher(launcher))
}

impl Launcher {
    /// `keys` are those of a scenario's host.
    pub fn connect(&self, name: &str, keys: &Value, folder: &CxxString) -> Result<Box<Connection>> {
        let host = HostSpec::from_keys(name, &keys.0, os_str(folder).as_ref())?;
        Ok(Box::new(Connection(self.0.connect(name, &host)?)))
    }

    pub fn prepare(&self, path: &CxxString, overrides: Vec<Field>) -> Result<Box<Component>> {
        let path = std::path::Path::new(os_str(path));
        let mut scenario = Scenario::load(path)?;
        for Field { name, value } in overrides {
            scenario.set(&name, value.0)?;
        }
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        Ok(Component::new(self.0.clone().prepare(&scenario)?.into_model(), &name))
    }
}
