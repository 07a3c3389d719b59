//! The Parallel DEVS coordinator.
//!
//! A cycle has two phases. In the first, the imminent models put out their messages, which are
//! routed to their receivers. In the second, each model that is imminent or has received something
//! makes one transition and is scheduled anew. No step looks at any other model.

mod changing;
mod cycle;
mod early;
mod input_log;
mod mail;
mod part;
mod reductions;
mod remote;
mod routes;
mod saving;
mod schedule;
mod transit;

use std::sync::Arc;
use std::time::{Duration, Instant};

use changing::Structure;
use early::Early;
use input_log::InputLogs;
use mail::{Inbox, Mail};
pub(crate) use part::Part;
use routes::Routes;
use saving::Directory;
use schedule::Schedule;
use transit::Transit;

use crate::ahead::Stamp;
use crate::delegate::Composite;
use crate::error::guard;
use crate::graph::Lists;
use crate::network::{Member, Network, Path};
use crate::rescaled::Rescaled;
use crate::stage::Stage;
use crate::store::{Spot, Store};
use crate::{
    Delay, Error, ErrorKind, Event, Grid, Interface, Model, Report, Result, Settings, Text,
    TimeScale, suggest,
};

/// Runs the members of a network, one cycle at a time.
///
/// A cycle is [`compute_output`](Self::compute_output) if the coordinator is imminent, any number
/// of [`receive`](Self::receive)s before or after that, and one [`transition`](Self::transition).
pub struct Coordinator {
    interface: Arc<Interface>,
    settings: Settings,
    grid: Option<Grid>,
    nodes: Vec<Node>,
    store: Store,
    paths: Vec<Path>,
    routes: Routes,
    /// For each model, the remote models that it can send to. Absent if there are none at all.
    feeds: Option<Lists<u32>>,
    schedule: Schedule,
    mail: Mail,
    transit: Transit,
    early: Early,
    input_logs: InputLogs,
    directory: Option<Box<Directory>>,
    /// For a model with an executive, its children and couplings. It then has no routes.
    structure: Option<Box<Structure>>,
    /// The models that are imminent or have input in this cycle.
    active: Vec<u32>,
    /// A list of models for use within one phase, kept for its storage.
    scratch: Vec<u32>,
    events: Vec<Event>,
    /// By source, whether it is traced. Empty if all are.
    watched: Vec<bool>,
    /// By model, the wall time of its operations. Empty unless the run is profiled.
    work: Vec<Duration>,
    ended: bool,
    /// The time of the last cycle, and how many there have been at that time.
    instant: (f64, u64),
    transitions: u64,
    messages: u64,
}

struct Node {
    spot: Spot,
    interface: Arc<Interface>,
    last: f64,
    /// Its transitions at the time `last`.
    streak: u32,
    first_source: u32,
    inbox: Inbox,
    flags: u16,
}

/// What holds for a node throughout the run.
mod is {
    pub const REMOTE: u16 = 1;
    pub const COMPOSITE: u16 = 1 << 1;
    pub const PURE: u16 = 1 << 2;
    /// It has a link to an output of the network.
    pub const EXPORTING: u16 = 1 << 3;
    /// It has a link from an input of the network.
    pub const EXPOSED: u16 = 1 << 4;
    /// It has several links from one sender.
    pub const INTERLEAVING: u16 = 1 << 5;
    /// A reduction ends at it.
    pub const REDUCING: u16 = 1 << 6;
    /// Its inputs are kept, since it cannot save its state.
    pub const RECORDED: u16 = 1 << 7;
    /// It is a changing model, or a coupled child of one.
    pub const NESTED: u16 = 1 << 14;
    /// Its model has been removed.
    pub const VACANT: u16 = 1 << 15;
}

/// What holds for a node in the current cycle.
mod now {
    pub const ACTIVE: u16 = 1 << 8;
    pub const IMMINENT: u16 = 1 << 9;
    /// A model whose output is not known yet can send to it.
    pub const AWAITING: u16 = 1 << 10;
    /// Its host has been asked for its transition.
    pub const REQUESTED: u16 = 1 << 11;
    /// Its output was computed early.
    pub const EMITTED: u16 = 1 << 12;
    /// Its inbox is not in the order of its bags.
    pub const UNSORTED: u16 = 1 << 13;
    pub const ANY: u16 = 0x3f00;
}

impl Node {
    #[inline(always)]
    fn has(&self, flags: u16) -> bool {
        self.flags & flags != 0
    }
}

/// Runs `call`, and adds its wall time to `work` if that is being measured.
#[inline(always)]
fn timed<T>(work: Option<&mut Duration>, call: impl FnOnce() -> T) -> T {
    let started = work.map(|work| (work, Instant::now()));
    let result = call();
    if let Some((work, start)) = started {
        *work += start.elapsed();
    }
    result
}

