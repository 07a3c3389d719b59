//! A coupled model with an executive is one member of its parent's network. Each of its children is
//! one member of its own, and each coupling one link.

use std::sync::Arc;

use super::{Clocks, labels};
use crate::coupled::Child;
use crate::executive::Executive;
use crate::network::{End, Link, Member, Models, Network, Path};
use crate::stage::Passage;
use crate::{Coupled, CoupledAdapter, Coupling, Delay, Error, Interface, Model, Port, Result};
use crate::{Text, TimeScale};

/// One end of a coupling.
pub(crate) struct Terminal<'a> {
    pub end: End,
    /// The port's dotted path.
    pub label: Text,
    pub port: &'a Port,
    /// The length of its model's steps, if that takes any.
    pub step: Option<f64>,
}

/// The link for a coupling whose delay counts in `scale`, and the unit of what it brings to a reduction.
pub(crate) fn direct_link(
    [source, target]: &[Terminal<'_>; 2],
    options: Option<&Coupling>,
    scale: TimeScale,
) -> Result<(Link, Option<Text>)> {
    let refusal = |why: String, help: String| {
        let error = format!("`{}` cannot feed `{}`: {why}", source.label, target.label);
        Err(Error::invalid(error).with_help(help).with_subject(target.label.as_str()))
    };
    for (own, other) in [(source, target.port), (target, source.port)] {
        if own.port.unclear && (other.unit.is_some() || other.unclear) {
            let why = format!("the ports beyond `{}` have no unit in common", own.label);
            return refusal(why, format!("give `{}` a unit", own.label));
        }
    }
    let is_reduced = options.is_some_and(|options| options.reduce.is_some());
    if is_reduced && source.port.merges {
        let why = format!("`reduce` cannot tell apart the sources beyond `{}`", source.label);
        return refusal(why, "reduce them on their own side of that port".into());
    }
    if !is_reduced && target.port.reduces {
        let why = format!("the `reduce` beyond `{}` cannot tell its sources apart", target.label);
        return refusal(why, "give this coupling a `reduce` too".into());
    }
    if target.port.labelled {
        let help = "put it into a coupled model, and couple to that";
        return refusal("its model has to know all its sources beforehand".into(), help.into());
    }
    let mut passage = Passage::new((&source.label, source.port));
    passage.follow(options, 1, (&target.label, target.port))?;
    let (unit, step) = (passage.unit().cloned(), source.step.or(target.step).unwrap_or(0.0));
    let link = Link {
        from: source.end,
        to: target.end,
        stages: (!passage.stages.is_empty()).then(|| Arc::new(passage.stages)),
        sender: source.end.member,
        exact: false,
        delay: Delay::new(options.map(|options| (scale.apply(options.delay), step)))?,
        number: 0,
    };
    Ok((Link { exact: source.port.exact && target.port.exact && !link.changes(), ..link }, unit))
}

impl Member<Box<dyn Model>> {
    /// The length of its steps in the run's unit, if it takes any.
    pub(crate) fn step(&self) -> Option<f64> {
        self.model.promise().step.map(|step| self.time_scale.apply(step))
    }
}

impl Child {
    /// The child of a changing model whose unit of time is `parent`.
    pub(crate) fn into_member(
        self,
        path: Path,
        parent: TimeScale,
        clocks: &Clocks,
    ) -> Result<Member<Box<dyn Model>>> {
        let scale = clocks.scale(self.interface(), &path, parent);
        clocks.check()?;
        let (model, interface) = match self {
            Self::Atomic(model, interface) => {
                return Ok(Member { path, interface, model, time_scale: scale });
            }
            Self::Coupled(mut coupled) if coupled.executive.is_some() => {
                let mut outward = coupled.interface.clone();
                outward.outputs.iter_mut().for_each(|port| port.merges = true);
                let Interface { inputs, outputs, .. } = &mut coupled.interface;
                for port in inputs.iter_mut().chain(outputs.iter_mut()) {
                    (port.unclear, port.merges) = (port.unit.is_none(), true);
                }
                (coupled.into_changing(&path, scale, clocks)?, outward)
            }
            Self::Coupled(coupled) => {
                let (mut network, outward) = coupled.flatten_at(&path, scale, clocks)?;
                labels::add(&mut network);
                (Box::new(CoupledAdapter::nested(network, &path, None)) as _, outward)
            }
        };
        Ok(Member { path, interface: interface.share()?, model, time_scale: TimeScale::ONE })
    }
}

impl Coupled {
    /// A network of one member, which has the ports of the whole.
    pub(super) fn flatten_changing_top(self, clocks: &Clocks) -> Result<Models> {
        let (interface, time_scale) = (Arc::new(self.interface.clone()), TimeScale::ONE);
        let model = self.into_changing(&Text::default(), time_scale, clocks)?;
        let inputs = (0..interface.inputs().len() as u32).map(|port| (port, [End::BOUNDARY, 0]));
        let outputs = (0..interface.outputs().len() as u32).map(|port| (port, [0, End::BOUNDARY]));
        let links = (0..).zip(inputs.chain(outputs)).map(|(number, (port, members))| {
            let [from, to] = members.map(|member| End { member, port });
            Link { from, to, stages: None, sender: from.member, exact: false, delay: None, number }
        });
        let member = Member { path: "".into(), interface: interface.clone(), model, time_scale };
        Ok(Network { links: links.collect(), members: vec![member], interface })
    }

    pub(super) fn into_changing(
        mut self,
        path: &Text,
        scale: TimeScale,
        clocks: &Clocks,
    ) -> Result<Box<dyn Model>> {
        let names = self.names_in_order();
        let couplings = self.couplings_in_order(&names);
        let names = Vec::from_iter(names.into_iter().map(|(name, child)| (name.clone(), child)));
        let mut children = Vec::from_iter(self.children.drain(..).map(Some));
        let (mut members, mut seats) = (Vec::new(), vec![0; names.len()]);
        for (seat, (name, position)) in (0..).zip(&names) {
            let child = children[*position as usize].take().expect("each child has one name");
            members.push(child.into_member(Path::below(path, name), scale, clocks)?);
            seats[*position as usize] = seat;
        }
        let mut network =
            Network { interface: Arc::new(self.interface), members, links: Vec::new() };
        let mut written = Vec::new();
        for (from, to, options) in couplings {
            let [(from, source), (to, target)] =
                [(from, true), (to, false)].map(|(end, is_source)| {
                    let member = seats.get(end.member as usize).copied().unwrap_or(End::BOUNDARY);
                    let end = End { member, ..end };
                    let port = if is_source { network.source(end) } else { network.target(end) };
                    let name = names.get(member as usize);
                    let text = name.map_or_else(|| port.name.clone(), |it| it.0.join(port.name()));
                    let member = network.members.get(member as usize);
                    let step = member.filter(|_| options.is_some()).and_then(Member::step);
                    (Terminal { end, label: path.join(&text), port, step }, text)
                });
            let (link, _) = direct_link(&[from, to], options.as_deref(), scale)?;
            network.links.push(link);
            written.push(([source, target], options));
        }
        let (name, workshop) = self.executive.expect("it is changing because it has one");
        let may_end_run =
            path.is_empty() || network.members.iter().any(|it| it.model.promise().may_end_run);
        let (clocks, couplings) = (clocks.clone(), written);
        let executive = Executive { name, workshop, clocks, scale, couplings, may_end_run };
        Ok(Box::new(CoupledAdapter::nested(network, path, Some(executive))))
    }
}
