//! A coupled model's structure as boxes and arrows.

mod fold;
mod links;
#[cfg(feature = "cli")]
mod notation;
mod outline;

/// Parents come before their children.
#[derive(Default)]
pub(crate) struct Diagram {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

#[derive(Clone)]
pub(crate) struct Node {
    pub name: String,
    pub path: String,
    pub parent: Option<usize>,
    pub kind: Kind,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Kind {
    /// The host is none for the run's own process.
    Atomic {
        type_name: String,
        host: Option<String>,
    },
    Coupled,
    /// A coupled model that is drawn as one box, with its number of atomic models.
    Folded(usize),
    /// A port of a coupled model, or of the scenario.
    Port,
}

pub(crate) struct Edge {
    pub from: usize,
    pub to: usize,
    /// The ports at its ends, except those that are nodes themselves.
    pub label: String,
}

impl Diagram {
    /// Returns the new node's position.
    fn add(&mut self, name: &str, path: &str, parent: Option<usize>, kind: Kind) -> usize {
        self.nodes.push(Node { name: name.into(), path: path.into(), parent, kind });
        self.nodes.len() - 1
    }

    /// Puts the models on the hosts that `placement` gives for their paths.
    pub fn placed(mut self, placement: &std::collections::BTreeMap<String, String>) -> Self {
        for node in &mut self.nodes {
            if let (Kind::Atomic { host, .. }, Some(chosen)) =
                (&mut node.kind, placement.get(&node.path))
            {
                *host = Some(chosen.clone());
            }
        }
        self
    }
}

impl Edge {
    /// Each end is a node, and the port there if that is an atomic model's.
    fn new((from, source): (usize, Option<&str>), (to, target): (usize, Option<&str>)) -> Self {
        Self { from, to, label: Vec::from_iter(source.into_iter().chain(target)).join(" → ") }
    }

    fn noted(mut self, notes: impl Iterator<Item = String>) -> Self {
        let notes = Vec::from_iter(notes.filter(|note| !note.is_empty())).join(", ");
        if !notes.is_empty() {
            self.label = format!("{} ({notes})", self.label).trim_start().into();
        }
        self
    }
}

impl Node {
    /// What stands below its name.
    pub fn caption(&self) -> Option<String> {
        match &self.kind {
            Kind::Atomic { type_name, .. } if type_name.is_empty() => None,
            Kind::Atomic { type_name, host: Some(host) } => Some(format!("{type_name} on {host}")),
            Kind::Atomic { type_name, host: None } => Some(type_name.clone()),
            Kind::Folded(count) => Some(format!("{count} inside")),
            Kind::Coupled | Kind::Port => None,
        }
    }

    pub fn host(&self) -> Option<&str> {
        match &self.kind {
            Kind::Atomic { host, .. } => host.as_deref(),
            _ => None,
        }
    }
}
