//! Follows a message's type and unit along its way, before the run, and finds the stages it needs.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Linear, Stage, arithmetic};
use crate::{Coupling, Error, Port, Reduce, Result, Text, Type, suggest, units};

/// A port, and its dotted path.
pub(crate) type Labelled<'a> = (&'a Text, &'a Port);

pub(crate) struct Passage<'a> {
    pub stages: Vec<Stage>,
    /// The last port that has declared a type, and what has become of that type.
    typed: Labelled<'a>,
    ty: Cow<'a, Type>,
    /// The last port that has declared a unit, and whether a coupling has had a scale since.
    measured: Labelled<'a>,
    is_scaled: bool,
    /// Whether its floats are known to be whole numbers.
    is_whole: bool,
}

impl<'a> Passage<'a> {
    pub fn new(source @ (_, port): Labelled<'a>) -> Self {
        let (ty, is_whole) = (Cow::Borrowed(&port.ty), port.whole);
        Self { stages: Vec::new(), typed: source, ty, measured: source, is_scaled: false, is_whole }
    }

    /// The unit that the numbers are in by now, if that is known.
    pub fn unit(&self) -> Option<&'a Text> {
        self.measured.1.unit.as_ref().filter(|_| !self.is_scaled)
    }

    /// Goes along one coupling to its `target`. `reduction` numbers its reduction, if it has one.
    pub fn follow(
        &mut self,
        coupling: Option<&Coupling>,
        reduction: u32,
        target @ (label, port): Labelled<'a>,
    ) -> Result<()> {
        let linear = coupling.and_then(Coupling::linear);
        if let Some(field) = coupling.and_then(|coupling| coupling.field.as_ref()) {
            self.pick(field, target)?;
        }
        self.is_scaled |= linear.is_some();
        self.convert(target)?;
        if let Some(linear) = linear {
            self.change(linear, None, target)?;
        }
        let reduce = coupling.and_then(|coupling| coupling.reduce);
        if let Some(reduce) = reduce {
            let reduced = arithmetic::reduced_type(reduce, &self.ty);
            let why = || format!("there is no {reduce} of {}", self.ty);
            self.ty = Cow::Owned(reduced.ok_or_else(|| self.refusal(target, &why(), PICK))?);
            self.is_whole &= reduce != Reduce::Mean;
            self.stages.push(Stage::Reduce(reduce, reduction));
        }
        if self.is_whole && port.ty == Type::Int {
            (self.ty, self.is_whole) = (Cow::Owned(Type::Int), false);
            self.stages.push(Stage::Whole);
        }
        self.ty.feeds(&port.ty).map_err(|reason| self.refusal(target, &reason, ""))?;
        if reduce.is_some() {
            // Other links bring other types.
            self.ty = Cow::Owned(Type::Any);
        }
        if port.ty != Type::Any {
            if port.ty != *self.ty {
                self.stages.push(Stage::Check(Port::new(label.clone(), port.ty.clone())));
            }
            (self.typed, self.ty, self.is_whole) = (target, Cow::Borrowed(&port.ty), false);
        }
        Ok(())
    }

    fn pick(&mut self, path: &Text, target: Labelled<'_>) -> Result<()> {
        let ty = field_type(&self.ty, path).ok_or_else(|| {
            let help = match &*self.ty {
                Type::Record(_, fields) => {
                    suggest::help(path, "fields", fields.iter().map(|field| field.0.as_str()))
                }
                _ => "`field` is for a record or a map".into(),
            };
            self.refusal(target, &format!("{} has no field `{path}`", self.ty), &help)
        })?;
        self.ty = Cow::Owned(ty.clone());
        self.stages.push(Stage::Field(path.clone()));
        Ok(())
    }

    fn convert(&mut self, target @ (_, port): Labelled<'a>) -> Result<()> {
        let Some(to) = &port.unit else { return Ok(()) };
        if let Some(from) = self.measured.1.unit.as_ref().filter(|&from| from != to) {
            match units::conversion(from, to) {
                Ok(linear) => self.change(linear, Some([from.clone(), to.clone()]), target)?,
                Err(_) if self.is_scaled => {
                    self.change(Linear::IDENTITY, Some([from.clone(), to.clone()]), target)?
                }
                Err(why) => {
                    let remedy = format!(
                        "{why}: mend a port's unit, or give the coupling the `scale` from one to the other"
                    );
                    self.typed = self.measured;
                    let reason = format!("the unit `{from}` is not `{to}`");
                    return Err(self.refusal(target, &reason, &remedy));
                }
            }
        }
        (self.measured, self.is_scaled) = (target, false);
        Ok(())
    }

    fn change(
        &mut self,
        linear: Linear,
        units: Option<[Text; 2]>,
        target: Labelled<'_>,
    ) -> Result<()> {
        if linear != Linear::IDENTITY {
            let why = || match &units {
                Some([from, to]) => {
                    format!("{} cannot be converted from `{from}` to `{to}`", self.ty)
                }
                None => format!("{} cannot be scaled", self.ty),
            };
            let changed = linear.result_type(&self.ty);
            self.ty = Cow::Owned(changed.ok_or_else(|| self.refusal(target, &why(), PICK))?);
            self.is_whole &= linear.is_whole();
        }
        // One that changes nothing is there for the list of conversions.
        self.stages.push(Stage::Linear(linear, units.map(Arc::new)));
        Ok(())
    }

    #[cold]
    fn refusal(&self, (to_label, to): Labelled<'_>, reason: &str, remedy: &str) -> Error {
        let (label, from) = self.typed;
        let (from, to) = (from.signature(), to.signature());
        let ends = format!("`{label}` puts out {from}, and `{to_label}` takes {to}");
        Error::invalid(format!("`{label}` cannot feed `{to_label}`: {reason}"))
            .with_help(if remedy.is_empty() { ends } else { format!("{ends}; {remedy}") })
            .with_subject(to_label.as_str())
    }
}

/// What the links of one reduction have to agree in.
#[derive(Default)]
pub(crate) struct Outcome {
    /// The first unit that any has there.
    unit: Option<Text>,
    /// The stages that follow.
    tail: Option<Vec<Stage>>,
}

impl Outcome {
    pub fn join(
        &mut self,
        reduce: Reduce,
        unit: Option<Text>,
        tail: &[Stage],
        [source, target]: [&Text; 2],
    ) -> Result<()> {
        let is_other = |unit: Text| {
            let known = self.unit.get_or_insert_with(|| unit.clone());
            unit != *known && units::conversion(&unit, known) != Ok(Linear::IDENTITY)
        };
        if unit.is_some_and(is_other) || self.tail.get_or_insert_with(|| tail.into()) != tail {
            let error = format!("the sources of the {reduce} for `{target}` differ in their units");
            let help = format!("`{source}` is one; give the port at which they meet a `unit`");
            return Err(Error::invalid(error).with_help(help).with_subject(target.as_str()));
        }
        Ok(())
    }
}

const PICK: &str = "that takes numbers, and `field` picks one from a record";

fn field_type<'t>(ty: &'t Type, path: &str) -> Option<&'t Type> {
    match ty {
        Type::Any => Some(ty),
        // Whether a dot is part of a key shows only in a value.
        Type::Map(item) => Some(if path.contains('.') { &Type::Any } else { item }),
        Type::Record(_, fields) => fields.iter().find_map(|(name, ty)| {
            let rest = path.strip_prefix(name.as_str())?;
            if rest.is_empty() { Some(ty) } else { field_type(ty, rest.strip_prefix('.')?) }
        }),
        _ => None,
    }
}
