//! A coordinator's state, gathered from its models and shares, and handed out to them again.

use foldhash::HashMap;

use super::input_log::not_the_same;
use super::mail::NONE;
use super::routes::{Check, Route};
use super::{Coordinator, is};
use crate::error::guard;
use crate::model::outlook;
use crate::saved::{SavedModel, SavedNetwork, Waiting};
use crate::{Error, ErrorKind, Message, Result, Text, Value};

/// Who holds each part of the state under this placement, while it is being restored.
#[derive(Default)]
pub(super) struct Directory {
    /// The model or nested network itself, or the share that it is in.
    models: HashMap<Text, u32>,
    delays: HashMap<u32, Holder>,
    reductions: HashMap<u32, Holder>,
}

#[derive(Clone, Copy)]
enum Holder {
    Share(u32),
    /// A route of this coordinator, with its sender and that one's port.
    Route(u32, usize, Route),
}

fn missing(what: &str) -> Error {
    Error::invalid(format!("the saved state has {what}, which the network does not have"))
}

impl Coordinator {
    /// Whether a member is some of this network's models, and not a model in its own right.
    pub(super) fn is_share(&self, node: u32) -> bool {
        self.nodes[node as usize].flags & (is::COMPOSITE | is::NESTED) == is::COMPOSITE
            && self.paths[node as usize].is_empty()
    }

    pub(super) fn state_of(&mut self, node: u32) -> Result<Option<Value>> {
        let model = self.store.model(self.nodes[node as usize].spot);
        let state = guard(|| match model.as_remote() {
            Some(remote) => Ok(remote.save()?),
            None => model.save(),
        });
        state.map_err(|error| self.blame(node, "save", self.instant.0, error))
    }

    /// The routes that hold messages or a last value, each with its sender and that one's port.
    fn stateful_routes(&self) -> impl Iterator<Item = (u32, usize, Route, &Check)> {
        let own = (NONE, 0, self.interface.inputs().len());
        let members = (0..).zip(&self.nodes);
        let members = members.map(|(at, it)| (at, it.first_source, it.interface.outputs().len()));
        members.chain([own]).take_while(|_| self.structure.is_none()).flat_map(
            move |(sender, first, ports)| {
                (0..ports).flat_map(move |port| {
                    self.routes.by_source.get(first as usize + port).iter().filter_map(
                        move |&route| {
                            Some((
                                sender,
                                port,
                                route,
                                self.routes.checks.get(route.checks as usize)?,
                            ))
                        },
                    )
                })
            },
        )
    }

    /// Between cycles, the state of every model and link, and what is left of the input logs.
    pub(crate) fn save(&mut self) -> Result<SavedNetwork> {
        let (instant, inputs) = (Some(self.instant), self.take_logs());
        let mut saved =
            SavedNetwork { instant, ended: self.ended, inputs, ..SavedNetwork::default() };
        let mut bytes = Vec::new();
        for node in 0..self.nodes.len() as u32 {
            let state = match self.nodes[node as usize].has(is::RECORDED) {
                _ if self.nodes[node as usize].has(is::VACANT) => continue,
                true => None,
                false => match self.state_of(node)? {
                    Some(share) if self.is_share(node) => {
                        saved.absorb(SavedNetwork::from_value(&share)?);
                        continue;
                    }
                    Some(nested) if self.nodes[node as usize].has(is::NESTED) => {
                        let mut nested = SavedNetwork::from_value(&nested)?;
                        saved.inputs.append(&std::mem::take(&mut nested.inputs));
                        saved.nested.push((self.paths[node as usize].to_string(), nested));
                        continue;
                    }
                    None if self.settings.records => return Err(self.stopped_saving(node)),
                    state => state,
                },
            };
            let (last, next) = (self.nodes[node as usize].last, self.schedule.time_of(node));
            bytes.clear();
            let written = SavedModel { last, next, state }.write(&mut bytes);
            written.map_err(|error| self.blame(node, "save", self.instant.0, error))?;
            saved.models.add(&self.paths[node as usize], &bytes);
        }
        if self.structure.is_some() {
            return self.with_structure(saved);
        }
        let mut waiting = self.waiting_by_link();
        for (.., check) in self.stateful_routes() {
            let (number, reductions) = (check.number, &self.routes.reductions);
            saved
                .delays
                .extend(check.delay.map(|_| (number, waiting.remove(&number).unwrap_or_default())));
            saved.reductions.extend(check.leaf.map(|leaf| (number, reductions.last(leaf))));
        }
        Ok(saved)
    }

