//! From what a scenario says to a network of live models: hosts started, instances created and
//! couplings checked, and nothing initialized.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use sambridge_core::suggest;

use super::workshop::Supplies;
use super::{assemble, conversions, create, jobs};
use crate::read::scenario::additions::Additions;
use crate::read::scenario::document::{At, Mistake};
use crate::read::scenario::spec::{Spec, join};
use crate::run::{HostUse, Plan};
use crate::{Connection, ErrorKind, HostSpec, Launcher, Result};

pub(super) fn build(spec: &Spec, folder: &Path, launcher: &Launcher) -> Result<Plan, Mistake> {
    let (instances, families) = (spec.top.instances(""), spec.families());
    let placed = instances.iter().filter_map(|it| Some((&it.path, it.atomic.host.as_ref()?)));
    let declared = residents(placed, spec);
    let original =
        |name: &str| spec.hosts.get(name).map(|entry| (entry.spec.clone(), entry.at.clone()));
    let mut hosts = start_hosts(declared.keys(), original, launcher)
        .map_err(|mistake| blame_host(mistake, &declared, original))?;

    let placement =
        jobs::place(spec, &instances, &hosts, launcher).map_err(|error| (At::Stated, error))?;
    let residents = residents(placement.hosts.iter(), spec);
    let find = |name: &str| match placement.copies.get(name) {
        Some(None) => Some((HostSpec::builtin().folder(folder), At::Stated)),
        Some(Some(name)) => original(name),
        None => original(name),
    };
    let blame = |mistake| blame_host(mistake, &residents, find);
    hosts.extend(start_hosts(placement.copies.keys(), find, launcher).map_err(blame)?);
    let (models, recipes) =
        create::models(&instances, &hosts, &placement, launcher).map_err(blame)?;

    let mut unused_units = HashMap::new();
    for (instance, (_, findings)) in instances.into_iter().zip(&models) {
        let outputs = findings.iter().flat_map(|findings| &findings.outputs);
        unused_units.extend(
            outputs
                .filter_map(|it| Some((join(&instance.path, &it.port), it.unused_unit.clone()?))),
        );
    }
    let site = (launcher.clone(), hosts.clone()).into();
    let supplies = Supplies { site, additions: Additions::new(spec) };
    let network = assemble::network(spec, models, &families, &supplies)?;
    let warnings =
        [spec.warnings.clone(), conversions::warnings(&network, &families, &unused_units)].concat();
    let hosts =
        hosts.into_iter().zip(residents.into_values()).map(|((name, connection), models)| {
            HostUse {
                connection,
                models,
                is_started: find(&name).is_some_and(|it| it.0.is_started()),
            }
        });
    let hosts = hosts.collect();
    let mut plan =
        Plan::new(network, spec.settings.clone(), spec.until, hosts, launcher.monitor.clone());
    (plan.placement, plan.dialect) = (placement, spec.scope.dialect.clone());
    plan.recipes = recipes;
    (plan.context.families, plan.context.warnings) = (families, warnings);
    plan.context.calendar = spec.scope.calendar.clone();
    Ok(plan)
}

/// By host, its models as a message lists them. An executive may add some to any that it can name.
fn residents<'a>(
    placed: impl Iterator<Item = (&'a String, &'a String)>,
    spec: &Spec,
) -> BTreeMap<String, String> {
    let mut residents: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    placed.for_each(|(path, host)| residents.entry(host).or_default().push(path));
    let listed = residents.into_iter().map(|(host, models)| (host.clone(), suggest::list(models)));
    let mut listed = BTreeMap::from_iter(listed);
    for (executive, scope) in spec.top.executives("") {
        for host in scope.host_names.values() {
            let models = listed.entry(host.clone()).or_default();
            let and = if models.is_empty() { "" } else { ", and " };
            *models += &format!("{and}any that `{executive}` has added");
        }
    }
    listed
}

/// A host can be lost at any step, and is then the place to point at.
fn blame_host(
    (at, error): Mistake,
    residents: &BTreeMap<String, String>,
    find: impl Fn(&str) -> Option<(HostSpec, At)>,
) -> Mistake {
    let lost = error.host().filter(|_| error.kind() == ErrorKind::Host);
    match lost.and_then(|host| find(host).zip(residents.get(host))) {
        Some(((_, at), models)) => (at, HostUse::name_models(error, models)),
        None => (at, error),
    }
}

/// Starts all hosts before it waits for any.
fn start_hosts<'a>(
    names: impl Iterator<Item = &'a String>,
    find: impl Fn(&str) -> Option<(HostSpec, At)>,
    launcher: &Launcher,
) -> Result<BTreeMap<String, Connection>, Mistake> {
    let mut starting = Vec::new();
    for name in names {
        let (spec, at) = find(name).expect("each host is declared, or a copy");
        starting.push((
            name,
            launcher.begin(name, &spec).map_err(|error| (at.clone(), error))?,
            at,
        ));
    }
    let connected = starting.into_iter().map(|(name, host, at)| {
        host.connect().map(|connection| (name.clone(), connection)).map_err(|error| (at, error))
    });
    connected.collect()
}
