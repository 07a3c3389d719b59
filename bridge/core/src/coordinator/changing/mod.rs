//! The coordinator of a coupled model that has an executive.
//!
//! It has a node for each child, which a later child may take over, and wires in place of routes. A
//! child on a host is a proxy of its own, so a change touches no other.

mod results;
mod saving;
mod wires;
mod wiring;

use foldhash::HashMap;
use results::Departed;
use wires::Wires;

use super::{Coordinator, Node, fit, is};
use crate::children::Children;
use crate::error::guard;
use crate::executive::{Addition, Change, Executive, PORT};
use crate::graph::Lists;
use crate::network::{End, Member, Network, Path};
use crate::store::Vacant;
use crate::{Error, ErrorKind, Interface, Model, Result, Settings, Text, Value, limits};

pub(super) struct Structure {
    /// That of the coupled model.
    path: Text,
    executive: Executive,
    /// The executive's node and port, and what it has put out there in this cycle.
    orders: (End, Vec<Value>),
    /// By node.
    children: Vec<Child>,
    by_name: HashMap<Text, u32>,
    /// The vacant nodes by their number of outputs, for which they keep their sources.
    vacant: HashMap<usize, Vec<u32>>,
    /// How many models have been added.
    added: u64,
    wires: Wires,
    departed: Departed,
    matchers: Vec<Matcher>,
}

type Matcher = Box<dyn Fn(&str, &str) -> bool + Send>;

#[derive(Default)]
struct Child {
    name: Text,
    /// Its [number](Addition::number), its time and its message. The first is 0 unless it was added.
    origin: (u64, f64, Value),
    step: Option<f64>,
}

impl Children for Coordinator {
    fn own(&self) -> &Interface {
        &self.interface
    }

    fn child(&self, name: &str) -> Option<(u32, &Interface, bool)> {
        let node = *self.structure().by_name.get(name)?;
        let state = &self.nodes[node as usize];
        Some((node, &state.interface, state.has(is::NESTED)))
    }

    fn names(&self) -> Vec<&str> {
        let mut names = Vec::from_iter(self.structure().by_name.keys().map(Text::as_str));
        names.sort_unstable();
        names
    }
}

/// Apart from `Coordinator::structure`, so that the coordinator's other fields stay at hand.
fn own(structure: &mut Option<Box<Structure>>) -> &mut Structure {
    structure.as_mut().expect("only a changing model gets here")
}

impl Coordinator {
    /// As [`start`](Self::start), for the changing model at `path`.
    pub(crate) fn start_changing(
        Network { interface, members, .. }: Network<Box<dyn Model>>,
        path: Text,
        mut executive: Executive,
        settings: Settings,
    ) -> Result<Self> {
        let matchers = settings.watch.iter().map(|it| Box::new(Settings::matcher(it)) as Matcher);
        let (matchers, wires) = (matchers.collect(), Wires::new(interface.inputs().len()));
        let empty = Network { interface, members: Vec::new(), links: Vec::new() };
        let mut coordinator = Self::start(empty, Settings { removable: true, ..settings })?;
        coordinator.early.rule_out();
        coordinator.feeds = Some(Lists::new(0, Vec::new()));
        coordinator.routes.interleaving = vec![End::BOUNDARY];
        let (name, couplings) = (executive.name.clone(), std::mem::take(&mut executive.couplings));
        let (children, by_name, vacant, added, departed) = Default::default();
        let orders = (End { member: End::BOUNDARY, port: 0 }, Vec::new());
        coordinator.structure = Some(Box::new(Structure {
            path,
            executive,
            orders,
            children,
            by_name,
            vacant,
            added,
            wires,
            departed,
            matchers,
        }));
        for member in members {
            coordinator.seat(member, Default::default());
        }
        own(&mut coordinator.structure).orders.0 =
            coordinator.end(&name, &name.join(PORT), true)?.0;
        for (ends, options) in couplings {
            coordinator.couple(&ends, options.as_deref().cloned().unwrap_or_default(), None)?;
        }
        coordinator.begin(0..coordinator.nodes.len() as u32, 0.0)?;
        Ok(coordinator)
    }

    fn structure(&self) -> &Structure {
        self.structure.as_ref().expect("only a changing model gets here")
    }

    /// Closes a cycle, and makes the changes that the executive has put out in it.
    pub(super) fn change(&mut self, time: f64) -> Result<()> {
        self.routes.senders.clear();
        self.mark_logs()?;
        let mut orders = std::mem::take(&mut own(&mut self.structure).orders.1);
        for order in orders.drain(..) {
            let changes =
                if let Value::List(all) = &order { &all[..] } else { std::slice::from_ref(&order) };
            for change in changes {
                self.obey(change, time).map_err(|error| self.refusal(change, time, error))?;
            }
        }
        let Structure { orders: (_, kept), wires, executive, .. } = own(&mut self.structure);
        *kept = orders;
        wires.sweep();
        if self.routes.reductions.have_changed() {
            // A reduction that has lost a source delivers in the next cycle.
            self.transit.next = time;
        }
        if self.ended && !executive.may_end_run {
            let error = Error::invalid("a model that it has added asks to end the run").with_help(
                "others may have run ahead of that: start with one such model beside the executive",
            );
            return Err(self.blame_executive(error, time));
        }
        Ok(())
    }

