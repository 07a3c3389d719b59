//! From what a scenario says to its diagram. No host is needed for that.

use std::collections::BTreeMap;

use sambridge_core::suggest;

use super::document::{At, Mistake};
use super::spec::{CoupledSpec, ModelSpec, join};
use crate::diagram::{Diagram, Edge, Kind, Node};
use crate::{Error, Port};

/// The nodes of a coupled model's inputs, and of its outputs.
type Boundary<'a> = [BTreeMap<&'a str, usize>; 2];

enum Child<'a> {
    Atomic(usize),
    Coupled(Boundary<'a>),
}

pub(super) fn diagram(top: &CoupledSpec) -> Result<Diagram, Mistake> {
    let mut diagram = Diagram::default();
    add(&mut diagram, top, "", None)?;
    Ok(diagram)
}

fn add<'a>(
    diagram: &mut Diagram,
    spec: &'a CoupledSpec,
    path: &str,
    parent: Option<usize>,
) -> Result<Boundary<'a>, Mistake> {
    let node = |diagram: &mut Diagram, name: &str, kind| {
        diagram.nodes.push(Node { name: name.into(), path: join(path, name), parent, kind });
        diagram.nodes.len() - 1
    };
    let own = [&spec.inputs, &spec.outputs].map(|ports: &'a Vec<(Port, At)>| {
        ports
            .iter()
            .map(|(port, _)| (port.name(), node(diagram, port.name(), Kind::Port)))
            .collect()
    });
    let mut children = BTreeMap::new();
    for (name, (model, _)) in &spec.models {
        let child = match model {
            ModelSpec::Atomic(atomic) => {
                let (type_name, host) = (atomic.type_name.clone(), atomic.host.clone());
                Child::Atomic(node(diagram, name, Kind::Atomic { type_name, host }))
            }
            ModelSpec::Coupled(inner) => {
                let at = node(diagram, name, Kind::Coupled);
                Child::Coupled(add(diagram, inner, &join(path, name), Some(at))?)
            }
        };
        children.insert(name.as_str(), child);
    }
    for [from, to] in &spec.couplings {
        // A coupling starts at the model's own input or at a child's output, and ends the other way.
        let (from, source) = end(from, &own, &children, 0)?;
        let (to, target) = end(to, &own, &children, 1)?;
        let label = source.into_iter().chain(target).collect::<Vec<_>>().join(" → ");
        diagram.edges.push(Edge { from, to, label });
    }
    Ok(own)
}

/// The node at one end of a coupling, and the port there if that is an atomic model's.
fn end<'t>(
    (text, at): &'t (String, At),
    own: &Boundary<'_>,
    children: &BTreeMap<&str, Child<'_>>,
    own_side: usize,
) -> Result<(usize, Option<&'t str>), Mistake> {
    let child = text.split_once('.').and_then(|(name, port)| Some((children.get(name)?, port)));
    let (ports, side, port) = match child {
        Some((Child::Atomic(node), port)) => return Ok((*node, Some(port))),
        Some((Child::Coupled(ports), port)) => (ports, 1 - own_side, port),
        None => (own, own_side, text.as_str()),
    };
    ports[side].get(port).map(|&node| (node, None)).ok_or_else(|| {
        let word = ["input", "output"][side];
        let help = suggest::help(port, &format!("{word}s"), ports[side].keys().copied());
        (at.clone(), Error::invalid(format!("there is no {word} port `{text}`")).with_help(help))
    })
}
