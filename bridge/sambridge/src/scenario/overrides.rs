//! Changes to a scenario that are not in its file.

use sambridge_core::suggest;

use super::document::{At, Content, Entry, Node};
use super::hosts::{HOST_KINDS, suits};
use super::spec::{MODEL_KEYS, TOP_KEYS};
use crate::{Error, Result};

/// The keys that lead to what `path` means. It may leave out `models` and `params`, so that
/// `ef.generator.period` is `models.ef.models.generator.params.period`.
pub(super) fn resolve<'a>(root: &Node, path: &'a str) -> Result<Vec<&'a str>> {
    let parts: Vec<_> = path.split('.').map(str::trim).collect();
    if parts.iter().any(|part| part.is_empty()) || parts.len() > crate::limits::MODEL_DEPTH {
        return Err(Error::invalid(format!("`{path}` is not a path"))
            .with_help("write names with dots between them, as in `proc.time`"));
    }
    let (mut model, mut keys, mut rest) = (root, Vec::new(), &parts[..]);
    loop {
        let own_keys = if keys.is_empty() { TOP_KEYS } else { MODEL_KEYS };
        let children = model.get("models").and_then(|entry| entry.node.table("").ok());
        let children = children.unwrap_or_default();
        let child = |name: &str| children.iter().find(|entry| entry.key == name);
        let (name, after) = match rest {
            [] => return Ok(keys),
            // A whole model, or its type, may be new.
            ["models", name] | ["models", name, "type"] if child(name).is_none() => break,
            ["models", name, after @ ..] => (name, after),
            [key, ..] if own_keys.contains(key) => break,
            _ if model.get("type").is_some() => {
                keys.push("params");
                break;
            }
            [name, after @ ..] => (name, after),
        };
        let Some(found) = child(name) else {
            let known = children.iter().map(|entry| entry.key.as_str());
            let help = match suggest::nearest(name, own_keys.iter().copied()) {
                Some(key) if after.is_empty() => format!("did you mean `{key}`?"),
                _ => suggest::help(name, "models", known),
            };
            return Err(
                Error::invalid(format!("there is no model or key `{name}`")).with_help(help)
            );
        };
        keys.extend(["models", name]);
        (model, rest) = (&found.node, after);
    }
    keys.extend(rest);
    Ok(keys)
}

/// Puts `new` under `keys`, making tables on the way as needed.
pub(super) fn put(root: &mut Node, keys: &[&str], new: Node) -> Result<()> {
    let at: &At = &new.at.clone();
    let mut node = root;
    for (depth, &key) in keys.iter().enumerate() {
        let Content::Table(entries) = &mut node.content else {
            return Err(Error::invalid(format!("`{}` is not a table", keys[..depth].join("."))));
        };
        // To give a host an address is to no longer start it, and so on.
        if keys[0] == "hosts" && depth == 2 && HOST_KINDS.contains(&key) {
            entries.retain(|entry| suits(&entry.key, key));
        }
        let position = entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
            let node = Node { at: at.clone(), content: Content::Table(Vec::new()) };
            entries.push(Entry { key: key.into(), at: at.clone(), node });
            entries.len() - 1
        });
        if depth + 1 == keys.len() {
            entries[position].at = at.clone();
        }
        node = &mut entries[position].node;
    }
    *node = new;
    Ok(())
}
