//! A scenario's structure as boxes and arrows.

mod fold;
#[cfg(feature = "cli")]
mod notation;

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

impl Node {
    /// What stands below its name.
    pub fn caption(&self) -> Option<String> {
        match &self.kind {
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
