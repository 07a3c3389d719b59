//! One coupling, as the text `model.port -> model.port` or a table, and those of the copies that it names.

use std::borrow::Cow;
use std::sync::Arc;

use sambridge_core::ends::{End, end, parse};
use sambridge_core::{Delay, suggest};

use super::document::{At, Content, Entry, Mistake, Node};
use super::keys::{COUPLING_KEYS, check_keys, header, misplaced};
use super::models::Reader;
use super::spec::{CoupledSpec, join};
use crate::{Calendar, Coupling, Error, Result};

pub(crate) struct CouplingSpec {
    /// The source and the target.
    pub ends: [EndSpec; 2],
    pub options: Option<Arc<Coupling>>,
}

pub(crate) struct EndSpec {
    pub text: String,
    pub at: At,
    /// Where it names copies of a family.
    copies: Option<Selection>,
}

struct Selection {
    /// Where the brackets' content stands in the text.
    index: std::ops::Range<usize>,
    numbers: std::ops::Range<i64>,
    /// The k in `[i+k]`.
    shift: Option<i64>,
}

impl EndSpec {
    fn new(End { text, offset }: End, node: &Node, owner: &CoupledSpec) -> Result<Self, Mistake> {
        // One further, for the opening quote.
        let (at, name) = (node.at.shifted(offset + 1), text.split_once('.').map_or("", |it| it.0));
        let Some((copies, index)) =
            owner.child(name).and_then(|it| Some((it.0.copies.as_ref()?, it.1)))
        else {
            return Ok(Self { text, at, copies: None });
        };
        let forms = |name: &str| {
            format!(
                "write `{name}[*]` for all copies, `{name}[0]` for one, or `{name}[i]` and `{name}[i+1]` for pairs"
            )
        };
        let Some(index) = index else {
            return Err((
                at,
                Error::invalid(format!("`{name}` is a family of copies")).with_help(forms(name)),
            ));
        };
        let (all, start) = (0..copies.count.into(), name.len() - index.len() - 1);
        let (numbers, shift) = match index.replace(' ', "").as_str() {
            "*" => (all, None),
            "i" => (all, Some(0)),
            text if text.starts_with("i+") || text.starts_with("i-") => {
                let refusal = |_| {
                    Error::invalid(format!("`[{index}]` is not `[i+N]`"))
                        .with_help(forms(&name[..start - 1]))
                };
                (
                    all,
                    Some(text[1..].parse::<i32>().map_err(|it| (at.clone(), refusal(it)))?.into()),
                )
            }
            _ => {
                let number = copies.number(index).map_err(|error| match index.parse::<i64>() {
                    Ok(_) => (at.clone(), error),
                    Err(_) => (at.clone(), error.with_help(forms(&name[..start - 1]))),
                })?;
                (number.into()..i64::from(number) + 1, None)
            }
        };
        let copies = Some(Selection { index: start..start + index.len(), numbers, shift });
        Ok(Self { text, at, copies })
    }

    fn numbers(&self) -> std::ops::Range<i64> {
        self.copies.as_ref().map_or(0..1, |copies| copies.numbers.clone())
    }

    fn of_copy(&self, number: i64) -> Cow<'_, str> {
        let Some(Selection { index, .. }) = &self.copies else { return self.text.as_str().into() };
        format!("{}{number}{}", &self.text[..index.start], &self.text[index.end..]).into()
    }

    /// What stands in its brackets, if it names copies.
    #[cfg(feature = "report")]
    pub fn index(&self) -> Option<&str> {
        self.copies.as_ref().map(|copies| &self.text[copies.index.clone()])
    }
}

impl CouplingSpec {
    /// The numbers of the copies that one copy of the source leads to.
    fn targets(&self, source: i64) -> std::ops::Range<i64> {
        let ([from, to], all) =
            (self.ends.each_ref().map(|end| end.copies.as_ref()?.shift), self.ends[1].numbers());
        let paired = from.zip(to).map(|(from, to)| source - from + to);
        paired.map_or(all.clone(), |number| number.max(all.start)..(number + 1).min(all.end))
    }

    /// How many couplings it stands for.
    pub(super) fn count(&self) -> u64 {
        self.ends[0].numbers().map(|source| self.targets(source).size_hint().0 as u64).sum()
    }

    /// The source and the target of each.
    pub fn pairs(&self) -> impl Iterator<Item = [Cow<'_, str>; 2]> {
        let [from, to] = &self.ends;
        from.numbers().flat_map(move |source| {
            self.targets(source).map(move |target| [from.of_copy(source), to.of_copy(target)])
        })
    }
}

