//! What lies beyond a port at which links stop though messages go on: one of a changing model, or of
//! its coupled child. Such a port takes on the unit there, so that couplings which are made later
//! convert. A reduction cannot tell sources apart through it, so it has to know of those too.

use foldhash::{HashMap, HashSet};

use crate::network::{End, Link};
use crate::{Interface, Text};

#[derive(Clone, PartialEq)]
enum Units {
    Unmeasured,
    Unit(Text),
    /// They differ, or are not known yet.
    Unclear,
}

struct Far {
    units: Units,
    /// The reduction of the first link, whether another source follows, and whether any link has one.
    first: Option<u32>,
    merges: bool,
    reduces: bool,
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
    pub fn note(&mut self, link @ &Link { from, to, .. }: &Link, units: &[&Text]) {
        for (end, other, is_target, unit) in
            [(to, from, true, units.last()), (from, to, false, units.first())]
        {
            let (goes_on, reduction) = (self.stops.contains(&other.member), link.reduction());
            let units = match unit {
                _ if !self.stops.contains(&end.member) => continue,
                Some(&unit) => Units::Unit(unit.clone()),
                None if goes_on && !end.is_boundary() => Units::Unclear,
                None => Units::Unmeasured,
            };
            let far = self.found.entry((end, is_target)).and_modify(|far| {
                far.merges |= reduction.is_none() || far.first != reduction;
                if far.units != units {
                    far.units = Units::Unclear;
                }
            });
            let far = far.or_insert(Far { units, first: reduction, merges: false, reduces: false });
            far.merges |= goes_on && reduction.is_none();
            far.reduces |= reduction.is_some();
        }
    }

    /// Adds what is known to the ports of a member, or of the boundary.
    pub fn tell(&self, member: u32, interface: &mut Interface) {
        for (ports, is_input) in [(&mut interface.inputs, true), (&mut interface.outputs, false)] {
            for (port, own) in (0..).zip(ports.iter_mut()) {
                let end = End { member, port };
                let Some(far) = self.found.get(&(end, is_input != end.is_boundary())) else {
                    continue;
                };
                (own.merges, own.reduces) = (far.merges, far.reduces);
                match &far.units {
                    _ if own.unit.is_some() => {}
                    Units::Unit(unit) => own.unit = Some(unit.clone()),
                    units => own.unclear = *units == Units::Unclear,
                }
            }
        }
    }
}