    #[cold]
    fn stopped_saving(&self, node: u32) -> Error {
        let error =
            Error::new(ErrorKind::Model, "it has no state to give, though it had one at its start");
        let error = error.with_help("a model saves its state always or never");
        self.blame(node, "save", self.instant.0, error)
    }

    /// After initialization, plays recorded inputs to the models, and then takes on a state if there
    /// is one. Hosts do their shares of that at the same time.
    pub(crate) fn restore(&mut self, saved: SavedNetwork, time: f64) -> Result<()> {
        let saved = if self.structure.is_some() { self.take_structure(saved)? } else { saved };
        let directory = self.directory.take().map_or_else(|| self.survey(), Ok)?;
        let SavedNetwork { instant, ended, models, delays, reductions, inputs, nested, .. } = saved;
        self.ended |= ended;
        let mut shares = Shares(HashMap::default(), instant);
        let find = |path: &str| {
            // A model within a nested network is found by the path of that.
            let above = path.rmatch_indices('.').map(|(dot, _)| &path[..dot]);
            let found =
                [path].into_iter().chain(above).chain([""]).find_map(|it| directory.models.get(it));
            found.copied().ok_or_else(|| missing(&format!("a model `{path}`")))
        };
        for (path, network) in nested {
            match find(&path)? {
                node if self.is_share(node) => shares.of(node).nested.push((path, network)),
                node => _ = shares.0.insert(node, network),
            }
        }
        let (mut logs, mut own) = (Vec::new(), Vec::new());
        for (path, log) in inputs.iter() {
            match find(path)? {
                node if self.is_share(node) || self.nodes[node as usize].has(is::NESTED) => {
                    shares.of(node).inputs.add(path, log)
                }
                node => logs.push((node, log)),
            }
        }
        for (path, model) in models.iter() {
            match find(path)? {
                node if self.is_share(node) => shares.of(node).models.add(path, model),
                node => own.push((node, model)),
            }
        }
        self.restore_delays(delays, &directory, &mut shares)?;
        self.restore_reductions(reductions, &directory, &mut shares)?;

        let last = instant.unwrap_or_default().0;
        let mut states = Vec::new();
        for (node, share) in shares.0 {
            states.push((node, share.to_value()?));
        }
        // Those of this process come first, so that they work while the hosts do.
        states.sort_by_key(|&(node, _)| (self.nodes[node as usize].has(is::REMOTE), node));
        for (node, state) in &states {
            self.request_restore(*node, state, last)?;
        }
        for (node, log) in &logs {
            self.replay(*node, log).map_err(|error| self.blame(*node, "restore", time, error))?;
        }
        for (node, model) in own {
            self.restore_model(node, model).map_err(|it| self.blame(node, "restore", time, it))?;
        }
        for (node, state) in &states {
            self.conclude_restore(*node, state, last).map_err(|error| error.at_time(time))?;
        }
        self.early.forget();
        match instant {
            Some(instant) => self.instant = instant,
            None => self.directory = Some(directory),
        }
        Ok(())
    }