/// Readies a member whose clock starts at `origin`. Returns it with its flags.
fn fit(
    Member { path, interface, mut model, time_scale }: Member<Box<dyn Model>>,
    origin: f64,
    settings: &Settings,
) -> (Box<dyn Model>, u16, Path, Arc<Interface>) {
    let mut flags = if interface.has_pure_output() { is::PURE } else { 0 };
    if time_scale != TimeScale::ONE || origin > 0.0 {
        model = Box::new(Rescaled::new(model, time_scale, origin));
    }
    if let Some(remote) = model.as_remote() {
        remote.configure(settings);
        flags |= is::REMOTE;
    }
    if let Some(composite) = model.as_composite() {
        composite.enclose(&path, settings);
        flags |= is::COMPOSITE | if composite.is_nested() { is::NESTED } else { 0 };
    }
    (model, flags, path, interface)
}

impl Coordinator {
    /// Hands each host its share of the network, and initializes every model at time 0.
    pub fn start(network: Network<Box<dyn Model>>, settings: Settings) -> Result<Self> {
        let grid = settings.resolution.map(Grid::new).transpose()?;
        for (length, _) in
            network.links.iter().flat_map(|link| &link.delay).flat_map(Delay::couplings)
        {
            Delay::check_resolution(length, settings.resolution)?;
        }
        let network = crate::partition::gather(network, &settings)?;
        let (routes, firsts) = Routes::new(&network, grid.as_ref());
        let early = Early::new(&network);
        let watched = routes::watched(&network, &settings.watch);
        let Network { interface, mut members, links } = network;
        let mut store = Store::default();
        let mut paths = Vec::with_capacity(members.len());
        let mut nodes = Vec::with_capacity(members.len());
        let (mut mail, mut rooms) = (Mail::default(), vec![0; members.len()]);
        for link in &links {
            rooms.get_mut(link.to.member as usize).into_iter().for_each(|room| *room += 1);
            if let Some(Stage::Label(label)) = link.stages().last()
                && let Some(member) = members.get_mut(link.to.member as usize)
            {
                member.model.expect_inputs_by(label.by);
            }
        }
        for ((member, first_source), room) in members.into_iter().zip(firsts).zip(rooms) {
            let (model, flags, path, interface) = fit(member, 0.0, &settings);
            let (spot, inbox) = (model.move_into(&mut store), mail.new_inbox(room));
            nodes.push(Node { spot, interface, last: 0.0, streak: 0, first_source, inbox, flags });
            paths.push(path);
        }
        for link in &links {
            if link.to.is_boundary() {
                nodes[link.from.member as usize].flags |= is::EXPORTING;
            } else if link.from.is_boundary() {
                nodes[link.to.member as usize].flags |= is::EXPOSED;
            }
        }
        let interleaving = routes.interleaving.iter().map(|&member| (member, is::INTERLEAVING));
        let reducing = routes.reductions.receivers().map(|member| (member, is::REDUCING));
        for (receiver, flag) in interleaving.chain(reducing) {
            if let Some(node) = nodes.get_mut(receiver as usize) {
                node.flags |= flag;
            }
        }
        let mut coordinator = Self {
            feeds: remote::feeds(&nodes, &links),
            schedule: Schedule::new(nodes.len()),
            mail,
            transit: Transit::default(),
            input_logs: InputLogs::default(),
            directory: None,
            structure: None,
            active: Vec::with_capacity(nodes.len()),
            scratch: Vec::new(),
            events: Vec::new(),
            watched,
            work: vec![Duration::ZERO; if settings.profile { nodes.len() } else { 0 }],
            ended: false,
            instant: (0.0, 0),
            transitions: 0,
            messages: 0,
            interface,
            settings,
            grid,
            nodes,
            store,
            paths,
            routes,
            early,
        };
        coordinator.begin(0..coordinator.nodes.len() as u32, 0.0)?;
        Ok(coordinator)
    }

    /// The ports of the network.
    pub fn interface(&self) -> &Arc<Interface> {
        &self.interface
    }

    /// `time` at the run's resolution, but not before `now`.
    #[inline]
    pub fn round(&self, time: f64, now: f64) -> f64 {
        self.grid.as_ref().map_or(time, |grid| grid.nearest(time).max(now))
    }

    /// How far rounding may have put the time ahead of a model's own.
    #[inline]
    fn slack(&self) -> f64 {
        self.settings.resolution.unwrap_or(0.0)
    }

    /// The time of the last cycle: tL.
    pub fn last_time(&self) -> f64 {
        self.instant.0
    }