/// `owner` has all of its models, and counts its time by `calendar`.
pub(super) fn read(
    item: &Node,
    owner: &CoupledSpec,
    calendar: &Calendar,
    run: &Reader,
) -> Result<CouplingSpec, Mistake> {
    let Content::Table(keys) = &item.content else {
        let text = item.string("a coupling").map_err(|(at, error)| (at, error.with_help(FORMS)))?;
        let [from, to] =
            parse(text).map_err(item.blame())?.map(|end| EndSpec::new(end, item, owner));
        return Ok(CouplingSpec { ends: [from?, to?], options: None });
    };
    check_keys(keys, COUPLING_KEYS, "a coupling", "couplings")?;
    let named = |key: &str| {
        let refusal = |at: &At, why| (at.clone(), Error::invalid(why).with_help(TABLE));
        let entry = item.get(key);
        let node =
            &entry.ok_or_else(|| refusal(&item.at, format!("a coupling has no `{key}`")))?.node;
        let end = Some(end(node.string(key)?, 0))
            .filter(|end| !end.text.is_empty() && !end.text.contains("->"));
        let end = end.ok_or_else(|| refusal(&node.at, format!("`{key}` must name one port")))?;
        EndSpec::new(end, node, owner)
    };
    let (ends, mut options) = ([named("from")?, named("to")?], Coupling::new());
    for Entry { key, node, .. } in keys {
        let number = || node.number(key, "a finite number", f64::is_finite);
        options = match key.as_str() {
            "delay" => {
                let fits = |time| Delay::check(time).is_ok();
                let delay =
                    node.time(key, "a time of zero or more", fits, |it| calendar.duration(it))?;
                let scale = calendar
                    .unit()
                    .zip(run.calendar.unit())
                    .map(|(own, whole)| own.scale_to(whole));
                Delay::check_resolution(scale.unwrap_or_default().apply(delay), run.resolution)
                    .map_err(node.blame())?;
                options.delay(delay)
            }
            "field" => options.field(node.string(key)?),
            "scale" => options.scale(number()?),
            "offset" => options.offset(number()?),
            "reduce" => options.reduce(node.string(key)?.parse().map_err(node.blame())?),
            _ => options,
        };
        options.check().map_err(node.blame())?;
    }
    Ok(CouplingSpec { ends, options: (options != Coupling::new()).then(|| options.into()) })
}

/// Refuses a coupling to a model that is not there, and looks where that model is instead.
pub(super) fn check_models(
    top: &CoupledSpec,
    spec: &CoupledSpec,
    path: &str,
) -> Result<(), Mistake> {
    for EndSpec { text, at, .. } in spec.couplings.iter().flat_map(|coupling| &coupling.ends) {
        let Some((name, _)) = text.split_once('.').filter(|(name, _)| spec.child(name).is_none())
        else {
            continue;
        };
        let single = super::spec::split_index(name)
            .map(|it| it.0)
            .filter(|&it| spec.models.contains_key(it));
        let help = match find_parent(top, "", name).as_deref() {
            _ if let Some(single) = single => {
                format!("`{single}` has no copies: give it a `count`")
            }
            Some("") => {
                format!("`{name}` lies at the top; {}", misplaced("couplings", &header(path)))
            }
            Some(parent) => format!(
                "`{name}` lies inside `{parent}`: move this coupling under `{}`, or go through a port of `{parent}`",
                header(parent)
            ),
            None => {
                let family = super::spec::split_index(name).map_or(name, |it| it.0);
                suggest::help(family, "models", spec.models.keys().map(String::as_str))
            }
        };
        let owner = if path.is_empty() { "the scenario".into() } else { format!("model `{path}`") };
        return Err((
            at.clone(),
            Error::invalid(format!("{owner} has no model `{name}`")).with_help(help),
        ));
    }
    spec.coupled().try_for_each(|(name, _, inner)| check_models(top, inner, &join(path, name)))
}

fn find_parent(spec: &CoupledSpec, path: &str, name: &str) -> Option<String> {
    if spec.child(name).is_some() {
        return Some(path.to_owned());
    }
    spec.coupled().find_map(|(child, _, inner)| find_parent(inner, &join(path, child), name))
}

const TABLE: &str = r#"write it as { from = "model.port", to = "model.port", delay = 1 }"#;
const FORMS: &str =
    r#"write it as "a.out -> b.in", or as { from = "a.out", to = "b.in", delay = 1 }"#;
