//! From what a scenario says to a network of live models: hosts started, instances created and
//! couplings checked, and nothing initialized.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use sambridge_core::suggest;
use sambridge_rpc::PendingProxy;

use super::jobs::{self, Placement};
use crate::builtin::Series;
use crate::read::scenario::document::{At, Mistake, quoted_number};
use crate::read::scenario::series;
use crate::read::scenario::spec::{AtomicSpec, CoupledSpec, ModelSpec, Spec, join};
use crate::run::{HostUse, Plan};
use crate::{Connection, Coupled, Error, ErrorKind, HostSpec, Launcher, Model, Result};

pub(super) fn build(spec: &Spec, folder: &Path, launcher: &Launcher) -> Result<Plan, Mistake> {
    let mut atomics = Vec::new();
    spec.top.atomics("", &mut atomics);
    let declared =
        residents(atomics.iter().filter_map(|(path, it)| Some((path, it.host.as_ref()?))));
    let original =
        |name: &str| spec.hosts.get(name).map(|entry| (entry.spec.clone(), entry.at.clone()));
    let mut hosts = start_hosts(declared.keys(), original, launcher)
        .map_err(|mistake| blame_host(mistake, &declared, original))?;

    let placement =
        jobs::place(spec, &atomics, &hosts, launcher).map_err(|error| (At::Stated, error))?;
    let residents = residents(placement.hosts.iter());
    let find = |name: &str| match placement.copies.get(name) {
        Some(None) => Some((HostSpec::builtin().folder(folder), At::Stated)),
        Some(Some(name)) => original(name),
        None => original(name),
    };
    let blame = |mistake| blame_host(mistake, &residents, find);
    hosts.extend(start_hosts(placement.copies.keys(), find, launcher).map_err(blame)?);
    let models =
        create_models(spec, &atomics, &hosts, &placement, folder, launcher).map_err(blame)?;

    let mut targets = HashMap::new();
    let top = assemble(&spec.top, "", &mut models.into_iter(), &mut targets)?;
    let network = top.flatten().map_err(|error| {
        let at = error.subject().and_then(|target| targets.get(target));
        (at.map_or(At::File(0), |&at| at.clone()), error)
    })?;
    let hosts = hosts.into_values().zip(residents.into_values());
    let hosts = hosts.map(|(connection, models)| HostUse { connection, models }).collect();
    let mut plan =
        Plan::new(network, spec.settings.clone(), spec.until, hosts, launcher.monitor.clone());
    plan.placement = placement;
    Ok(plan)
}