    /// Between cycles, the time of the next event: tN.
    #[inline]
    pub fn next_time(&self) -> f64 {
        let (event, arrival) = (self.schedule.next(), self.transit.next);
        if arrival < event { arrival } else { event }
    }

    /// The member at this position, if it stands for other models.
    pub(crate) fn composite(&mut self, node: u32) -> Option<&mut dyn Composite> {
        self.store.model(self.nodes[node as usize].spot).as_composite()
    }

    /// The time of a member's next event.
    pub(crate) fn time_of(&self, node: u32) -> f64 {
        self.schedule.time_of(node)
    }

    /// Takes a member back that has run ahead, up to a cycle at `last`.
    pub(crate) fn take_back(&mut self, node: u32, last: f64, next: f64, ended: bool) {
        let state = &mut self.nodes[node as usize];
        (state.last, state.streak, self.ended) = (last, 1, self.ended || ended);
        self.schedule.set(node, next);
    }

    /// Notes that the last cycle had this stamp, whoever has run it.
    pub(crate) fn set_last(&mut self, last: Stamp) {
        self.instant = (last.time(), last.cycle.saturating_add(1));
    }

    /// Adds to the counts what has happened before a checkpoint.
    pub(crate) fn add_counts(&mut self, transitions: u64, messages: u64) {
        self.transitions += transitions;
        self.messages += messages;
    }

    /// Whether a model has asked for the run to end.
    #[inline]
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// The traced events that nobody has taken yet, in no particular order between models. One with
    /// no port holds recorded inputs.
    pub fn events(&mut self) -> &mut Vec<Event> {
        &mut self.events
    }

    /// Adds every model's result at `time`, and the counts.
    pub fn report(&mut self, time: f64, report: &mut Report) -> Result<()> {
        report.transitions += self.transitions;
        report.messages += self.messages;
        match self.structure {
            Some(_) => self.report_children(time, report),
            None => (0..self.nodes.len()).try_for_each(|node| self.report_on(node, time, report)),
        }
    }

    fn report_on(&mut self, position: usize, time: f64, report: &mut Report) -> Result<()> {
        if let Some(&work) =
            self.work.get(position).filter(|_| !self.nodes[position].has(is::COMPOSITE))
        {
            let (path, host) = (self.paths[position].text(), self.remote(position as u32));
            report.remarks.hosts.extend(host.map(|it| (path.clone(), it.host().into())));
            report.work.insert(path, work);
        }
        let model = self.store.model(self.nodes[position].spot);
        let result = guard(|| match model.as_composite() {
            Some(composite) => Ok(composite.report(time, report).map(|()| None)?),
            None if report.remarks_only => Ok(None),
            None => {
                let result = model.result(time)?;
                result.iter().try_for_each(crate::Value::check_limits)?;
                Ok(result)
            }
        });
        let result = result.map_err(|e| self.blame(position as u32, "result", time, e))?;
        report.results.extend(result.map(|value| (self.paths[position].text(), value)));
        self.store.model(self.nodes[position].spot).remark(&self.paths[position], time, report);
        Ok(())
    }

    /// Adds the models that made several transitions at `time`, and how many.
    pub fn restless(&mut self, time: f64, models: &mut Vec<(Text, u64)>) -> Result<()> {
        for (node, path) in self.nodes.iter().zip(&self.paths) {
            if node.last == time && node.streak > 1 {
                match self.store.model(node.spot).as_composite() {
                    Some(composite) => composite.restless(time, models)?,
                    None => models.push((path.text(), node.streak.into())),
                }
            }
        }
        Ok(())
    }

    /// The error for a loop in which time does not advance.
    #[cold]
    fn stuck(&mut self, time: f64) -> Error {
        let mut models = Vec::new();
        if let Err(error) = self.restless(time, &mut models) {
            return error;
        }
        // Models that acted a few times at this instant and then fell quiet are not in the loop.
        let most = models.iter().map(|model| model.1).max().unwrap_or(0);
        models.retain(|model| model.1 * 10 >= most);
        models.sort();
        let limit = self.settings.max_cycles_per_instant;
        let mut message = format!("time has not advanced for {limit} cycles");
        if !models.is_empty() {
            let names = suggest::list(models.iter().map(|model| model.0.as_str()));
            message += &format!("\nin the loop: {names}");
        }
        Error::new(ErrorKind::Limit, message).at_time(time).with_help(
            "give one model in the loop a time advance above zero, \
             or raise `max_cycles_per_instant` if the loop does end",
        )
    }

    #[cold]
    fn blame(&self, node: u32, operation: &str, time: f64, error: Error) -> Error {
        let error = error.at_time(time);
        // A composite's own coordinator has named the model inside.
        if self.nodes[node as usize].has(is::COMPOSITE) {
            return error;
        }
        error.in_operation(operation).in_model(&self.paths[node as usize])
    }
}
