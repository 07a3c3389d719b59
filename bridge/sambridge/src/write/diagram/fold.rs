//! Makes a large diagram small enough to lay out and to read.

use std::collections::BTreeMap;

use super::{Diagram, Edge, Kind, Node};

const NODES: usize = 120;
const EDGES: usize = 240;
const LEVELS: usize = 6;

impl Diagram {
    /// Closes the deepest coupled models, and then leaves out what is still too much. Returns also
    /// a sentence for each of these that it had to do.
    pub fn folded(&self) -> (Self, Vec<String>) {
        let mut levels: Vec<usize> = Vec::new();
        self.nodes.iter().for_each(|node| levels.push(node.parent.map_or(1, |at| levels[at] + 1)));
        let count = |deepest| levels.iter().filter(|&&level| level <= deepest).count();
        let deepest = (1..=LEVELS).rfind(|&level| count(level) <= NODES).unwrap_or(1);

        // For each node, the one that stands for it.
        let (mut nodes, mut stand_ins) = (Vec::<Node>::new(), Vec::<Option<usize>>::new());
        for (node, &level) in self.nodes.iter().zip(&levels) {
            let parent = node.parent.and_then(|parent| stand_ins[parent]);
            if level > deepest {
                if let (Kind::Atomic { .. }, Some(Kind::Folded(count))) =
                    (&node.kind, parent.map(|at| &mut nodes[at].kind))
                {
                    *count += 1;
                }
                stand_ins.push(parent);
            } else if nodes.len() < NODES {
                let closed = level == deepest && node.kind == Kind::Coupled;
                let kind = if closed { Kind::Folded(0) } else { node.kind.clone() };
                stand_ins.push(Some(nodes.len()));
                nodes.push(Node { parent, kind, ..node.clone() });
            } else {
                stand_ins.push(None);
            }
        }

        let mut labels: BTreeMap<(usize, usize), Vec<&str>> = BTreeMap::new();
        for Edge { from, to, label } in &self.edges {
            let ends = stand_ins[*from].zip(stand_ins[*to]);
            if let Some(ends) = ends.filter(|ends| ends.0 != ends.1 || levels[*from] <= deepest) {
                labels.entry(ends).or_default().push(label);
            }
        }
        let edge = |(&(from, to), labels): (&(usize, usize), &Vec<&str>)| match labels.len() {
            1 | 2 => Edge { from, to, label: labels.join(", ") },
            count => Edge { from, to, label: format!("{count} couplings") },
        };
        let edges = labels.iter().take(EDGES).map(edge).collect();

        let notes = [
            (
                count(deepest) < self.nodes.len(),
                format!("Coupled models at depth {deepest} are closed."),
            ),
            (
                count(deepest) > NODES,
                format!("Only {NODES} of {} boxes are drawn.", count(deepest)),
            ),
            (labels.len() > EDGES, format!("Only {EDGES} of {} arrows are drawn.", labels.len())),
        ];
        let notes = notes.into_iter().filter_map(|(holds, note)| holds.then_some(note));
        (Self { nodes, edges }, notes.collect())
    }
}
