//! What an executive can say, and who makes the models that it asks for.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::flatten::Clocks;
use crate::{Component, Coupled, Coupling, Error, Result, Text, TimeScale, Value, ends, suggest};

/// The executive's output whose messages are changes.
pub(crate) const PORT: &str = "structure";
const VERBS: [&str; 4] = ["add", "remove", "couple", "decouple"];
const OPTIONS: [&str; 5] = ["delay", "field", "scale", "offset", "reduce"];

/// A model that has been asked for.
pub struct Addition<'a> {
    /// Its name.
    pub name: &'a str,
    /// The message, as a map.
    pub change: &'a Value,
    /// How many the executive has added, with this one.
    pub number: u64,
    /// When, in the run's unit of time, by the clock of the model that it joins.
    pub time: f64,
}

/// Makes the models that an executive adds.
pub trait Workshop: Send {
    /// A coupled model whose only child is the new one.
    fn make(&mut self, addition: &Addition<'_>) -> Result<Coupled>;

    /// The length of a delay that is written with its unit.
    fn duration(&self, text: &str) -> Result<f64> {
        Err(Error::invalid(format!("`delay` must be a number, not {text:?}")))
    }
}

impl<F: FnMut(&Value) -> Result<Component> + Send> Workshop for F {
    fn make(&mut self, addition: &Addition<'_>) -> Result<Coupled> {
        let mut holder = Coupled::new();
        holder.add(addition.name, self(addition.change)?)?;
        Ok(holder)
    }
}

/// What a coupled model needs to obey its executive.
pub(crate) struct Executive {
    pub name: Text,
    pub workshop: Box<dyn Workshop>,
    pub clocks: Clocks,
    /// The coupled model's unit of time.
    pub scale: TimeScale,
    /// The couplings that it starts with.
    pub couplings: Vec<([Text; 2], Option<Arc<Coupling>>)>,
    /// Whether the rest of the run reckons with its ending the run.
    pub may_end_run: bool,
}

pub(crate) enum Change {
    /// With the whole message.
    Add(Text, Value),
    Remove(Text),
    Couple([Text; 2], Coupling),
    Decouple([Text; 2]),
}

/// A record counts as a map, and a field that is null as absent.
fn fields(message: &Value) -> Option<BTreeMap<Text, Value>> {
    let mut fields = match message {
        Value::Map(map) => BTreeMap::clone(map),
        Value::Record(record) => record.fields().map(|(name, it)| (name.into(), it)).collect(),
        _ => return None,
    };
    fields.retain(|_, value| *value != Value::Null);
    Some(fields)
}

impl Change {
    pub fn read(message: &Value, workshop: &dyn Workshop) -> Result<Self> {
        let mut all = fields(message).unwrap_or_default();
        let [verb] = Vec::from_iter(VERBS.into_iter().filter(|&it| all.contains_key(it)))[..]
        else {
            let error = format!("a change has just one of the keys {}", suggest::list(VERBS));
            return Err(Error::invalid(error).with_help(r#"it is a map such as {"remove": "w1"}"#));
        };
        let subject = text(verb, &all[verb])?;
        let known = if verb == "couple" { &OPTIONS[..] } else { &[] };
        let is_unknown = |key: &&Text| **key != verb && !known.contains(&key.as_str());
        if let Some(key) = all.keys().find(is_unknown).filter(|_| verb != "add") {
            let help = suggest::help(key, "other keys", known.iter().copied());
            return Err(Error::invalid(format!("`{verb}` has no key `{key}`")).with_help(help));
        }
        let ends = || Ok::<_, Error>(ends::parse(&subject)?.map(|end| end.text.into()));
        Ok(match verb {
            "add" => {
                let params = all.get("params").and_then(fields);
                all.extend(params.map(|params| ("params".into(), Value::map(params))));
                Self::Add(subject, Value::Map(all.into()))
            }
            "remove" => Self::Remove(subject),
            "couple" => Self::Couple(ends()?, options(&all, workshop)?),
            _ => Self::Decouple(ends()?),
        })
    }
}

fn text(key: &str, value: &Value) -> Result<Text> {
    match value {
        Value::String(text) => Ok(text.clone()),
        _ => Err(Error::invalid(format!("`{key}` must be a string, not {value}"))),
    }
}

fn options(fields: &BTreeMap<Text, Value>, workshop: &dyn Workshop) -> Result<Coupling> {
    let mut options = Coupling::new();
    for (key, value) in fields {
        let refusal = || Error::invalid(format!("`{key}` must be a number, not {value}"));
        let number = || value.as_f64().ok_or_else(refusal);
        options = match (key.as_str(), value) {
            ("delay", Value::String(text)) => options.delay(workshop.duration(text)?),
            ("delay", _) => options.delay(number()?),
            ("field", _) => options.field(&text(key, value)?),
            ("scale", _) => options.scale(number()?),
            ("offset", _) => options.offset(number()?),
            ("reduce", _) => options.reduce(text(key, value)?.parse()?),
            _ => options,
        };
    }
    options.check().map(|()| options)
}
