//! The units beyond a port at which links stop though messages go on: one of a changing model, or of
//! its coupled child. Such a port takes on their unit, so that couplings which are made later convert.

use foldhash::{HashMap, HashSet};

use crate::network::End;
use crate::{Interface, Text};

#[derive(Clone, PartialEq)]
enum Far {
    Unmeasured,
    Unit(Text),
    /// They differ, or are not known yet.
    Unclear,
}

pub(super) struct Beyond {
    /// The members that have such ports, and the boundary if it has.
    stops: HashSet<u32>,
    /// By a link's end, and whether that is its target.
    found: HashMap<(End, bool), Far>,
}

impl Beyond {
    pub fn new(changing: impl Iterator<Item = u32>, is_child: bool) -> Self {
        let stops = changing.chain(is_child.then_some(End::BOUNDARY)).collect();
        Self { stops, found: HashMap::default() }
    }

    #[inline]
    pub fn is_wanted(&self) -> bool {
        !self.stops.is_empty()
    }

    /// Takes in a link, with the units that its ports state from first to last.
    pub fn note(&mut self, from: End, to: End, units: &[&Text]) {
        for (end, other, is_target, unit) in
            [(to, from, true, units.last()), (from, to, false, units.first())]
        {
            let far = match unit {
                _ if !self.stops.contains(&end.member) => continue,
                Some(&unit) => Far::Unit(unit.clone()),
                None if !end.is_boundary() && self.stops.contains(&other.member) => Far::Unclear,
                None => Far::Unmeasured,
            };
            let known = self.found.entry((end, is_target)).or_insert_with(|| far.clone());
            if *known != far {
                *known = Far::Unclear;
            }
        }
    }

    /// Adds what is known to the ports of a member, or of the boundary.
    pub fn tell(&self, member: u32, interface: &mut Interface) {
        for (ports, is_input) in [(&mut interface.inputs, true), (&mut interface.outputs, false)] {
            for (port, own) in ports.unmeasured() {
                let end = End { member, port };
                match self.found.get(&(end, is_input != end.is_boundary())) {
                    Some(Far::Unit(unit)) => own.unit = Some(unit.clone()),
                    far => own.unclear = far == Some(&Far::Unclear),
                }
            }
        }
    }
}
