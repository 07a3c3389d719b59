//! A header of structs and their translators.

use super::{NOTICE, Named, member};
use crate::{Element, Type};

pub(super) const RESERVED: &str = "alignas alignof and and_eq asm auto bitand bitor bool break case catch \
    char class compl concept const consteval constexpr constinit continue decltype default delete do double \
    else enum errno explicit export extern false float for friend goto if inline int long mutable namespace \
    new noexcept not not_eq nullptr operator or or_eq private protected public register requires return \
    short signed sizeof static struct switch template this throw true try typedef typeid typename union \
    unsigned using virtual void volatile while xor xor_eq";

/// `space` goes before the name of a record.
fn spelt(ty: &Type, space: &str) -> String {
    match ty {
        Type::Bool => "bool".into(),
        Type::Int => "std::int64_t".into(),
        Type::Float => "double".into(),
        Type::String => "std::string".into(),
        Type::Bytes => "sambridge::Bytes".into(),
        Type::List(item) => format!("std::vector<{}>", spelt(item, space)),
        Type::Map(item) => format!("std::map<std::string, {}>", spelt(item, space)),
        Type::Array(Some(element), _) => format!(
            "sambridge::Array<{}>",
            match element {
                Element::Bool => "bool".into(),
                Element::F32 => "float".into(),
                Element::F64 => "double".into(),
                _ => format!("std::{}_t", element.name().replace('u', "ui").replace('i', "int")),
            }
        ),
        Type::Record(name, _) if !ty.is_date() => format!("{space}::{name}"),
        _ => "sambridge::Value".into(),
    }
}

pub(super) fn write(all: &[Named<'_>], namespace: Option<&str>) -> String {
    let space = namespace.map(|name| format!("::{}", name.replace('.', "::"))).unwrap_or_default();
    let (mut structs, mut translators) = (String::new(), String::new());
    for Named { name, ty, fields } in all {
        let Some(fields) = fields else {
            structs += &format!("\nusing {name} = {};\n", spelt(ty, &space));
            continue;
        };
        let lines = |line: &dyn Fn(&str, String, String) -> String| {
            let each =
                fields.iter().map(|(it, ty)| line(it, member(RESERVED, it), spelt(ty, &space)));
            String::from_iter(each)
        };
        let members = lines(&|_, member, ty| format!("    {ty} {member}{{}};\n"));
        structs += &format!("\nstruct {name} {{\n{members}}};\n");
        let encoded =
            lines(&|field, member, _| format!("            {{\"{field}\", message.{member}}},\n"));
        let decoded =
            lines(&|field, _, ty| format!("            value[\"{field}\"].decode<{ty}>(),\n"));
        let unused = if fields.is_empty() { "[[maybe_unused]] " } else { "" };
        translators += &format!(
            r#"
template <>
struct sambridge::Translator<{space}::{name}> {{
    static Value encode({unused}const {space}::{name}& message) {{
        return Value::record("{name}", {{
{encoded}        }});
    }}
    static {space}::{name} decode({unused}const Value& value) {{
        return {{
{decoded}        }};
    }}
    static std::string type() {{ return "{ty}"; }}
}};
"#
        );
    }
    if let Some(name) = space.strip_prefix("::") {
        structs = format!("\nnamespace {name} {{\n{structs}\n}}\n");
    }
    let headers = ["cstdint", "map", "sambridge/sambridge.hpp", "string", "vector"];
    let headers = headers.map(|header| format!("#include <{header}>\n")).concat();
    format!("// {NOTICE}\n// clang-format off\n#pragma once\n\n{headers}{structs}{translators}")
}