    /// A share tells what it holds by saving.
    fn survey(&mut self) -> Result<Box<Directory>> {
        let mut directory = Box::<Directory>::default();
        for node in 0..self.nodes.len() as u32 {
            if !self.is_share(node) {
                let is_there = !self.nodes[node as usize].has(is::VACANT);
                directory.models.extend(is_there.then(|| (self.paths[node as usize].text(), node)));
                continue;
            }
            let state = self.state_of(node)?.ok_or_else(|| missing("a host that saves"))?;
            let SavedNetwork { models, delays, reductions, nested, .. } =
                SavedNetwork::from_value(&state)?;
            directory.models.extend(nested.iter().map(|(path, _)| (path.as_str().into(), node)));
            directory.models.extend(models.iter().map(|(path, _)| (path.into(), node)));
            directory.delays.extend(delays.iter().map(|link| (link.0, Holder::Share(node))));
            directory
                .reductions
                .extend(reductions.iter().map(|link| (link.0, Holder::Share(node))));
        }
        for (sender, port, route, check) in self.stateful_routes() {
            let entry = (check.number, Holder::Route(sender, port, route));
            directory.delays.extend(check.delay.map(|_| entry));
            directory.reductions.extend(check.leaf.map(|_| entry));
        }
        Ok(directory)
    }

    fn restore_delays(
        &mut self,
        delays: Vec<(u32, Waiting)>,
        directory: &Directory,
        shares: &mut Shares,
    ) -> Result<()> {
        let mut own = Vec::new();
        for (number, waiting) in delays {
            match *directory.delays.get(&number).ok_or_else(|| missing("a delay"))? {
                Holder::Share(node) => shares.of(node).delays.push((number, waiting)),
                Holder::Route(sender, port, route) => {
                    own.extend(waiting.into_iter().map(|(arrival, order, value)| {
                        (order, arrival, sender, route, Message { port, value })
                    }));
                }
            }
        }
        // The order counts only among the links to one model, which are never held apart.
        own.sort_by_key(|parcel| parcel.0);
        for (_, arrival, sender, route, message) in own {
            self.transit.add(arrival, sender, route, message);
        }
        Ok(())
    }

    fn restore_reductions(
        &mut self,
        reductions: Vec<(u32, Value)>,
        directory: &Directory,
        shares: &mut Shares,
    ) -> Result<()> {
        for (number, last) in reductions.into_iter().filter(|link| link.1 != Value::Null) {
            match *directory.reductions.get(&number).ok_or_else(|| missing("a reduction"))? {
                Holder::Share(node) => shares.of(node).reductions.push((number, last)),
                Holder::Route(.., route) => {
                    let leaf = self.routes.checks[route.checks as usize].leaf;
                    self.routes.reductions.put(leaf.expect("it is listed for its leaf"), last);
                }
            }
        }
        self.routes.reductions.settle().map_err(Error::invalid)
    }

    fn restore_model(&mut self, node: u32, saved: &[u8]) -> Result<()> {
        let SavedModel { last, next, state } = SavedModel::read(saved)?;
        if let Some(state) = &state {
            self.request_restore(node, state, last)?;
            self.conclude_restore(node, state, last)?;
        }
        let planned = self.schedule.time_of(node);
        let otherwise = || format!("its next event is at t = {planned}, not {next}");
        match state {
            _ if planned == next => Ok(()),
            Some(_) => Err(Error::new(ErrorKind::Model, otherwise())
                .with_help("`save` and `restore` have left out a part of its state")),
            None => Err(not_the_same(&otherwise())),
        }
    }

    fn request_restore(&mut self, node: u32, state: &Value, last: f64) -> Result<()> {
        let Some(remote) = self.remote(node) else { return Ok(()) };
        remote.request_restore(state, last)?;
        remote.flush()
    }

    fn conclude_restore(&mut self, node: u32, state: &Value, last: f64) -> Result<()> {
        let model = self.store.model(self.nodes[node as usize].spot);
        let next = guard(|| {
            match model.as_remote() {
                Some(remote) => remote.await_restore()?,
                None => model.restore(state)?,
            }
            outlook(model, last, f64::INFINITY, &mut self.ended)
        })?;
        self.nodes[node as usize].last = last;
        self.reschedule(node, last, next);
        Ok(())
    }
}

/// What goes to each share, and the instant that all of them are told.
struct Shares(HashMap<u32, SavedNetwork>, Option<(f64, u64)>);

impl Shares {
    fn of(&mut self, node: u32) -> &mut SavedNetwork {
        self.0.entry(node).or_insert_with(|| SavedNetwork { instant: self.1, ..<_>::default() })
    }
}
