//! A scenario's models one by one, for `verify`.

use crate::read::scenario::{series, spec};
use crate::{Params, Result, Scenario};

/// One atomic model, with all that it takes to create it alone.
pub(crate) struct Subject {
    pub name: String,
    pub host: (String, crate::HostSpec),
    pub type_name: String,
    pub params: Params,
}

impl Scenario {
    /// Each model that has a type.
    pub(crate) fn subjects(&self) -> Result<Vec<Subject>> {
        let spec = self.spec()?;
        let mut atomics = Vec::new();
        spec.top.atomics("", &mut atomics);
        let subject = |(name, atomic): (String, &spec::AtomicSpec)| {
            Ok(Subject {
                host: match &atomic.host {
                    Some(host) => (host.clone(), spec.hosts[host].spec.clone()),
                    None => ("built-in".into(), crate::HostSpec::builtin()),
                },
                type_name: atomic.type_name.clone(),
                params: match atomic.type_name == crate::builtin::Series::NAME {
                    true => series::load(atomic, &self.folder)
                        .map_err(|mistake| self.locate(mistake))?,
                    false => atomic.to_params(),
                }
                .with_seed(spec.seed_of(&name)),
                name,
            })
        };
        atomics.into_iter().map(subject).collect()
    }
}
