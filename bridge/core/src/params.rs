//! The parameters with which a model is created.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use crate::{Error, Record, Result, Text, Type, Value, suggest};

/// The parameters given for one instance.
///
/// They remember which names were asked for, so that a misspelt one is refused even if the type
/// has not declared its parameters.
#[derive(Clone, Debug, Default)]
pub struct Params {
    pub(crate) values: BTreeMap<Text, Value>,
    asked: RefCell<BTreeSet<Text>>,
    all_taken: Cell<bool>,
    seed: Option<u64>,
}

impl Params {
    /// No parameters.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a parameter.
    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.values.insert(name.into(), value.into());
        self
    }

    /// The instance's own seed, if its scenario has a `seed`. It follows from that and the model's
    /// path alone, and is below 2⁶³.
    pub fn seed(&self) -> Option<u64> {
        self.seed
    }

    #[doc(hidden)]
    pub fn with_seed(self, seed: Option<u64>) -> Self {
        Self { seed, ..self }
    }

    /// A parameter that has to be given, converted through serde.
    pub fn get<'a, T: Deserialize<'a>>(&'a self, name: &str) -> Result<T> {
        let value = self.value(name).ok_or_else(|| self.missing(name))?;
        value.decode().map_err(|error| Self::refuse(name, error.message()))
    }

    /// A parameter that may be left out.
    pub fn get_or<'a, T: Deserialize<'a>>(&'a self, name: &str, default: T) -> Result<T> {
        if self.value(name).is_some() { self.get(name) } else { Ok(default) }
    }

    /// A parameter as it was given. One such as `pid.k` is also found as `k` in the table `pid`.
    pub fn value(&self, name: &str) -> Option<&Value> {
        self.asked.borrow_mut().insert(name.into());
        find(&self.values, name)
    }

    /// Every parameter, by name. The caller then answers for refusing unknown ones.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.all_taken.set(true);
        self.values.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// As a model's [recipe](crate::Model::recipe). None of them counts as asked for.
    #[doc(hidden)]
    pub fn to_recipe(&self, type_name: &str) -> Record {
        let add = |recipe: Record, (name, value): (&Text, &Value)| {
            recipe.with(name.clone(), value.clone())
        };
        self.values.iter().fold(Record::new(type_name), add)
    }

    /// The error for a parameter whose value will not do. A scenario points at its line.
    pub fn refuse(name: &str, reason: &str) -> Error {
        Error::invalid(format!("parameter `{name}`: {reason}")).with_subject(name)
    }

    /// The error for a parameter that has to be given and is not.
    #[doc(hidden)]
    pub fn missing(&self, name: &str) -> Error {
        match suggest::nearest(name, self.unasked().iter().map(Text::as_str)) {
            Some(misspelt) => unknown(misspelt, [name]),
            None => Error::invalid(format!("parameter `{name}` is missing"))
                .with_help(format!("add it, as in `params = {{ {name} = ... }}`")),
        }
    }

    pub(crate) fn check_all_asked(&self) -> Result<()> {
        match self.unasked().first() {
            Some(name) if !self.all_taken.get() => {
                Err(unknown(name, self.asked.borrow().iter().map(Text::as_str)))
            }
            _ => Ok(()),
        }
    }

    fn unasked(&self) -> Vec<Text> {
        let asked = self.asked.borrow();
        let leaves = leaves(&self.values, &asked).into_iter().map(|(name, _)| name);
        leaves.filter(|name| !asked.contains(name)).collect()
    }

    /// Turns the table `pid = { k = 2 }` into `pid.k`, where that is how the type names it.
    pub(crate) fn spell_out<'a>(&mut self, declared: impl Iterator<Item = &'a str>) -> Result<()> {
        if !self.values.values().any(|value| matches!(value, Value::Map(_))) {
            return Ok(());
        }
        let mut values = BTreeMap::new();
        for (name, value) in leaves(&self.values, &declared.map(Text::from).collect()) {
            if values.insert(name.clone(), value.clone()).is_some() {
                return Err(Self::refuse(&name, "it is given twice, with quotes and without"));
            }
        }
        self.values = values;
        Ok(())
    }
}

fn find<'a>(table: &'a BTreeMap<Text, Value>, name: &str) -> Option<&'a Value> {
    let within = |(dot, _)| match table.get(&name[..dot]) {
        Some(Value::Map(inner)) => find(inner, &name[dot + 1..]),
        _ => None,
    };
    table.get(name).or_else(|| name.match_indices('.').find_map(within))
}

/// The entries under their dotted names, with each table opened into which a known name leads.
fn leaves<'a>(values: &'a BTreeMap<Text, Value>, known: &BTreeSet<Text>) -> Vec<(Text, &'a Value)> {
    let leads_into = |name: &Text| {
        let prefix = format!("{name}.");
        let next = known.range(Text::from(prefix.as_str())..).next();
        !known.contains(name) && next.is_some_and(|next| next.starts_with(&prefix))
    };
    let mut open: Vec<_> = values.iter().rev().map(|(name, value)| (name.clone(), value)).collect();
    let mut leaves = Vec::new();
    while let Some((name, value)) = open.pop() {
        match value {
            Value::Map(inner) if leads_into(&name) => {
                open.extend(inner.iter().rev().map(|(key, item)| (name.join(key), item)));
            }
            _ => leaves.push((name, value)),
        }
    }
    leaves
}

pub(crate) fn unknown<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    Error::invalid(format!("its type has no parameter `{name}`"))
        .with_help(suggest::help(name, "parameters", known))
        .with_subject(name)
}

impl<K: Into<Text>> FromIterator<(K, Value)> for Params {
    fn from_iter<I: IntoIterator<Item = (K, Value)>>(entries: I) -> Self {
        let values = entries.into_iter().map(|(name, value)| (name.into(), value)).collect();
        Self { values, ..Self::default() }
    }
}

/// One parameter that a model type declares.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Param {
    /// Its name.
    pub name: Text,
    /// Its type. A value is checked and converted as at a port of that type.
    pub ty: Type,
    /// Whether it has to be given.
    pub required: bool,
    /// What it is when it is left out, if that can be stated.
    pub default: Option<Value>,
}

impl Param {
    /// A parameter that has to be given.
    pub fn required(name: &str, ty: Type) -> Self {
        Self { name: name.into(), ty, required: true, default: None }
    }

    /// A parameter that may be left out.
    pub fn optional(name: &str, ty: Type) -> Self {
        Self { required: false, ..Self::required(name, ty) }
    }

    /// A parameter that is `default` when it is left out.
    pub fn with_default(name: &str, ty: Type, default: impl Into<Value>) -> Self {
        Self { default: Some(default.into()), ..Self::optional(name, ty) }
    }
}
