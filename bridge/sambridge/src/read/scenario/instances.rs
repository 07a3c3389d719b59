//! A scenario's atomic models one by one, with every copy.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::document::At;
use super::spec::{AtomicSpec, Child, CoupledSpec, Given, ModelSpec, Spec, join, numbered};
use crate::families::Families;
use crate::{Text, Value};

pub(crate) struct Instance<'a> {
    pub path: String,
    pub atomic: &'a AtomicSpec,
    /// The parameters that come from further out, each with its name here. The later ones win.
    outer: Vec<(&'a str, &'a Given)>,
}

impl CoupledSpec {
    /// All below `path`, in the order of their names and numbers.
    pub fn instances(&self, path: &str) -> Vec<Instance<'_>> {
        let mut found = Vec::new();
        add(self, path, &[], &|_| usize::MAX, &mut found);
        found
    }
}

impl Spec {
    /// In the same order. `take` says how many copies of a child are wanted.
    pub fn some_instances(&self, take: &dyn Fn(&Child) -> usize) -> Vec<Instance<'_>> {
        let mut found = Vec::new();
        add(&self.top, "", &[], take, &mut found);
        found
    }

    pub fn families(&self) -> Families {
        let (mut paths, mut open) = (Vec::new(), vec![(String::new(), &self.top)]);
        while let Some((path, spec)) = open.pop() {
            let generic = |name: &str, child: &Child| join(&path, &child.generic_name(name));
            let families = spec.models.iter().filter(|(_, child)| child.copies.is_some());
            paths.extend(families.map(|(name, child)| generic(name, child)));
            open.extend(spec.coupled().map(|(name, child, inner)| (generic(name, child), inner)));
        }
        Families::new(paths)
    }
}

fn add<'a>(
    spec: &'a CoupledSpec,
    path: &str,
    outer: &[(&'a str, &'a Given)],
    take: &dyn Fn(&Child) -> usize,
    found: &mut Vec<Instance<'a>>,
) {
    for (name, child) in &spec.models {
        for number in child.numbers().take(take(child)) {
            let own = numbered(name, number);
            let copy =
                child.copies.iter().zip(number).flat_map(|(copies, number)| copies.given(number));
            let inner = child.given.iter().chain(copy).map(|given| (given.name.as_str(), given));
            let inherited = outer.iter().filter_map(|&(path, given)| {
                let (first, rest) = path.split_once('.')?;
                (first == name || first == own).then_some((rest, given))
            });
            let (outer, path) = (Vec::from_iter(inner.chain(inherited)), join(path, &own));
            match &child.model {
                ModelSpec::Atomic(atomic) => found.push(Instance { path, atomic, outer }),
                ModelSpec::Coupled(inner) => add(inner, &path, &outer, take, found),
            }
        }
    }
}

impl Instance<'_> {
    /// Its parameters. What has been set from outside the files wins over all that is in them.
    pub fn params(&self) -> Cow<'_, [Given]> {
        let mut params = Cow::Borrowed(&self.atomic.params[..]);
        let is_override = |given: &Given| matches!(given.at, At::Elsewhere(_));
        for &(name, given) in &self.outer {
            let (params, new) = (params.to_mut(), Given { name: name.into(), ..given.clone() });
            let holds = |old: &Given| match name.strip_prefix(old.name.as_str()) {
                Some(rest) => {
                    rest.is_empty() || rest.starts_with('.') && matches!(old.value, Value::Map(_))
                }
                None => false,
            };
            match params.iter_mut().find(|old| holds(old)) {
                Some(old) if old.name != name => {
                    put(&mut old.value, &name[old.name.len() + 1..], new.value)
                }
                Some(old) if is_override(old) && !is_override(given) => {}
                Some(old) => *old = new,
                None => params.push(new),
            }
        }
        params
    }

    /// Its own seed, where that of the scenario is `seed`.
    pub fn seed(&self, seed: u64) -> u64 {
        crate::streams::seed_of(&self.path, seed ^ self.atomic.scope.life)
    }
}

/// Sets `pid.k` within the table `pid`.
fn put(table: &mut Value, path: &str, value: Value) {
    let Value::Map(entries) = table else { return };
    let entries: &mut BTreeMap<Text, Value> = Arc::make_mut(entries);
    match path
        .split_once('.')
        .filter(|(first, _)| matches!(entries.get(*first), Some(Value::Map(_))))
    {
        Some((first, rest)) => {
            entries.get_mut(first).into_iter().for_each(|it| put(it, rest, value.clone()))
        }
        None => _ = entries.insert(path.into(), value),
    }
}
