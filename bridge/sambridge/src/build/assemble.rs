//! From live models and what a scenario says of them to a network.

use sambridge_core::NamedTypes;
use sambridge_core::network::Network;

use super::params::Findings;
use super::workshop::{Supplies, Workshop};
use crate::families::Families;
use crate::read::scenario::document::{At, Mistake};
use crate::read::scenario::series::Output;
use crate::read::scenario::spec::{CoupledSpec, ModelSpec, Spec, join, numbered};
use crate::{Component, Coupled, Error, Interface, Model};

/// A model that has been created.
pub(super) type Created = (Box<dyn Model>, Option<Box<Findings>>);

/// `models` come in the order of [`CoupledSpec::instances`].
pub(super) fn network(
    spec: &Spec,
    models: Vec<Created>,
    families: &Families,
    supplies: &Supplies,
) -> Result<Network<Box<dyn Model>>, Mistake> {
    let mut top = coupled(&spec.top, "", &mut models.into_iter(), supplies)?;
    if let Some(unit) = spec.scope.calendar.unit() {
        top.set_time_unit(&unit.to_string()).map_err(|error| (At::File(0), error))?;
    }
    top.flatten().map_err(|error| {
        let at = error
            .subject()
            .and_then(|subject| place_of(&spec.top, "", &families.generic(subject), families));
        (at.unwrap_or(At::File(0)), error)
    })
}

pub(super) fn coupled(
    spec: &CoupledSpec,
    path: &str,
    models: &mut impl Iterator<Item = Created>,
    supplies: &Supplies,
) -> Result<Coupled, Mistake> {
    let mut coupled = Coupled::new();
    for (port, at) in &spec.inputs {
        coupled.add_input(port.clone()).map_err(|error| (at.clone(), error))?;
    }
    for (port, at) in &spec.outputs {
        coupled.add_output(port.clone()).map_err(|error| (at.clone(), error))?;
    }
    for (name, child) in &spec.models {
        let blame = |error| (child.at.clone(), error);
        for number in child.numbers() {
            let own = || numbered(name, number);
            let (component, findings) = match &child.model {
                ModelSpec::Atomic(_) => {
                    let (model, findings) = models.next().expect("one for each instance");
                    check_types(&*model, &supplies.additions.types, || join(path, &own()))
                        .map_err(blame)?;
                    (Component::from(model), findings.filter(|it| !it.outputs.is_empty()))
                }
                ModelSpec::Coupled(inner) => {
                    (self::coupled(inner, &join(path, &own()), models, supplies)?.into(), None)
                }
            };
            match number {
                Some(number) => coupled.add_copy(name, number, component),
                None => coupled.add(name, component),
            }
            .map_err(blame)?;
            if let Some(findings) = findings {
                coupled.amend(&own(), |it| described(&it, &findings.outputs)).map_err(blame)?;
            }
            if let Some((unit, at)) = &child.time_unit {
                coupled.set_time_unit_of(&own(), unit).map_err(|error| (at.clone(), error))?;
            }
        }
    }
    let own_path = path.into();
    for coupling in &spec.couplings {
        for [from, to] in coupling.pairs() {
            let made = coupled.couple_at(&own_path, &from, &to, coupling.options.as_ref());
            made.map_err(|(end, error)| {
                (coupling.ends[end].at.clone(), advised(error, spec, &from))
            })?;
        }
    }
    if let Some((name, at, scope)) = &spec.executive {
        let workshop = Workshop {
            supplies: supplies.clone(),
            path: path.into(),
            scope: scope.clone(),
            has_warned: false,
        };
        coupled.obey(&own_path, name, Box::new(workshop)).map_err(|error| (at.clone(), error))?;
    }
    Ok(coupled)
}

/// Holds a model's ports against the types that the scenario names.
fn check_types(
    model: &dyn Model,
    types: &NamedTypes,
    path: impl Fn() -> String,
) -> crate::Result<()> {
    let interface = if types.iter().len() > 0 { model.interface() } else { Interface::new() };
    interface.inputs().iter().chain(interface.outputs().iter()).try_for_each(|port| {
        types.check(port.ty()).map_err(|error| {
            let message = format!("port `{}.{}`: {}", path(), port.name(), error.message());
            error.with_message(message)
        })
    })
}

/// A series with what its file says of its ports.
fn described(series: &Interface, outputs: &[Output]) -> Interface {
    let known = std::collections::HashMap::<_, _>::from_iter(
        outputs.iter().map(|it| (it.port.as_str(), it)),
    );
    let ports = series.outputs().iter().map(|port| match known.get(port.name()) {
        Some(own) => {
            port.clone().with_unit(own.unit.clone().unwrap_or_default()).whole(own.is_whole)
        }
        None => port.clone(),
    });
    ports.fold(Interface::new().pure_output(series.has_pure_output()), Interface::output)
}

/// The port of a series can be mended in the scenario.
fn advised(error: Error, spec: &CoupledSpec, from: &str) -> Error {
    let source = from.split_once('.').and_then(|(name, _)| spec.child(name));
    let is_series = |model: &ModelSpec| matches!(model, ModelSpec::Atomic(it) if it.type_name == crate::builtin::Series::NAME);
    match error
        .help()
        .filter(|_| error.subject().is_some() && source.is_some_and(|it| is_series(&it.0.model)))
    {
        Some(help) => {
            let help = format!("{help}; a `Series` takes `types` and `units` for its ports");
            error.with_help(help)
        }
        None => error,
    }
}

/// Where the model with this generic path is written, or a coupling that leads to that port.
fn place_of(spec: &CoupledSpec, path: &str, subject: &str, families: &Families) -> Option<At> {
    let mut targets = spec.couplings.iter().map(|coupling| &coupling.ends[1]);
    let target = targets.find(|end| families.generic(&join(path, &end.text)) == subject);
    target.map(|end| end.at.clone()).or_else(|| {
        spec.models.iter().find_map(|(name, child)| {
            match (join(path, &child.generic_name(name)), &child.model) {
                (own, _) if own == subject => Some(child.at.clone()),
                (own, ModelSpec::Coupled(inner)) => place_of(inner, &own, subject, families),
                _ => None,
            }
        })
    })
}
