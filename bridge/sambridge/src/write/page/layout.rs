//! Places the diagram's boxes and arrows. The page only draws them.

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};
use serde_json::{Value as Json, json};

use super::excerpt;
use crate::write::diagram::{Diagram, Kind};

/// The length beyond which a name is cut short in its box.
const NAME_BYTES: usize = 40;

/// The page's fonts are no wider than this for each character, at a size of 1.
fn width(text: &str, size: f64) -> f64 {
    text.chars().map(|c| if c > '\u{2e80}' { 1.0 } else { 0.62 }).sum::<f64>() * size
}

pub(super) fn lay_out(diagram: &Diagram) -> Json {
    let (diagram, notes) = diagram.folded();
    let options = GraphOptions { directed: true, multigraph: true, compound: true };
    let mut graph = Graph::<NodeLabel, EdgeLabel>::with_options(options);
    let short = |text: &str| excerpt::of_text(text, NAME_BYTES);
    for (at, node) in diagram.nodes.iter().enumerate() {
        let name = width(&short(&node.name), 14.0);
        let (width, height) = match node.caption() {
            Some(caption) => (name.max(width(&short(&caption), 11.0)) + 24.0, 46.0),
            None => (name + 12.0, 22.0),
        };
        graph.set_node(at.to_string(), Some(NodeLabel { width, height, ..NodeLabel::default() }));
        if let Some(parent) = node.parent {
            graph.set_parent(&at.to_string(), Some(&parent.to_string()));
        }
    }
    for edge in &diagram.edges {
        let (width, labelpos) = (width(&short(&edge.label), 10.5), LabelPos::Center);
        let label = EdgeLabel { width, height: 14.0, labelpos, ..EdgeLabel::default() };
        graph.set_edge(edge.from.to_string(), edge.to.to_string(), Some(label), None);
    }
    let (rankdir, nodesep, edgesep, ranksep) = (RankDir::LR, 30.0, 18.0, 30.0);
    let options = LayoutOptions { rankdir, nodesep, edgesep, ranksep, ..LayoutOptions::default() };
    dagre::layout(&mut graph, Some(options));

    let nodes = diagram.nodes.iter().enumerate().filter_map(|(at, node)| {
        let placed = graph.node(&at.to_string())?;
        let kind = match node.kind {
            Kind::Atomic { .. } => "atomic",
            Kind::Coupled => "coupled",
            Kind::Folded(_) => "folded",
            Kind::Port => "port",
        };
        Some(json!({
            "kind": kind, "name": short(&node.name), "path": node.path, "host": node.host(),
            "caption": node.caption().map(|caption| short(&caption)),
            "x": placed.x, "y": placed.y, "width": placed.width, "height": placed.height,
        }))
    });
    let edges = diagram.edges.iter().filter_map(|edge| {
        let placed = graph.edge(&edge.from.to_string(), &edge.to.to_string(), None)?;
        let points: Vec<_> = placed.points.iter().map(|at| [at.x as f32, at.y as f32]).collect();
        Some(json!({ "label": short(&edge.label), "x": placed.x, "y": placed.y, "points": points }))
    });
    json!({ "nodes": Vec::from_iter(nodes), "edges": Vec::from_iter(edges), "notes": notes })
}
