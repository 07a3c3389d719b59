//! Changes to a scenario that are not in its file.

use sambridge_core::suggest;

use super::document::{At, Content, Entry, Node};
use super::hosts::{HOST_KINDS, suits};
use super::keys::{COPY, INCLUDE_KEYS, LATER_KEYS, MODEL_KEYS, SET, TOP_KEYS};
use super::spec::split_index;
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
        let named = |name: &str| children.iter().find(|entry| entry.key == name);
        let copy = |name| {
            split_index(name).and_then(|(family, _)| named(family)).filter(|it| is_family(&it.node))
        };
        let child = |name| named(name).or_else(|| copy(name));
        let is_key = |key: &str| match model.get("type") {
            _ if !LATER_KEYS.contains(&key) => true,
            None => named(key).is_none(),
            Some(_) if model.get(key).is_some() => true,
            Some(_) if model.get("params").is_some_and(|it| it.node.get(key).is_some()) => false,
            Some(_) if key == "time_unit" => root.get(key).is_some(),
            Some(_) => key != "scenario" && is_family(model),
        };
        let (name, after) = match rest {
            [] => break,
            [key, ..] if model.get("scenario").is_some() && !INCLUDE_KEYS.contains(key) => {
                return Ok(waiting(keys, &[SET], rest));
            }
            // A whole model, or its type, may be new.
            ["models", name] | ["models", name, "type"] if child(name).is_none() => break,
            ["models", name, after @ ..] => (name, after),
            ["seed"] if keys.is_empty() => break,
            [key, ..] if own_keys.contains(key) && is_key(key) => break,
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
        keys.extend(["models", &found.key]);
        match split_index(name).filter(|&(_, index)| found.key != *name && index != "*") {
            Some(_) if after.is_empty() => {
                return Err(Error::invalid(format!(
                    "`{name}` is a copy, of which only parameters can be set"
                )));
            }
            Some((_, index)) => return Ok(waiting(keys, &[COPY, index], after)),
            None => {}
        }
        (model, rest) = (&found.node, after);
    }
    keys.extend(rest);
    Ok(as_written(root, keys))
}

fn is_family(model: &Node) -> bool {
    model.get("count").or(model.get("params_file")).is_some()
}

/// The keys under which the `rest` of a path waits until the model that `keys` lead to is read.
fn waiting(keys: Vec<&str>, place: &[&str], rest: &[&str]) -> Vec<String> {
    let quoted = |name: &&str| {
        if name.contains('.') && place == [SET] { format!("\"{name}\"") } else { name.to_string() }
    };
    let rest = Vec::from_iter(rest.iter().map(quoted)).join(".");
    keys.iter().chain(place).map(ToString::to_string).chain([rest]).collect()
}

/// Puts `new` where `path` leads.
pub(crate) fn set(root: &mut Node, path: &str, new: Node) -> Result<()> {
    put(root, &resolve(root, path)?, new)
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
fn put(root: &mut Node, keys: &[String], new: Node) -> Result<()> {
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
