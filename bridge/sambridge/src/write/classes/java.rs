//! Records, which need no translator.

use super::{NOTICE, Named};
use crate::{Element, Type};

pub(super) const RESERVED: &str = "abstract assert boolean break byte case catch char class clone const \
    continue default do double else enum extends false final finalize finally float for getClass goto \
    hashCode if implements import instanceof int interface long native new notify notifyAll null package \
    private protected public return short static strictfp super switch synchronized this throw throws \
    toString transient true try void volatile wait while Boolean Double Long Object String";

fn spelt(ty: &Type, is_item: bool) -> String {
    let number = |own: &str, boxed: &str| String::from(if is_item { boxed } else { own });
    match ty {
        Type::Bool => number("boolean", "Boolean"),
        Type::Int => number("long", "Long"),
        Type::Float => number("double", "Double"),
        Type::String => "String".into(),
        Type::Bytes => "byte[]".into(),
        Type::List(item) => format!("java.util.List<{}>", spelt(item, true)),
        Type::Map(item) => format!("java.util.Map<String, {}>", spelt(item, true)),
        Type::Array(Some(Element::F64), Some(shape)) if shape.len() == 1 => "double[]".into(),
        Type::Array(..) => "sambridge.Array".into(),
        Type::Record(name, _) if !ty.is_date() => name.to_string(),
        _ => "Object".into(),
    }
}

/// Java has no other name for a type, so only the records are written.
pub(super) fn write(all: &[Named<'_>], class: &str, package: Option<&str>) -> String {
    let record = |Named { name, fields, .. }: &Named<'_>| {
        let fields = (*fields)?.iter().map(|(field, ty)| format!("{} {field}", spelt(ty, false)));
        Some(format!("\n    public record {name}({}) {{}}\n", Vec::from_iter(fields).join(", ")))
    };
    let records = String::from_iter(all.iter().filter_map(record));
    let package = package.map(|name| format!("package {name};\n\n")).unwrap_or_default();
    format!(
        "// {NOTICE}\n{package}public final class {class} {{\n    private {class}() {{}}\n{records}}}\n"
    )
}
