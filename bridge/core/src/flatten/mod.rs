//! From a hierarchy to a network, keeping the order within every bag and every type on the way.

mod beyond;
mod changing;
mod clocks;
mod labels;
mod ways;

use std::sync::Arc;

use beyond::Beyond;
pub(crate) use changing::{Terminal, direct_link};
pub(crate) use clocks::Clocks;
use ways::{Hop, Point, Ways};

use crate::coupled::Child;
use crate::graph::Lists;
use crate::network::{End, Member, Network, Path};
use crate::store::Vacant;
use crate::{Coupled, Coupling, Interface, Model, Result, Text, TimeScale};

/// Where a child's ports are found.
#[derive(Clone, Copy)]
enum Base {
    Member(u32),
    Junctions { inputs: u32, outputs: u32 },
}

impl Base {
    fn point(self, port: u32, is_input: bool) -> Point {
        match self {
            Self::Member(member) => Point::End(End { member, port }),
            Self::Junctions { inputs, outputs } => {
                Point::Junction(port + if is_input { inputs } else { outputs })
            }
        }
    }
}

struct Flattening {
    members: Vec<Member<Box<dyn Model>>>,
    ways: Ways,
    clocks: Clocks,
    /// The models that have an executive, each with its place among the members and its unit of time.
    changing: Vec<(u32, Box<Coupled>, TimeScale)>,
}

type Couplings = Vec<(End, End, Option<Arc<Coupling>>)>;

impl Coupled {
    /// Resolves the hierarchy. Fails where ports that disagree are joined through untyped ones.
    #[doc(hidden)]
    pub fn flatten(self) -> Result<Network<Box<dyn Model>>> {
        let clocks = Clocks::new(self.interface.time_unit())?;
        let mut network = match self.executive {
            Some(_) => self.flatten_changing_top(&clocks)?,
            None => self.flatten_at(&Text::default(), TimeScale::ONE, &clocks)?.0,
        };
        Arc::make_mut(&mut network.interface).time_unit = clocks.check()?;
        labels::add(&mut network);
        Ok(network)
    }

    /// Only the child of a changing model has a `path`. Returns also its ports as that one sees them.
    fn flatten_at(
        mut self,
        path: &Text,
        scale: TimeScale,
        clocks: &Clocks,
    ) -> Result<(Network<Box<dyn Model>>, Interface)> {
        let (members, ways, changing) = Default::default();
        let mut flat = Flattening { members, ways, clocks: clocks.clone(), changing };
        flat.add(&mut self, path, Base::Member(End::BOUNDARY), scale);
        let Flattening { members, ways, changing, .. } = flat;
        clocks.check()?;
        let mut beyond = Beyond::new(changing.iter().map(|it| it.0), !path.is_empty());
        let mut network =
            Network { interface: Arc::new(self.interface), members, links: Vec::new() };
        network.links = ways.into_links(&network, &mut beyond)?;
        (0..).zip(&mut network.links).for_each(|(number, link)| link.number = number);
        for (position, mut coupled, scale) in changing {
            let member = &mut network.members[position as usize];
            beyond.tell(position, &mut coupled.interface);
            member.model = coupled.into_changing(&member.path, scale, clocks)?;
        }
        let mut outward = Interface::clone(&network.interface);
        beyond.tell(End::BOUNDARY, &mut outward);
        Ok((network, outward))
    }

    /// In the order of the bags. `names` are in order.
    fn couplings_in_order(&self, names: &[(&Text, u32)]) -> Couplings {
        let Self { interface, children, couplings, options, .. } = self;
        let mut ranks = vec![0; children.len()];
        (1..).zip(names).for_each(|(rank, &(_, child))| ranks[child as usize] = rank);
        let rank = |end: End| ranks.get(end.member as usize).copied().unwrap_or(0);
        let by_source = couplings.iter().map(|&(from, to)| (rank(from), (from, to, rank(to))));
        let mut by_source = Lists::new(children.len() + 1, by_source.collect());
        by_source.sort_each(|&(from, to, rank)| {
            let child = children.get(from.member as usize);
            let ports = child.map_or(interface.inputs(), |child| child.interface().outputs());
            ((ports.len() > 1).then(|| ports[from.port as usize].name()), rank, to.port)
        });
        let all = by_source.into_all().into_iter();
        all.map(|(from, to, _)| (from, to, options.get(&(from, to)).cloned())).collect()
    }
}

impl Flattening {
    // Its frame is small, since it lies on the stack once for each level.
    fn add(&mut self, coupled: &mut Coupled, path: &Text, own: Base, scale: TimeScale) {
        let names = coupled.names_in_order();
        let couplings = coupled.couplings_in_order(&names);
        let names = Vec::from_iter(names.into_iter().map(|(name, child)| (name.clone(), child)));
        let mut children: Vec<_> =
            std::mem::take(&mut coupled.children).into_iter().map(Some).collect();
        let mut bases = vec![own; children.len()];
        for (name, position) in names {
            let child = children[position as usize].take().expect("each child has one name");
            bases[position as usize] = self.add_child(child, Path::below(path, &name), scale);
        }
        self.add_couplings(couplings, &bases, own, scale);
    }

    fn add_couplings(&mut self, couplings: Couplings, bases: &[Base], own: Base, scale: TimeScale) {
        for (from, to, options) in couplings {
            let base = |end: End| bases.get(end.member as usize).copied().unwrap_or(own);
            let source = base(from).point(from.port, from.is_boundary());
            let delay = options.as_ref().map_or(0.0, |options| scale.apply(options.delay));
            let hop = Hop { source, delay, changes: options.filter(|options| options.changes()) };
            self.ways.add(hop, base(to).point(to.port, !to.is_boundary()));
        }
    }

    /// Gives a changing model its place, which it takes once the links around it are known.
    #[inline(never)]
    fn reserve(&mut self, coupled: Box<Coupled>, path: Path, scale: TimeScale) -> Base {
        let (member, interface) = (self.members.len() as u32, Arc::new(coupled.interface.clone()));
        let (model, time_scale) = (Box::new(Vacant) as _, TimeScale::ONE);
        self.members.push(Member { path, interface, model, time_scale });
        self.changing.push((member, coupled, scale));
        Base::Member(member)
    }

    fn add_child(&mut self, child: Child, path: Path, parent: TimeScale) -> Base {
        let time_scale = self.clocks.scale(child.interface(), &path, parent);
        match child {
            Child::Atomic(model, interface) => {
                self.members.push(Member { path, interface, model, time_scale });
                Base::Member(self.members.len() as u32 - 1)
            }
            Child::Coupled(coupled) if coupled.executive.is_some() => {
                self.reserve(coupled, path, time_scale)
            }
            Child::Coupled(mut coupled) => {
                let inputs = self.ways.add_junctions(coupled.interface.inputs(), &path);
                let outputs = self.ways.add_junctions(coupled.interface.outputs(), &path);
                let base = Base::Junctions { inputs, outputs };
                self.add(&mut coupled, &path, base, time_scale);
                base
            }
        }
    }
}
