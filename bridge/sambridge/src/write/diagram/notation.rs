//! A diagram in the languages of Graphviz and Mermaid.

use std::fmt::Write;

use super::{Diagram, Edge, Kind, Node};

impl Diagram {
    pub fn to_graphviz(&self) -> String {
        let escape = |text: &str| {
            text.replace('\\', "\\\\")
                .replace('"', "\\\"")
                .replace('&', "&amp;")
                .replace('\n', "\\n")
        };
        let mut text = "digraph {\n  rankdir=LR\n  node [shape=box, style=rounded]\n".to_owned();
        self.nest(&mut text, "}", |at, node| {
            let label = escape(&label(node));
            match node.kind {
                Kind::Coupled => format!("subgraph cluster_{at} {{ label=\"{label}\""),
                Kind::Port => format!("n{at} [label=\"{label}\", shape=cds, style=solid]"),
                _ => format!("n{at} [label=\"{label}\"]"),
            }
        });
        for Edge { from, to, label } in &self.edges {
            let _ = writeln!(text, "  n{from} -> n{to} [label=\"{}\"]", escape(label));
        }
        text + "}\n"
    }

    pub fn to_mermaid(&self) -> String {
        // Labels are read as HTML and as Markdown, so all marks but a few go by their number.
        let escape = |text: &str| -> String {
            let escaped = text.chars().map(|c| match c {
                '\n' => "<br>".into(),
                _ if c.is_ascii_punctuation() && !".,-_".contains(c) => format!("#{};", c as u32),
                _ => c.to_string(),
            });
            escaped.collect()
        };
        let mut text = "flowchart LR\n".to_owned();
        self.nest(&mut text, "end", |at, node| {
            let label = escape(&label(node));
            match node.kind {
                Kind::Coupled => format!("subgraph n{at} [\"{label}\"]"),
                Kind::Port => format!("n{at}([\"{label}\"])"),
                _ => format!("n{at}[\"{label}\"]"),
            }
        });
        for Edge { from, to, label } in &self.edges {
            let label =
                if label.is_empty() { String::new() } else { format!("|\"{}\"|", escape(label)) };
            let _ = writeln!(text, "  n{from} -->{label} n{to}");
        }
        text
    }

    /// Writes a line for each node, and `close` after the last one inside a coupled model.
    fn nest(&self, text: &mut String, close: &str, line: impl Fn(usize, &Node) -> String) {
        let mut open: Vec<usize> = Vec::new();
        for node in self.nodes.iter().enumerate().map(Some).chain([None]) {
            while open.last().copied() != node.and_then(|(_, node)| node.parent) {
                let _ = writeln!(text, "{}{close}", "  ".repeat(open.len()));
                open.pop();
            }
            if let Some((at, node)) = node {
                let _ = writeln!(text, "{}{}", "  ".repeat(open.len() + 1), line(at, node));
                open.extend((node.kind == Kind::Coupled).then_some(at));
            }
        }
    }
}

fn label(node: &Node) -> String {
    node.caption().map_or_else(|| node.name.clone(), |caption| format!("{}\n{caption}", node.name))
}
