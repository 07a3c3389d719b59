//! Finds the ports that a coupling names, among the children of a coupled model.

use crate::network::End;
use crate::{Error, Interface, Port, Result, Text, suggest};

/// A coupled model, as it is built or as it runs.
pub(crate) trait Children {
    fn own(&self) -> &Interface;

    /// A child's position and ports, and whether it is coupled.
    fn child(&self, name: &str) -> Option<(u32, &Interface, bool)>;

    /// In their order.
    fn names(&self) -> Vec<&str>;

    /// As [`child`](Self::child), within the model at `path`.
    #[inline]
    fn find(&self, path: &Text, name: &str) -> Result<(u32, &Interface, bool)> {
        self.child(name).ok_or_else(|| {
            Error::invalid(format!("{} holds no model `{name}`", owner(path)))
                .with_help(suggest::help(name, "models", self.names()))
        })
    }

    /// The source and the target. An error comes with the end that is at fault: 0 or 1.
    fn ends(&self, path: &Text, from: &str, to: &str) -> Result<[(End, &Port); 2], (usize, Error)> {
        let source = self.end(path, from, true).map_err(|error| (0, error))?;
        let target = self.end(path, to, false).map_err(|error| (1, error))?;
        if source.0.is_boundary() && target.0.is_boundary() {
            let error = Error::invalid(format!("input `{from}` leads straight to output `{to}`"))
                .with_help("Parallel DEVS needs a model in between; or couple around this model");
            return Err((0, error));
        }
        Ok([source, target])
    }

    fn end(&self, path: &Text, end: &str, is_source: bool) -> Result<(End, &Port)> {
        let (child, name) = split_at_dot(end).map_or((None, end), |it| (Some(it.0), it.1));
        let (member, interface, is_coupled) = match child {
            Some(child) => self.find(path, child)?,
            None => (End::BOUNDARY, self.own(), false),
        };
        // Messages start at a child's output or our own input.
        let (ports, side, others, other_side) = match is_source == child.is_some() {
            true => (interface.outputs(), "output", interface.inputs(), "input"),
            false => (interface.inputs(), "input", interface.outputs(), "output"),
        };
        if let Some(position) = ports.position(name) {
            return Ok((End { member, port: position as u32 }, &ports[position]));
        }
        let full = child.map_or_else(|| path.clone(), |child| path.join(child));
        let error = ports.unknown(&owner(&full), side, name);
        let choices = error.help().unwrap_or_default().to_owned();
        Err(if others.position(name).is_some() {
            error.with_help(format!(
                "`{name}` is an {other_side}: is the coupling reversed? {choices}"
            ))
        } else if child.is_none() && self.child(name).is_some() {
            error.with_help(format!("`{name}` is a model: name one of its ports, as `{name}.PORT`"))
        } else if is_coupled && name.contains('.') {
            error.with_help(format!("a coupling reaches only a child's own ports; {choices}"))
        } else {
            error
        })
    }
}

fn owner(path: &str) -> String {
    if path.is_empty() { "the top model".into() } else { format!("model `{path}`") }
}

/// Names are too short for the search of `split_once` to pay.
#[inline]
pub(crate) fn split_at_dot(text: &str) -> Option<(&str, &str)> {
    text.bytes().position(|byte| byte == b'.').map(|dot| (&text[..dot], &text[dot + 1..]))
}
