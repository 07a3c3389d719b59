//! From what a scenario says to its diagram. No host is needed for that.

use std::collections::BTreeMap;

use sambridge_core::suggest;

use super::{Diagram, Edge, Kind};
use crate::read::scenario::coupling::EndSpec;
use crate::read::scenario::document::{At, Mistake};
use crate::read::scenario::spec::{CoupledSpec, ModelSpec, join, split_index};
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
    for (name, model) in &spec.models {
        let (generic, first) = (model.generic_name(name), diagram.nodes.len());
        let child = match &model.model {
            ModelSpec::Atomic(atomic) => {
                let (type_name, host) = (atomic.type_name.clone(), atomic.host.clone());
                Child::Atomic(node(diagram, &generic, Kind::Atomic { type_name, host }))
            }
            ModelSpec::Coupled(inner) => {
                let at = node(diagram, &generic, Kind::Coupled);
                Child::Coupled(add(diagram, inner, &join(path, &generic), Some(at))?)
            }
        };
        if let Some(copies) = &model.copies {
            diagram.nodes[first].name = format!("{name} × {}", copies.count);
        }
        children.insert(name.as_str(), child);
    }
    for coupling in &spec.couplings {
        let [from, to] = &coupling.ends;
        // A coupling starts at the model's own input or at a child's output, and ends the other way.
        let edge = Edge::new(end(from, &own, &children, 0)?, end(to, &own, &children, 1)?);
        let copies =
            [from, to].map(|end| end.index().filter(|&it| it != "*").map(|it| format!("[{it}]")));
        let copies = Vec::from_iter(
            ["from", "to"]
                .iter()
                .zip(copies)
                .filter_map(|(end, it)| Some(format!("{end} {}", it?))),
        );
        let notes = [Some(copies.join(" ")), coupling.options.as_ref().map(ToString::to_string)];
        diagram.edges.push(edge.noted(notes.into_iter().flatten()));
    }
    Ok(own)
}

/// The node at one end of a coupling, and the port there if that is an atomic model's.
fn end<'t>(
    end @ EndSpec { text, at, .. }: &'t EndSpec,
    own: &Boundary<'_>,
    children: &BTreeMap<&str, Child<'_>>,
    own_side: usize,
) -> Result<(usize, Option<&'t str>), Mistake> {
    let family = |name: &'t str| end.index().and(split_index(name)).map_or(name, |it| it.0);
    let child =
        text.split_once('.').and_then(|(name, port)| Some((children.get(family(name))?, port)));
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
