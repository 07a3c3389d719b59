//! One coupling: the text `model.port -> model.port`, or a table.

use sambridge_core::Delay;

use super::document::{At, Content, Mistake, Node};
use super::keys::{COUPLING_KEYS, check_keys};
use crate::{Error, Result};

pub(crate) struct CouplingSpec {
    /// The source and the target.
    pub ends: [(String, At); 2],
    pub delay: f64,
}

pub(super) fn read(item: &Node, resolution: Option<f64>) -> Result<CouplingSpec, Mistake> {
    // One further, for the opening quote.
    let locate = |end: End, node: &Node| (end.text, node.at.shifted(end.offset + 1));
    let Content::Table(keys) = &item.content else {
        let text = item.string("a coupling").map_err(|(at, error)| (at, error.with_help(FORMS)))?;
        let ends = parse(text).map_err(|error| (item.at.clone(), error))?;
        return Ok(CouplingSpec { ends: ends.map(|end| locate(end, item)), delay: 0.0 });
    };
    check_keys(keys, COUPLING_KEYS, "a coupling", "couplings")?;
    let named = |key: &str| {
        let refusal = |at: &At, why| (at.clone(), Error::invalid(why).with_help(TABLE));
        let entry = item.get(key);
        let node =
            &entry.ok_or_else(|| refusal(&item.at, format!("a coupling has no `{key}`")))?.node;
        let end = Some(end(node.string(key)?, 0))
            .filter(|end| !end.text.is_empty() && !end.text.contains("->"));
        end.map(|end| locate(end, node))
            .ok_or_else(|| refusal(&node.at, format!("`{key}` must name one port")))
    };
    let ends = [named("from")?, named("to")?];
    let Some(node) = item.get("delay").map(|entry| &entry.node) else {
        return Ok(CouplingSpec { ends, delay: 0.0 });
    };
    let delay =
        node.number("delay", "a time of zero or more", |time| Delay::check(time).is_ok())?;
    Delay::check_resolution(delay, resolution).map_err(|error| (node.at.clone(), error))?;
    Ok(CouplingSpec { ends, delay })
}

const TABLE: &str = r#"write it as { from = "model.port", to = "model.port", delay = 1 }"#;
const FORMS: &str =
    r#"write it as "a.out -> b.in", or as { from = "a.out", to = "b.in", delay = 1 }"#;

/// One end of a coupling, and where it starts in the text.
#[derive(Debug, PartialEq)]
pub(crate) struct End {
    pub text: String,
    pub offset: usize,
}

pub(crate) fn parse(text: &str) -> Result<[End; 2]> {
    let refusal = |why: &str, help: &str| {
        Err(Error::invalid(format!("the coupling {text:?} {why}")).with_help(help))
    };
    const FORM: &str = "write it as \"model.port -> model.port\"";
    let Some((from, to)) = text.split_once("->") else {
        return refusal("has no `->`", FORM);
    };
    if to.contains("->") {
        return refusal("has more than one `->`", "write each coupling as a string of its own");
    }
    let ends = [end(from, 0), end(to, from.len() + 2)];
    if ends.iter().any(|end| end.text.is_empty()) {
        return refusal("lacks a name", FORM);
    }
    Ok(ends)
}

/// Its text is empty if it lacks a name.
fn end(part: &str, start: usize) -> End {
    let text = match part.split_once('.') {
        Some((model, port)) if model.trim().is_empty() || port.trim().is_empty() => String::new(),
        Some((model, port)) => format!("{}.{}", model.trim(), port.trim()),
        None => part.trim().to_owned(),
    };
    End { text, offset: start + part.len() - part.trim_start().len() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::parse;

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 2000, failure_persistence: None, ..Config::default() })]

        #[test]
        fn any_text_is_refused_or_means_what_its_clean_form_does(text in "([ab.é \u{a0}>\\-\t\0]|->){0,12}") {
            if let Ok([from, to]) = parse(&text) {
                for end in [&from, &to] {
                    prop_assert_eq!(text[end.offset..].chars().next(), end.text.chars().next());
                }
                let [clean_from, clean_to] = parse(&format!("{} -> {}", from.text, to.text)).unwrap();
                prop_assert_eq!((from.text, to.text), (clean_from.text, clean_to.text));
            }
        }
    }
}
