//! From a hierarchy to a network, keeping the order within every bag and every type on the way.

use std::sync::Arc;

use crate::coupled::Child;
use crate::graph::Lists;
use crate::network::{End, Link, Member, Network, Path};
use crate::{Coupled, Delay, Error, ErrorKind, Interface, Model, Port, Result, Text, Type, limits};

/// Any port in the hierarchy.
#[derive(Clone, Copy)]
enum Point {
    /// Of an atomic model, or of the top model.
    End(End),
    /// Of a coupled model further down, which only passes messages on.
    Junction(u32),
}

struct Junction {
    /// Its dotted path and its port, if that declares a type or a unit.
    declared: Option<Box<(Text, Port)>>,
    /// Each with the delay of its coupling.
    sources: Vec<(Point, f64)>,
    resolved: Option<Arc<[Way]>>,
}

/// The way of a message from its sender to some point.
#[derive(Clone)]
struct Way {
    from: End,
    /// The junctions passed that declare a type or a unit.
    declared: Vec<u32>,
    delays: Vec<f64>,
}

impl Way {
    fn new(from: End) -> Self {
        Self { from, declared: Vec::new(), delays: Vec::new() }
    }

    fn delayed(mut self, delay: f64) -> Self {
        self.delays.extend((delay > 0.0).then_some(delay));
        self
    }
}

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
    network: Network<Box<dyn Model>>,
    junctions: Vec<Junction>,
    /// The last coupling of every way, in the order of the bags.
    arrivals: Vec<(Point, f64, End)>,
    /// How many ways have been made, which bounds the memory that a small scenario can ask for.
    ways: usize,
}

impl Coupled {
    /// Resolves the hierarchy. Fails where ports that disagree are joined through untyped ones.
    #[doc(hidden)]
    pub fn flatten(mut self) -> Result<Network<Box<dyn Model>>> {
        let interface = Arc::new(self.interface.clone());
        let network = Network { interface, members: Vec::new(), links: Vec::new() };
        let mut flat = Flattening { network, junctions: Vec::new(), arrivals: Vec::new(), ways: 0 };
        flat.add(&mut self, &Text::default(), Base::Member(End::BOUNDARY));
        for (source, delay, to) in std::mem::take(&mut flat.arrivals) {
            match source {
                Point::End(from) => flat.link(&Way::new(from), delay, to)?,
                Point::Junction(junction) => {
                    flat.resolve(junction)?.iter().try_for_each(|way| flat.link(way, delay, to))?;
                }
            }
        }
        Ok(flat.network)
    }

    /// Each with its delay, in the order of the bags. `names` are in order.
    fn couplings_in_order(&self, names: &[(&Text, u32)]) -> Vec<(End, End, f64)> {
        let Self { interface, children, couplings, delays, .. } = self;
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
        let delay = |ends| delays.get(&ends).copied().unwrap_or(0.0);
        by_source
            .into_all()
            .into_iter()
            .map(|(from, to, _)| (from, to, delay((from, to))))
            .collect()
    }
}

impl Flattening {
    // Its frame is small, since it lies on the stack once for each level.
    fn add(&mut self, coupled: &mut Coupled, path: &Text, own: Base) {
        let names = coupled.names_in_order();
        let couplings = coupled.couplings_in_order(&names);
        let names = Vec::from_iter(names.into_iter().map(|(name, child)| (name.clone(), child)));
        let mut children: Vec<_> =
            std::mem::take(&mut coupled.children).into_iter().map(Some).collect();
        let mut bases = vec![own; children.len()];
        for (name, position) in names {
            let child = children[position as usize].take().expect("each child has one name");
            bases[position as usize] = self.add_child(child, Path::below(path, &name));
        }
        self.add_couplings(&couplings, &bases, own);
    }

    fn add_couplings(&mut self, couplings: &[(End, End, f64)], bases: &[Base], own: Base) {
        for &(from, to, delay) in couplings {
            let base = |end: End| bases.get(end.member as usize).copied().unwrap_or(own);
            let source = base(from).point(from.port, from.is_boundary());
            match base(to).point(to.port, !to.is_boundary()) {
                Point::End(end) => self.arrivals.push((source, delay, end)),
                Point::Junction(junction) => {
                    self.junctions[junction as usize].sources.push((source, delay));
                }
            }
        }
    }

    fn add_child(&mut self, child: Child, path: Path) -> Base {
        match child {
            Child::Atomic(model, interface) => {
                self.network.members.push(Member { path, interface, model });
                Base::Member(self.network.members.len() as u32 - 1)
            }
            Child::Coupled(mut coupled) => {
                let base = self.add_junctions(&coupled.interface, &path);
                self.add(&mut coupled, &path, base);
                base
            }
        }
    }

