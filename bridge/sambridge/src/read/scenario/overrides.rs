//! Changes to a scenario that are not in its file.

use sambridge_core::suggest;

use super::document::{At, Content, Entry, Node};
use super::hosts::{HOST_KINDS, suits};
use super::keys::{MODEL_KEYS, TOP_KEYS};
use crate::{Error, Result};

/// The keys that lead to what `path` means. It may leave out `models` and `params`, so that
/// `ef.generator.period` is `models.ef.models.generator.params.period`.
pub(crate) fn resolve(root: &Node, path: &str) -> Result<Vec<String>> {
    let parts = split(path);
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
            [] => break,
            // A whole model, or its type, may be new.
            ["models", name] | ["models", name, "type"] if child(name).is_none() => break,
            ["models", name, after @ ..] => (name, after),
            // A model could have this name before it was a key.
            [name @ "seed", after @ ..] if !after.is_empty() && child(name).is_some() => {
                (name, after)
            }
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
    Ok(as_written(root, keys))
}

/// The names in a path. As in TOML, one that stands in quotes may hold dots.
fn split(mut path: &str) -> Vec<&str> {
    let mut names = Vec::new();
    loop {
        path = path.trim();
        let quoted = path.strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let (name, rest) = match quoted {
            Some((name, "")) => (name, None),
            Some((name, rest)) if rest.starts_with('.') => (name, Some(&rest[1..])),
            _ => {
                path.split_once('.').map_or((path, None), |(name, rest)| (name.trim(), Some(rest)))
            }
        };
        names.push(name);
        let Some(rest) = rest else { return names };
        path = rest;
    }
}

/// Joins or parts the keys as the scenario has them, which may be `"pid.k" = 1` or `pid.k = 1`.
fn as_written(root: &Node, mut keys: Vec<&str>) -> Vec<String> {
    let (mut node, mut written) = (Some(root), Vec::new());
    while let Some(&first) = keys.first() {
        let has = |key| node.is_some_and(|node| node.get(key).is_some());
        if first.split_once('.').is_some_and(|(table, _)| has(table) && !has(first)) {
            keys.splice(..1, first.split('.'));
        }
        let find = |length: usize| Some((length, node?.get(&keys[..length].join("."))?));
        let found = (1..=keys.len()).rev().find_map(find);
        written.push(Vec::from_iter(keys.drain(..found.map_or(1, |found| found.0))).join("."));
        node = found.map(|found| &found.1.node);
    }
    written
}

/// Puts `new` under `keys`, making tables on the way as needed.
pub(crate) fn put(root: &mut Node, keys: &[String], new: Node) -> Result<()> {
    let at: &At = &new.at.clone();
    let mut node = root;
    for (depth, key) in keys.iter().map(String::as_str).enumerate() {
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
