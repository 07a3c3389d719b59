//! Dataclasses, which need no translator.

use super::{NOTICE, Named};
use crate::{Element, Type};

pub(super) const RESERVED: &str = "False None True and as assert async await break class continue def del \
    elif else except finally for from global if import in is lambda nonlocal not or pass raise return try \
    while with yield";

fn spelt(ty: &Type) -> String {
    match ty {
        Type::Bool | Type::Int | Type::Float | Type::Bytes => ty.to_string(),
        Type::String => "str".into(),
        Type::List(item) => format!("list[{}]", spelt(item)),
        Type::Map(item) => format!("dict[str, {}]", spelt(item)),
        Type::Array(None, _) => "numpy.typing.NDArray[typing.Any]".into(),
        Type::Array(Some(Element::Bool), _) => "numpy.typing.NDArray[numpy.bool_]".into(),
        Type::Array(Some(element), _) => {
            let name = element.name().replace('u', "ui").replace('i', "int").replace('f', "float");
            format!("numpy.typing.NDArray[numpy.{name}]")
        }
        _ if ty.is_date() => "datetime.date".into(),
        Type::Record(name, _) => name.to_string(),
        _ => "typing.Any".into(),
    }
}

pub(super) fn write(all: &[Named<'_>]) -> String {
    let class = |Named { name, ty, fields }: &Named<'_>| match fields {
        None => format!("\n\n{name} = {}\n", spelt(ty)),
        Some([]) => format!("\n\n@dataclasses.dataclass\nclass {name}:\n    pass\n"),
        Some(fields) => {
            let fields = fields.iter().map(|(field, ty)| format!("    {field}: {}\n", spelt(ty)));
            format!("\n\n@dataclasses.dataclass\nclass {name}:\n{}", String::from_iter(fields))
        }
    };
    let body = String::from_iter(all.iter().map(class));
    let imports = [
        ("dataclasses.", "import dataclasses\n"),
        ("datetime.", "import datetime\n"),
        ("typing.Any", "import typing\n"),
        ("numpy.", "\nimport numpy.typing\n"),
    ];
    let imports = imports.iter().filter(|(used, _)| body.contains(used)).map(|it| it.1);
    format!("\"\"\"{NOTICE}\"\"\"\n\n{}{body}", String::from_iter(imports))
}
