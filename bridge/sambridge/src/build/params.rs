//! An instance's parameters, from how a scenario writes them to how its type takes them.

use crate::builtin::distribution;
use crate::calendar::date_in;
use crate::read::scenario::document::Mistake;
use crate::read::scenario::instances::Instance;
use crate::read::scenario::series::{self, Loaded, Output};
use crate::read::scenario::spec::{AtomicSpec, Given};
use crate::{Calendar, Error, Interface, Params, Result, Text, Type, TypeInfo, Value};

/// What has been found on the way to an instance's parameters, and matters once it exists.
#[derive(Default)]
pub(super) struct Findings {
    /// For a series, what its file says of its ports.
    pub outputs: Vec<Output>,
    /// A parameter that has been given as a duration or a date, and the unit that it was turned into.
    timed: Option<Box<(Given, String)>>,
}

/// The series that has been read last, since the copies of one often play the same.
#[derive(Default)]
pub(super) struct LastSeries<'a>(Option<(&'a AtomicSpec, Written, Loaded)>);
type Written = Vec<(Text, Value)>;

pub(super) fn of<'a>(
    instance: &Instance<'a>,
    info: Option<&TypeInfo>,
    last: &mut LastSeries<'a>,
) -> Result<(Params, Findings), Mistake> {
    let (atomic, given, mut findings) = (instance.atomic, instance.params(), Findings::default());
    let mut params = Params::new();
    if info.is_some_and(series::is_builtin) {
        let key =
            Vec::from_iter(given.iter().map(|given| (given.name.clone(), given.value.clone())));
        let loaded = match last.0.take().filter(|it| std::ptr::eq(it.0, atomic) && it.1 == key) {
            Some((.., loaded)) => loaded,
            None => series::load(&given, &atomic.scope)?,
        };
        if loaded.has_cells
            && info.is_some_and(|info| info.params.iter().all(|it| it.name != "types"))
        {
            let error =
                Error::invalid("its host is of release 0.1, whose `Series` plays floats alone");
            return Err((
                atomic.type_at.clone(),
                error.with_help("remove its `host`, or choose `columns` of numbers"),
            ));
        }
        (params, findings.outputs) =
            (loaded.params.iter().cloned().collect(), loaded.outputs.clone());
        last.0 = Some((atomic, key, loaded));
    } else {
        for given in given.iter() {
            let value = adapted(given, atomic, info, &mut findings);
            params = params.with(&given.name, value.map_err(|error| given.refusal(&error))?);
        }
    }
    // Chance in a built-in type follows from its path, with a seed or without.
    let draws = || {
        let is_builtin = info.is_some_and(|info| info.params.contains(&distribution::param()));
        is_builtin && given.iter().any(|given| given.name == distribution::PARAM)
    };
    let seed = atomic.scope.seed.or_else(|| draws().then_some(0));
    Ok((params.with_seed(seed.map(|seed| instance.seed(seed))), findings))
}

fn adapted(
    given: &Given,
    atomic: &AtomicSpec,
    info: Option<&TypeInfo>,
    findings: &mut Findings,
) -> Result<Value> {
    let declared = info.and_then(|info| info.params.iter().find(|param| param.name == given.name));
    let ty = declared.map_or(&Type::Any, |param| &param.ty);
    let has_numeric_default =
        declared.is_some_and(|it| it.default.iter().any(|it| it.as_f64().is_some()));
    let is_step = ["dt", "sambridge.dt"].contains(&given.name.as_str());
    let takes_numbers = matches!(ty, Type::Float | Type::Int)
        || *ty == Type::Any && (has_numeric_default || is_step);
    let calendar = &atomic.scope.calendar;
    let is_timed = |text: &str| {
        let begins_with_a_number = text.starts_with(|c: char| c.is_ascii_digit());
        date_in(&given.value).is_some()
            || begins_with_a_number && text.ends_with(char::is_alphabetic)
    };
    Ok(match (&given.cell, given.value.decode::<&str>()) {
        (Some(cell), _) if *ty == Type::String => cell.clone().into(),
        (Some(cell), Ok(_)) if takes_numbers && let Ok(padded) = cell.parse::<i64>() => {
            padded.into()
        }
        // pandas writes integers so, in a column that has a gap.
        (Some(_), _)
            if *ty == Type::Int
                && let Value::Float(number) = given.value
                && let Some(whole) = sambridge_core::stage::whole(number) =>
        {
            Value::Int(whole)
        }
        // An untyped parameter has always been able to take such text.
        (_, Ok(text))
            if takes_numbers
                && is_timed(text)
                && (*ty != Type::Any || calendar.unit().is_some()) =>
        {
            let calendar = own_calendar(atomic, info)?;
            let time = calendar.time(text)?;
            let unit = calendar.unit().map(ToString::to_string).unwrap_or_default();
            findings.timed = Some((given.clone(), unit).into());
            if *ty == Type::Int && time.fract() == 0.0 {
                Value::Int(time as i64)
            } else {
                time.into()
            }
        }
        // Release 0.1 had no `start`, and gave every date as its text.
        _ if *ty == Type::String || !calendar.has_start() => dates_as_text(&given.value),
        _ => given.value.clone(),
    })
}

fn own_calendar(atomic: &AtomicSpec, info: Option<&TypeInfo>) -> Result<Calendar> {
    let calendar = atomic.scope.calendar.clone();
    let stated = info.and_then(|info| info.interface.as_ref()?.time_unit());
    stated
        .filter(|_| !atomic.has_time_unit)
        .into_iter()
        .try_fold(calendar, Calendar::with_time_unit)
}

fn dates_as_text(value: &Value) -> Value {
    match value {
        Value::List(items) => Value::list(items.iter().map(dates_as_text)),
        Value::Map(map) => {
            Value::map(map.iter().map(|(key, item)| (key.clone(), dates_as_text(item))))
        }
        other => other.date_text().map_or_else(|| other.clone(), Value::from),
    }
}

impl Findings {
    pub fn is_empty(&self) -> bool {
        self.outputs.is_empty() && self.timed.is_none()
    }

    /// Refuses a model that only now tells a unit of time other than the one that was assumed.
    pub fn check(&self, atomic: &AtomicSpec, interface: &Interface) -> Result<(), Mistake> {
        let own = interface.time_unit().filter(|_| !atomic.has_time_unit);
        match self.timed.as_deref().zip(own).filter(|((_, assumed), own)| assumed != own) {
            Some(((given, _), own)) => Err(given.refusal(
                &Error::invalid(format!(
                    "the model counts its time in `{own}`, which its type does not say"
                ))
                .with_help(format!("give the model `time_unit = \"{own}\"`")),
            )),
            None => Ok(()),
        }
    }
}
