//! Structs, which serde translates.

use super::{NOTICE, Named, member};
use crate::Type;

pub(super) const RESERVED: &str = "abstract as async await become box break const continue crate do dyn \
    else enum extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return self Self static struct super trait true try type typeof unsafe unsized use virtual where \
    while yield String Vec";

fn spelt(ty: &Type) -> String {
    match ty {
        Type::Bool => "bool".into(),
        Type::Int => "i64".into(),
        Type::Float => "f64".into(),
        Type::String => "String".into(),
        Type::List(item) => format!("Vec<{}>", spelt(item)),
        Type::Map(item) => format!("std::collections::BTreeMap<String, {}>", spelt(item)),
        Type::Array(..) => "sambridge::Array".into(),
        _ if ty.is_date() => "sambridge::Date".into(),
        Type::Record(name, _) => name.to_string(),
        _ => "sambridge::Value".into(),
    }
}

pub(super) fn write(all: &[Named<'_>]) -> String {
    let item = |Named { name, ty, fields }: &Named<'_>| {
        let Some(fields) = fields else { return format!("\npub type {name} = {};\n", spelt(ty)) };
        let fields = String::from_iter(fields.iter().map(|(field, ty)| {
            let member = member(RESERVED, field);
            let rename =
                (field.as_str() != member).then(|| format!("    #[serde(rename = \"{field}\")]\n"));
            format!("{}    pub {member}: {},\n", rename.unwrap_or_default(), spelt(ty))
        }));
        format!(
            r#"
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct {name} {{
{fields}}}

impl {name} {{
    pub fn port(name: &str) -> sambridge::Port {{
        let text = "{ty}";
        sambridge::Port::new(name, text.parse().expect("it is a type"))
    }}
}}
"#
        )
    };
    let allowed = "#![allow(dead_code, missing_docs, non_camel_case_types, non_snake_case)]";
    format!("//! {NOTICE}\n{allowed}\n{}", String::from_iter(all.iter().map(item)))
}
