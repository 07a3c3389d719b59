//! The text of a coupling's ends.

use crate::{Error, Result};

/// One end of a coupling, and where it starts in the text.
#[derive(Debug, PartialEq)]
#[expect(missing_docs, reason = "that says it")]
pub struct End {
    pub text: String,
    pub offset: usize,
}

/// Reads `model.port -> model.port`.
pub fn parse(text: &str) -> Result<[End; 2]> {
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
pub fn end(part: &str, start: usize) -> End {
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
