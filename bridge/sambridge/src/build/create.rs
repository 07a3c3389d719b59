//! Creates a scenario's models, each on its host.

use std::collections::BTreeMap;

use sambridge_core::suggest;
use sambridge_rpc::PendingProxy;

use super::assemble::Created;
use super::jobs::Placement;
use super::params::{self, LastSeries};
use crate::checkpoint::description::Recipes;
use crate::read::scenario::document::{At, Mistake, quoted_number};
use crate::read::scenario::instances::Instance;
use crate::{Connection, Error, Launcher, Model, Result, TypeInfo};

/// Asks every host for all of its instances in one frame, and builds the local ones meanwhile.
pub(super) fn models(
    instances: &[Instance<'_>],
    hosts: &BTreeMap<String, Connection>,
    placement: &Placement,
    launcher: &Launcher,
) -> Result<(Vec<Created>, Recipes), Mistake> {
    let (mut last, mut recipes) = (LastSeries::default(), Recipes::default());
    let mut params_for = |instance, host| {
        let Instance { path, atomic, .. }: &Instance<'_> = instance;
        let info = type_of(&atomic.type_name, host, hosts, launcher)
            .map_err(|it| (atomic.type_at.clone(), it))?;
        let (params, findings) =
            params::of(instance, info, &mut last).map_err(|(at, it)| (at, it.in_model(path)))?;
        recipes.add(path, &atomic.type_name, info, &params, atomic.scope.seed);
        Ok::<_, Mistake>((params, (!findings.is_empty()).then(|| Box::new(findings))))
    };
    let mut requests: Vec<Option<(PendingProxy, _)>> = Vec::with_capacity(instances.len());
    for instance in instances {
        let host = instance.atomic.host.is_some() || !placement.copies.is_empty();
        let host =
            host.then(|| placement.hosts.get(&instance.path)).flatten().map(|name| &hosts[name]);
        let request = host.map(|host| {
            let (params, findings) = params_for(instance, Some(host))?;
            let request = host.request(&instance.atomic.type_name, &params);
            Ok((request.map_err(|error| refusal(instance, error))?, findings))
        });
        requests.push(request.transpose()?);
    }
    hosts.values().try_for_each(Connection::flush).map_err(|error| (At::File(0), error))?;
    let models = instances.iter().zip(requests).map(|(instance, request)| {
        let (model, findings) = match request {
            Some((request, findings)) => {
                (request.wait().map(|it| Box::new(it) as Box<dyn Model>), findings)
            }
            None => {
                let (params, findings) = params_for(instance, None)?;
                (launcher.catalogue.create(&instance.atomic.type_name, params), findings)
            }
        };
        let model = model.map_err(|error| refusal(instance, error))?;
        let checked =
            findings.iter().try_for_each(|it| it.check(instance.atomic, &model.interface()));
        checked.map_err(|(at, error)| (at, error.in_model(&instance.path)))?;
        Ok((model, findings))
    });
    models.collect::<Result<_, _>>().map(|models| (models, recipes))
}

fn refusal(instance: &Instance<'_>, mut error: Error) -> Mistake {
    // `pid.k` may have been written as the table `pid`.
    let subjects = [error.subject(), error.subject().and_then(|name| name.split('.').next())];
    let params = instance.params();
    let named = |subject| params.iter().find(|given| Some(given.name.as_str()) == subject);
    let param = subjects.into_iter().find_map(named);
    if let Some(help) =
        param.filter(|_| error.help().is_none()).and_then(|param| quoted_number(&param.value))
    {
        error = error.with_help(help);
    }
    (
        param.map_or(&instance.atomic.type_at, |param| &param.at).clone(),
        error.in_model(&instance.path),
    )
}

/// What is known of a type on a host, or in the run's own process. A server with no catalogue tells nothing.
pub(super) fn type_of<'a>(
    name: &str,
    host: Option<&'a Connection>,
    hosts: &BTreeMap<String, Connection>,
    launcher: &'a Launcher,
) -> Result<Option<&'a TypeInfo>> {
    if host.is_some_and(|host| host.types().is_none()) {
        return Ok(None);
    }
    let own = || launcher.catalogue.types().map(|ty| ty.info()).filter(|_| host.is_none());
    let types = || host.and_then(Connection::types).unwrap_or_default().iter().chain(own());
    if let Some(found) = types().find(|ty| ty.name == name) {
        return Ok(Some(found));
    }
    let known = || types().map(|ty| ty.name.as_str());
    let offers =
        |host: &&Connection| host.types().unwrap_or_default().iter().any(|ty| ty.name == name);
    let help = match hosts.values().find(offers).map(Connection::name) {
        Some(other) => format!("host `{other}` has it: write `host = \"{other}\"`"),
        None if host.is_none() && suggest::nearest(name, known()).is_none() => {
            let help = suggest::help(name, "types", known());
            format!("give the model a `host` that has it, by a name from `[hosts]`; {help}")
        }
        None => suggest::help(name, "types", known()),
    };
    let owner =
        host.map_or("the run's own process".into(), |host| format!("host `{}`", host.name()));
    Err(Error::invalid(format!("{owner} has no type `{name}`")).with_help(help))
}
