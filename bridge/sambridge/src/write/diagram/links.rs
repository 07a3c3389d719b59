//! From a network to its diagram, for a coupled model that was built in code.
//!
//! The ports of the coupled models within are gone by then, so links lead from model to model.

use std::collections::HashMap;

use sambridge_core::network::{End, Network};

use super::{Diagram, Edge, Kind};

impl Diagram {
    pub fn of_network<M>(network: &Network<M>) -> Self {
        let mut diagram = Self::default();
        let own = [network.interface.inputs(), network.interface.outputs()].map(|ports| {
            Vec::from_iter(
                ports.iter().map(|port| diagram.add(port.name(), port.name(), None, Kind::Port)),
            )
        });
        let mut coupled = HashMap::new();
        let members = Vec::from_iter(network.members.iter().map(|member| {
            let (path, mut parent, mut start) = (member.path.as_str(), None, 0);
            for (dot, _) in path.match_indices('.') {
                let add = || diagram.add(&path[start..dot], &path[..dot], parent, Kind::Coupled);
                (parent, start) = (Some(*coupled.entry(&path[..dot]).or_insert_with(add)), dot + 1);
            }
            let kind = Kind::Atomic { type_name: String::new(), host: None };
            diagram.add(&path[start..], path, parent, kind)
        }));
        // A link starts at the network's input or at a member's output, and ends the other way.
        let end =
            |End { member, port }: End, side: usize| match network.members.get(member as usize) {
                Some(found) => {
                    let ports = [found.interface.outputs(), found.interface.inputs()][side];
                    (members[member as usize], Some(ports[port as usize].name()))
                }
                None => (own[side][port as usize], None),
            };
        diagram.edges.extend(network.links.iter().map(|link| {
            Edge::new(end(link.from, 0), end(link.to, 1))
                .noted(link.delay.iter().map(|delay| format!("delay {delay}")))
        }));
        diagram
    }
}
