//! A scenario's models one by one, for `verify`.

use super::params;
use crate::{Connection, HostSpec, Params, Result, Scenario};

/// One atomic model, with all that it takes to create it alone.
pub(crate) struct Subject {
    pub name: String,
    pub host: (String, HostSpec),
    pub type_name: String,
    pub params: Params,
}

impl Scenario {
    /// Each model that has a type, with the first copy for its family. Those that are `wanted` get their
    /// parameters, for which `connect` leads to their host.
    pub(crate) fn subjects(
        &self,
        wanted: impl Fn(&str) -> bool,
        mut connect: impl FnMut(&(String, HostSpec)) -> Result<Connection>,
    ) -> Result<Vec<Subject>> {
        let (spec, mut subjects) = (self.spec()?, Vec::new());
        for instance in spec.some_instances(&|_| 1) {
            let host = match &instance.atomic.host {
                Some(host) => (host.clone(), spec.hosts[host].spec.clone()),
                None => ("built-in".into(), HostSpec::builtin()),
            };
            let (type_name, mut params) = (instance.atomic.type_name.clone(), Params::new());
            if wanted(&instance.path) {
                let connection = connect(&host)?;
                let info =
                    connection.types().unwrap_or_default().iter().find(|ty| ty.name == &*type_name);
                let made = params::of(&instance, info, &mut Default::default());
                params = made.map_err(|mistake| self.locate(mistake))?.0;
            }
            subjects.push(Subject { name: instance.path, host, type_name, params });
        }
        Ok(subjects)
    }
}
