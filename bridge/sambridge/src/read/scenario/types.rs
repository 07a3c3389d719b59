//! A scenario's `[types]`, and those that it takes from files and from a service.

use std::path::Path;

use sambridge_core::NamedTypes;

use super::document::{self, At, Content, Entry, Mistake, Node};
use super::include::Chain;
use crate::read::text;
use crate::{Error, Result, Type, oversight};

/// What comes before a domain of the service.
const SERVICE: &str = "service:";

/// Adds the types of the file whose keys are `root`. `files` gets the files that they come from.
pub(super) fn read(
    root: &Node,
    folder: &Path,
    types: &mut NamedTypes,
    (chain, files): (&mut Chain, &mut Vec<(&'static str, std::path::PathBuf)>),
) -> Result<(), Mistake> {
    let expected = r#"a list such as ["types.toml", "service:tracks"]"#;
    let sources = root.get("types_from").map(|it| it.node.list(&it.key, expected)).transpose()?;
    for node in sources.unwrap_or_default() {
        let name = node.string("types_from")?;
        if let Some(domain) = name.strip_prefix(SERVICE) {
            from_service(domain, types).map_err(node.blame())?;
            continue;
        }
        let file = oversight::file(folder, name).map_err(node.blame())?;
        let source = chain.read(text::nearby(&file)).map_err(node.blame())?;
        let root = document::parse_included(&source, text::nearby(&file));
        let (root, folder) =
            (root.map_err(|it| (At::Stated, it))?, file.parent().unwrap_or(folder));
        read(&root, folder, types, (chain, files))?;
        chain.leave();
        files.push(("the types", file));
    }
    for Entry { key, at, node } in root.entries("types")? {
        let ty = written(key, node, types)?;
        types.define(key, &ty).map_err(|error| (at.clone(), error))?;
    }
    Ok(())
}

/// A table is the fields of a record of that name.
fn written(name: &str, node: &Node, types: &NamedTypes) -> Result<Type, Mistake> {
    let text = match &node.content {
        Content::Table(fields) => {
            let field = |Entry { key, node, .. }: &Entry| {
                let text = node.string(key)?;
                types.parse(text).map(|_| format!("{key}: {text}")).map_err(node.blame())
            };
            let fields: Vec<_> = fields.iter().map(field).collect::<Result<_, _>>()?;
            format!("{name}{{{}}}", fields.join(", "))
        }
        _ => node.string(name)?.into(),
    };
    types.parse(&text).map_err(node.blame())
}

#[cfg(feature = "service")]
fn from_service(domain: &str, types: &mut NamedTypes) -> Result<()> {
    crate::service::types_of(domain)?.iter().try_for_each(|(name, ty)| types.define(name, ty))
}

#[cfg(not(feature = "service"))]
fn from_service(domain: &str, _: &mut NamedTypes) -> Result<()> {
    Err(Error::invalid(format!("the types of `{domain}` cannot be fetched"))
        .with_help("this program is built without the feature `service`"))
}

/// The types of a file, or of a domain of the service.
#[cfg(feature = "cli")]
pub(crate) fn load(source: &Path) -> Result<NamedTypes> {
    let mut types = NamedTypes::default();
    match source.to_str().and_then(|name| name.strip_prefix(SERVICE)) {
        Some(domain) => from_service(domain, &mut types)?,
        None => {
            let file = crate::Scenario::load(source)?;
            let context = (&mut Chain::new(source), &mut Vec::new());
            read(&file.root, &file.folder, &mut types, context).map_err(|it| file.locate(it))?;
        }
    }
    let count = types.iter().len();
    match count {
        0 => Err(Error::invalid(format!("`{}` has no `[types]`", source.display()))),
        _ => Ok(types),
    }
}
