//! From what a scenario says to its diagram. No host is needed for that.

use std::collections::BTreeMap;

use sambridge_core::suggest;

use super::{Diagram, Edge, Kind};
use crate::read::scenario::document::{At, Mistake};
use crate::read::scenario::spec::{CoupledSpec, ModelSpec, join};
use crate::{Error, Port, Scenario};

/// The nodes of a coupled model's inputs, and of its outputs.
type Boundary<'a> = [BTreeMap<&'a str, usize>; 2];

enum Child<'a> {
    Atomic(usize),
    Coupled(Boundary<'a>),
}

impl Diagram {
    pub fn of_scenario(scenario: &Scenario) -> crate::Result<Self> {
        let mut diagram = Self::default();
        let added = add(&mut diagram, &scenario.spec()?.top, "", None).map(drop);
        added.map(|()| diagram).map_err(|mistake| scenario.locate(mistake))
    }
}

fn add<'a>(
    diagram: &mut Diagram,
    spec: &'a CoupledSpec,
    path: &str,
    parent: Option<usize>,
) -> Result<Boundary<'a>, Mistake> {
    let node = |diagram: &mut Diagram, name: &str, kind| {
        diagram.add(name, &join(path, name), parent, kind)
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
    for coupling in &spec.couplings {
        let [from, to] = &coupling.ends;
        // A coupling starts at the model's own input or at a child's output, and ends the other way.
        let edge = Edge::new(end(from, &own, &children, 0)?, end(to, &own, &children, 1)?);
        diagram.edges.push(edge.delayed((coupling.delay > 0.0).then_some(coupling.delay)));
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