    fn obey(&mut self, change: &Value, time: f64) -> Result<()> {
        let structure = own(&mut self.structure);
        match Change::read(change, &*structure.executive.workshop)? {
            Change::Add(name, change) => {
                structure.added += 1;
                let number = structure.added;
                self.add(&name, (number, time, change))
            }
            Change::Remove(name) => {
                let (node, ..) = self.find(&self.structure().path, &name)?;
                if node == self.structure().orders.0.member {
                    return Err(Error::invalid("an executive cannot remove itself"));
                }
                self.keep_result(node, time)?;
                self.remove(node)
            }
            Change::Couple(ends, options) => self.couple(&ends, options, None).map(drop),
            Change::Decouple(ends) => self.decouple(&ends),
        }
    }

    #[cold]
    fn refusal(&self, change: &Value, time: f64, cause: Error) -> Error {
        if cause.is_from_outside() {
            return cause.without_time().at_time(time);
        }
        let change = if change.exceeds(4 << 10) { change.described() } else { change.to_string() };
        let (kind, help) = (cause.kind(), cause.help().unwrap_or_default().to_owned());
        let cause = cause.with_help("");
        let error = Error::new(kind, format!("the change {change} cannot be made\n{cause}"));
        self.blame_executive(error.with_help(help), time)
    }

    fn blame_executive(&self, error: Error, time: f64) -> Error {
        error.at_time(time).in_model(&self.paths[self.structure().orders.0.member as usize])
    }

    fn add(&mut self, name: &Text, origin: (u64, f64, Value)) -> Result<()> {
        let Structure { path, executive, by_name, .. } = own(&mut self.structure);
        if by_name.contains_key(name) {
            let error = Error::invalid(format!("there already is a model `{}`", path.join(name)));
            return Err(error.with_help("remove that first, or choose another name"));
        }
        if name.contains('#') {
            let error = Error::invalid(format!("a model that is added cannot be named `{name}`"));
            return Err(error.with_help("`#` tells apart the results of models of one name"));
        }
        if by_name.len() >= limits::MODELS {
            let error = format!("it has more models than the limit of {}", limits::MODELS);
            return Err(Error::new(ErrorKind::Limit, error));
        }
        let (number, time, change) = (origin.0, origin.1, &origin.2);
        let addition = Addition { name, change, number, time };
        let child = guard(|| Ok(executive.workshop.make(&addition)?))?.children.pop();
        let child = child.expect("a workshop makes a model, or fails");
        let member =
            child.into_member(Path::below(path, name), executive.scale, &executive.clocks)?;
        let node = self.seat(member, origin);
        self.begin(node..node + 1, time)
    }

    fn seat(&mut self, member: Member<Box<dyn Model>>, origin: (u64, f64, Value)) -> u32 {
        let (step, time) = (member.step(), origin.1);
        let (model, flags, path, interface) = fit(member, time, &self.settings);
        let Structure { children, by_name, vacant, wires, matchers, .. } = own(&mut self.structure);
        let outputs = interface.outputs();
        let node = vacant.get_mut(&outputs.len()).and_then(Vec::pop).unwrap_or_else(|| {
            self.nodes.push(Node {
                spot: self.store.add_vacancy(),
                interface: interface.clone(),
                last: time,
                streak: 0,
                first_source: wires.add_node(outputs.len()),
                inbox: self.mail.new_inbox(1),
                flags,
            });
            self.paths.push(path.clone());
            self.schedule.grow();
            self.work.extend(self.settings.profile.then_some(std::time::Duration::ZERO));
            children.push(Child::default());
            self.nodes.len() as u32 - 1
        });
        let state = &mut self.nodes[node as usize];
        if !matchers.is_empty() {
            let first = state.first_source as usize;
            self.watched.resize(self.watched.len().max(first + outputs.len()), false);
            for (watched, port) in self.watched[first..].iter_mut().zip(outputs.iter()) {
                *watched = matchers.iter().any(|matches| matches(&path, port.name()));
            }
        }
        let name = Text::from(path.rsplit('.').next().unwrap_or_default());
        (state.interface, state.last, state.flags) = (interface, time, flags | is::INTERLEAVING);
        self.store.exchange(state.spot, model);
        self.paths[node as usize] = path;
        by_name.insert(name.clone(), node);
        children[node as usize] = Child { name, origin, step };
        node
    }

    /// Breaks a child's couplings, and releases it.
    fn remove(&mut self, node: u32) -> Result<()> {
        self.isolate(node);
        self.schedule.set(node, f64::INFINITY);
        self.input_logs.forget(node);
        self.work.get_mut(node as usize).map(std::mem::take);
        let Structure { children, by_name, vacant, .. } = own(&mut self.structure);
        by_name.remove(&std::mem::take(&mut children[node as usize]).name);
        let state = &mut self.nodes[node as usize];
        vacant.entry(state.interface.outputs().len()).or_default().push(node);
        (state.flags, state.streak) = (is::VACANT, 0);
        let model = self.store.exchange(state.spot, Box::new(Vacant));
        guard(|| {
            drop(model);
            Ok(())
        })
    }
}
