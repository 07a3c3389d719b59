//! Types that have been given names, on which several models agree.

use foldhash::HashMap;

use super::Type;
use super::text::KEYWORDS;
use crate::{Error, Result, Text, Value, limits};

/// Names and their types. A name never changes its meaning.
#[derive(Clone, Default)]
pub struct NamedTypes {
    /// Each comes after the records within it.
    all: Vec<(Text, Type)>,
    positions: HashMap<Text, usize>,
}

impl Type {
    /// Calls `visit` with each record within it and then with itself, if it is one.
    fn each_record(
        &self,
        depth: usize,
        visit: &mut dyn FnMut(&Text, &Type) -> Result<()>,
    ) -> Result<()> {
        let inner = || depth.checked_sub(1).ok_or_else(Value::too_deep);
        match self {
            Self::List(item) | Self::Map(item) => item.each_record(inner()?, visit),
            Self::Record(name, fields) if !self.is_date() => {
                fields.iter().try_for_each(|(_, field)| field.each_record(inner()?, visit))?;
                visit(name, self)
            }
            _ => Ok(()),
        }
    }

    /// How `new` differs, if it does.
    fn difference(&self, new: &Self) -> Option<String> {
        let (Self::Record(name, fields), Self::Record(new_name, new_fields)) = (self, new) else {
            return (self != new).then(|| format!("it is {self}, and not {new}"));
        };
        let find = |all: &[(Text, Type)], name: &Text| all.iter().position(|it| it.0 == *name);
        let changed = fields.iter().find_map(|(field, ty)| match find(new_fields, field) {
            Some(at) if new_fields[at].1 == *ty => None,
            Some(at) => Some(format!("its field `{field}` is {ty}, and not {}", new_fields[at].1)),
            None => Some(format!("it has a field `{field}`")),
        });
        let added = new_fields.iter().find(|(field, _)| find(fields, field).is_none());
        changed
            .or_else(|| added.map(|(field, _)| format!("it has no field `{field}`")))
            .or_else(|| (name != new_name).then(|| format!("its records are named `{name}`")))
            .or_else(|| (self != new).then(|| format!("its fields are in the order {self}")))
    }
}

impl NamedTypes {
    /// The type of that name.
    pub fn get(&self, name: &str) -> Option<&Type> {
        self.positions.get(name).map(|&position| &self.all[position].1)
    }

    /// All, each after those that it is made of.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Type)> {
        self.all.iter().map(|(name, ty)| (name.as_str(), ty))
    }

    /// Names a type, and the records within it. A name that means another type is refused with the
    /// difference, in an error whose subject is that name.
    pub fn define(&mut self, name: &str, ty: &Type) -> Result<()> {
        ty.each_record(limits::VALUE_DEPTH, &mut |name, record| self.add(name, record))?;
        self.add(name, ty)
    }

    fn add(&mut self, name: &str, ty: &Type) -> Result<()> {
        let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if !is_word || KEYWORDS.contains(&name) {
            return Err(Error::invalid(format!("a type cannot be named `{name}`"))
                .with_help("a name has letters, digits and `_`, and is not that of a basic type"));
        }
        let Some(known) = self.get(name) else {
            self.positions.insert(name.into(), self.all.len());
            self.all.push((name.into(), ty.clone()));
            return Ok(());
        };
        known.difference(ty).map_or(Ok(()), |difference| {
            Err(Error::invalid(format!("`{name}` is already another type: {difference}"))
                .with_help("a type never changes; give the new one another name")
                .with_subject(name))
        })
    }

    /// Refuses a type with a record that has one of the names, and other fields. A language may
    /// leave a field's type open.
    pub fn check(&self, ty: &Type) -> Result<()> {
        ty.each_record(limits::VALUE_DEPTH, &mut |name, record| {
            let agrees = |named: &Type| record.feeds(named).and_then(|()| named.feeds(record));
            self.get(name).map_or(Ok(()), agrees).map_err(|reason| {
                Error::invalid(format!("its `{name}` is not the scenario's: {reason}"))
                    .with_help("`sambridge types` writes the class for it")
            })
        })
    }
}