/// By host, its models as a message lists them.
fn residents<'a>(
    placed: impl Iterator<Item = (&'a String, &'a String)>,
) -> BTreeMap<String, String> {
    let mut residents: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    placed.for_each(|(path, host)| residents.entry(host).or_default().push(path));
    residents.into_iter().map(|(host, models)| (host.clone(), suggest::list(models))).collect()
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

/// Asks every host for all of its instances in one frame, and builds the local ones meanwhile.
fn create_models(
    spec: &Spec,
    atomics: &[(String, &AtomicSpec)],
    hosts: &BTreeMap<String, Connection>,
    placement: &Placement,
    folder: &Path,
    launcher: &Launcher,
) -> Result<Vec<Box<dyn Model>>, Mistake> {
    let params_for = |path: &str, atomic: &AtomicSpec, host: Option<&Connection>| {
        let is_series = atomic.type_name == Series::NAME
            && match host {
                Some(host) => host.types().unwrap_or_default().iter().any(series::is_builtin),
                None => launcher.catalogue.types().any(|ty| series::is_builtin(ty.info())),
            };
        let params = if is_series { series::load(atomic, folder) } else { Ok(atomic.to_params()) };
        let params = params.map(|params| params.with_seed(spec.seed_of(path)));
        params.map_err(|(at, error)| (at, error.in_model(path)))
    };
    let mut requests: Vec<Option<PendingProxy>> = Vec::new();
    for (path, atomic) in atomics {
        let host = placement.hosts.get(path).map(|name| &hosts[name]);
        check_type(atomic, host, hosts, launcher)
            .map_err(|error| (atomic.type_at.clone(), error))?;
        let request = match host {
            Some(host) => {
                Some(host.request(&atomic.type_name, &params_for(path, atomic, Some(host))?))
            }
            None => None,
        };
        requests.push(request.transpose().map_err(|error| refusal(path, atomic, error))?);
    }
    hosts.values().try_for_each(Connection::flush).map_err(|error| (At::File(0), error))?;
    let models = atomics.iter().zip(requests).map(|((path, atomic), request)| {
        let model = match request {
            Some(request) => request.wait().map(|proxy| Box::new(proxy) as _),
            None => launcher.catalogue.create(&atomic.type_name, params_for(path, atomic, None)?),
        };
        model.map_err(|error| refusal(path, atomic, error))
    });
    models.collect()
}

fn refusal(path: &str, atomic: &AtomicSpec, mut error: Error) -> Mistake {
    // `pid.k` may have been written as the table `pid`.
    let subjects = [error.subject(), error.subject().and_then(|name| name.split('.').next())];
    let named = |subject| atomic.params.iter().find(|(name, ..)| Some(name.as_str()) == subject);
    let param = subjects.into_iter().find_map(named);
    if let Some(help) =
        param.filter(|_| error.help().is_none()).and_then(|param| quoted_number(&param.1))
    {
        error = error.with_help(help);
    }
    (param.map_or(&atomic.type_at, |param| &param.2).clone(), error.in_model(path))
}

fn check_type(
    atomic: &AtomicSpec,
    host: Option<&Connection>,
    hosts: &BTreeMap<String, Connection>,
    launcher: &Launcher,
) -> Result<()> {
    let name = atomic.type_name.as_str();
    let (owner, known): (_, Vec<&str>) = match host.map(|host| (host.name(), host.types())) {
        Some((_, None)) => return Ok(()),
        Some((host, Some(types))) => {
            (Some(host), types.iter().map(|ty| ty.name.as_str()).collect())
        }
        None => (None, launcher.catalogue.types().map(|ty| ty.info().name.as_str()).collect()),
    };
    if known.contains(&name) {
        return Ok(());
    }
    let offers =
        |host: &&Connection| host.types().unwrap_or_default().iter().any(|ty| ty.name == name);
    let help = match hosts.values().find(offers).map(Connection::name) {
        Some(other) => format!("host `{other}` has it: write `host = \"{other}\"`"),
        None if owner.is_none() && suggest::nearest(name, known.iter().copied()).is_none() => {
            let help = suggest::help(name, "types", known);
            format!("give the model a `host` that has it, by a name from `[hosts]`; {help}")
        }
        None => suggest::help(name, "types", known),
    };
    let owner = owner.map_or("the run's own process".into(), |host| format!("host `{host}`"));
    Err(Error::invalid(format!("{owner} has no type `{name}`")).with_help(help))
}

/// `models` come in the order of [`CoupledSpec::atomics`]. `targets` learns where a coupling leads
/// to each port, for a mismatch that shows only once the hierarchy is resolved.
fn assemble<'a>(
    spec: &'a CoupledSpec,
    path: &str,
    models: &mut impl Iterator<Item = Box<dyn Model>>,
    targets: &mut HashMap<String, &'a At>,
) -> Result<Coupled, Mistake> {
    let mut coupled = Coupled::new();
    for (port, at) in &spec.inputs {
        coupled.add_input(port.clone()).map_err(|error| (at.clone(), error))?;
    }
    for (port, at) in &spec.outputs {
        coupled.add_output(port.clone()).map_err(|error| (at.clone(), error))?;
    }
    for (name, (model, at)) in &spec.models {
        let added = match model {
            ModelSpec::Atomic(_) => coupled.add(name, models.next().expect("one for each atomic")),
            ModelSpec::Coupled(inner) => {
                coupled.add(name, assemble(inner, &join(path, name), models, targets)?)
            }
        };
        added.map_err(|error| (at.clone(), error))?;
    }
    let own_path = path.into();
    for coupling in &spec.couplings {
        let ends @ [(from, _), (to, to_at)] = &coupling.ends;
        coupled
            .couple_at(&own_path, from, to, coupling.delay)
            .map_err(|(end, error)| (ends[end].1.clone(), error))?;
        targets.entry(join(path, to)).or_insert(to_at);
    }
    Ok(coupled)
}