    fn add_junctions(&mut self, interface: &Interface, path: &Text) -> Base {
        let inputs = self.junctions.len() as u32;
        for port in interface.inputs().iter().chain(interface.outputs().iter()) {
            let declared =
                port.is_declared().then(|| Box::new((path.join(port.name()), port.clone())));
            self.junctions.push(Junction { declared, sources: Vec::new(), resolved: None });
        }
        Base::Junctions { inputs, outputs: inputs + interface.inputs().len() as u32 }
    }

    /// Every way that leads through a junction, in the order of its bag.
    fn resolve(&mut self, junction: u32) -> Result<Arc<[Way]>> {
        if let Some(ways) = &self.junctions[junction as usize].resolved {
            return Ok(ways.clone());
        }
        let mut ways = Vec::new();
        for (source, delay) in std::mem::take(&mut self.junctions[junction as usize].sources) {
            match source {
                Point::End(from) => ways.push(Way::new(from).delayed(delay)),
                Point::Junction(before) => {
                    let before = self.resolve(before)?;
                    self.count(
                        before.iter().map(|way| 1 + way.declared.len() + way.delays.len()).sum(),
                    )?;
                    ways.extend(before.iter().map(|way| way.clone().delayed(delay)));
                }
            }
        }
        let Junction { declared, resolved, .. } = &mut self.junctions[junction as usize];
        if declared.is_some() {
            ways.iter_mut().for_each(|way| way.declared.push(junction));
        }
        Ok(resolved.insert(ways.into()).clone())
    }

    fn count(&mut self, ways: usize) -> Result<()> {
        self.ways += ways;
        if self.ways > limits::ROUTES {
            let limit = limits::ROUTES;
            let message = format!("the couplings make more routes than the limit of {limit}");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(())
    }

    /// `delay` is that of the way's last coupling.
    fn link(&mut self, way: &Way, delay: f64, to: End) -> Result<()> {
        self.count(1)?;
        let Network { interface, members, .. } = &self.network;
        let source = match members.get(way.from.member as usize) {
            Some(member) => &member.interface.outputs()[way.from.port as usize],
            None => &interface.inputs()[way.from.port as usize],
        };
        let (target_path, target) = match members.get(to.member as usize) {
            Some(member) => (Some(&member.path), &member.interface.inputs()[to.port as usize]),
            None => (None, &interface.outputs()[to.port as usize]),
        };
        let mut checks = Vec::new();
        if !way.declared.is_empty() || target.is_declared() {
            let mut ports = vec![(self.network.source_label(way.from), source)];
            let passed = way.declared.iter().map(|&junction| &self.junctions[junction as usize]);
            let passed = passed.filter_map(|junction| junction.declared.as_deref());
            ports.extend(passed.map(|(label, port)| (label.clone(), port)));
            ports.push((
                target_path.map_or(target.name.clone(), |path| path.join(target.name())),
                target,
            ));
            checks = checks_along(&ports)?;
        }
        let checks = (!checks.is_empty()).then(|| Arc::new(checks));
        let exact = source.exact && target.exact;
        let is_delayed = delay > 0.0 || !way.delays.is_empty();
        let delay = if is_delayed { self.delay(way, delay, to)? } else { None };
        let (from, sender) = (way.from, way.from.member);
        self.network.links.push(Link { from, to, checks, sender, exact, delay });
        Ok(())
    }

    #[cold]
    fn delay(&self, way: &Way, last: f64, to: End) -> Result<Option<Delay>> {
        let step = |end: End| self.network.members.get(end.member as usize)?.model.promise().step;
        let step = step(way.from).or_else(|| step(to)).unwrap_or(0.0);
        Delay::new(way.delays.iter().chain([&last]).map(|&length| (length, step)))
    }
}

/// Compares each port on a way with the last type and the last unit declared before it. Returns
/// the ports at which values still have to be checked.
fn checks_along(ports: &[(Text, &Port)]) -> Result<Vec<Port>> {
    let mut checks = Vec::new();
    let (mut typed, mut measured) = (&ports[0], &ports[0]);
    for entry @ (label, port) in &ports[1..] {
        for (earlier_label, earlier) in [typed, measured] {
            let refusal = earlier.check_feeds(earlier_label, port, label);
            refusal.map_err(|error| error.with_subject(label.as_str()))?;
        }
        if port.ty != Type::Any {
            if port.ty != typed.1.ty {
                checks.push(Port::new(label.clone(), port.ty.clone()));
            }
            typed = entry;
        }
        if port.unit.is_some() {
            measured = entry;
        }
    }
    Ok(checks)
}
