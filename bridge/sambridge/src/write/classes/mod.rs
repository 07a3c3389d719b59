//! The classes for named types, in each language.

mod cpp;
mod java;
mod python;
mod rust;

use sambridge_core::NamedTypes;

use crate::{Error, Result, Text, Type};

const NOTICE: &str = "Written by `sambridge types`. Change the types there, and run it again.";

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Language {
    Python,
    Cpp,
    Java,
    Rust,
}

/// A name and its type: a record that has this name, or else what the name is short for.
struct Named<'a> {
    name: &'a str,
    ty: &'a Type,
    fields: Option<&'a [(Text, Type)]>,
}

/// Java's records are nested in `class`. `package` is also the namespace in C++.
pub(crate) fn write(
    types: &NamedTypes,
    language: Language,
    class: &str,
    package: Option<&str>,
) -> Result<String> {
    let all = Vec::from_iter(types.iter().map(|(name, ty)| {
        let fields = match ty {
            Type::Record(own, fields) if *own == name => Some(&fields[..]),
            _ => None,
        };
        Named { name, ty, fields }
    }));
    let (reserved, renames_fields, text) = match language {
        Language::Python => (python::RESERVED, false, python::write(&all)),
        Language::Cpp => (cpp::RESERVED, true, cpp::write(&all, package)),
        Language::Java => (java::RESERVED, false, java::write(&all, class, package)),
        Language::Rust => (rust::RESERVED, true, rust::write(&all)),
    };
    if matches!(language, Language::Java) && (!is_word(class) || types.get(class).is_some()) {
        return Err(Error::invalid(format!(
            "the class around the records cannot be named `{class}`"
        ))
        .with_help("`--out` names it, with letters and digits, and unlike any type"));
    }
    for Named { name, fields, .. } in &all {
        let fields =
            fields.unwrap_or_default().iter().map(|field| (field.0.as_str(), renames_fields));
        for (word, is_renamed) in [(*name, false)].into_iter().chain(fields) {
            if !is_word(word) || !is_renamed && is_among(reserved, word) {
                let error = format!("type `{name}`: `{word}` cannot be a name in this language");
                return Err(Error::invalid(error).with_help("choose another for all languages"));
            }
        }
    }
    Ok(text)
}

pub(crate) fn is_ours(file: &[u8]) -> bool {
    String::from_utf8_lossy(file).lines().next().is_some_and(|first| first.contains(NOTICE))
}

fn is_word(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|it| it == word)
}

/// A field's name, with `_` after it if the language has taken that word.
fn member(reserved: &str, field: &str) -> String {
    format!("{field}{}", if is_among(reserved, field) { "_" } else { "" })
}
