//! What a checkpoint says of a changing model's structure. The names of the fields are part of its format.

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::super::mail::NONE;
use super::wires::{Rank, Wire};
use super::wiring::route;
use super::{Coordinator, Structure, own};
use crate::children::Children;
use crate::coupling::SavedCoupling;
use crate::network::End;
use crate::saved::codec::malformed;
use crate::saved::{self, ByPath, SavedNetwork, Waiting};
use crate::{Error, Message, Result, Text, Value};

#[derive(Serialize, Deserialize)]
struct SavedStructure {
    /// Each with its origin, in the order in which they came.
    children: Vec<(String, (u64, f64, Value))>,
    added: u64,
    /// In the order in which they were made.
    wires: Vec<SavedWire>,
    /// What the removed models have left.
    results: Vec<(String, Value, Option<f64>)>,
    lives: Vec<(String, u32)>,
    undelivered: u64,
}

#[derive(Serialize, Deserialize)]
struct SavedWire {
    /// One that has been broken has no source, and maybe no target.
    from: Option<String>,
    to: Option<String>,
    /// The family, the number and the port of the source that it has had.
    source: (Option<(String, Option<u32>)>, String),
    options: SavedCoupling,
    /// Its position and its last value in a reduction.
    leaf: Option<(u32, Value)>,
    waiting: Waiting,
}

impl Structure {
    /// The [number](crate::executive::Addition::number) of the child in which `path` lies.
    fn number_of(&self, path: &str) -> Option<[u8; 8]> {
        let name = path.get(self.path.len()..)?.trim_start_matches('.').split('.').next()?;
        Some(self.children[*self.by_name.get(name)? as usize].origin.0.to_le_bytes())
    }

    /// Begins each log with that number, since a later model may have the same path.
    fn marked(&self, logs: &ByPath) -> ByPath {
        let mut marked = ByPath::default();
        for (path, log) in logs.iter() {
            marked.add(path, &[&self.number_of(path).unwrap_or_default()[..], log].concat());
        }
        marked
    }
}

impl Coordinator {
    /// Marks the logs that leave with this cycle's events.
    pub(super) fn mark_logs(&mut self) -> Result<()> {
        let events = self.events.iter_mut().take_while(|_| self.settings.records);
        for event in events.filter(|event| event.port.is_empty()) {
            let inputs =
                own(&mut self.structure).marked(&SavedNetwork::from_value(&event.value)?.inputs);
            event.value = SavedNetwork { inputs, ..SavedNetwork::default() }.to_value()?;
        }
        Ok(())
    }

    /// A port as a coupling names it.
    fn written(&self, end: End, is_source: bool) -> String {
        let node = self.nodes.get(end.member as usize);
        let interface = node.map_or(&self.interface, |node| &node.interface);
        let ports =
            if is_source == node.is_some() { interface.outputs() } else { interface.inputs() };
        let port = ports[end.port as usize].name();
        let child = self.structure().children.get(end.member as usize);
        child.map_or(port.into(), |child| format!("{}.{port}", child.name))
    }

    /// Completes the states of the children.
    pub(in crate::coordinator) fn with_structure(
        &self,
        saved: SavedNetwork,
    ) -> Result<SavedNetwork> {
        let structure @ Structure { children, added, wires, departed, .. } = self.structure();
        let children = children.iter().filter(|child| !child.name.is_empty());
        let mut children =
            Vec::from_iter(children.map(|it| (it.name.to_string(), it.origin.clone())));
        children.sort_by_key(|(_, origin)| origin.0);
        let mut wires = Vec::from_iter(wires.iter().filter(|(_, wire)| !wire.rank.is_result));
        wires.sort_unstable_by_key(|(_, wire)| wire.rank.number);
        let mut waiting = self.waiting_by_link();
        let wires =
            wires.into_iter().map(|(number, Wire { rank, from, to, options, check, .. })| {
                let family = rank.source.as_ref().map(|(family, copy)| (family.to_string(), *copy));
                SavedWire {
                    from: from.map(|from| self.written(from.0, true)),
                    to: to.map(|to| self.written(to.0, false)),
                    source: (family, rank.port.to_string()),
                    options: SavedCoupling::of(options),
                    leaf: check.leaf.map(|leaf| (leaf.position, self.routes.reductions.last(leaf))),
                    waiting: waiting.remove(&number).unwrap_or_default(),
                }
            });
        let times = &departed.report.remarks.result_times;
        let results = departed.report.results.iter();
        let results =
            results.map(|(path, it)| (path.to_string(), it.clone(), times.get(path).copied()));
        let mut lives =
            Vec::from_iter(departed.lives.iter().map(|(name, n)| (name.to_string(), *n)));
        lives.sort_unstable();
        let (added, undelivered) = (*added, departed.undelivered);
        let (wires, results) = (wires.collect(), results.collect());
        let whole = SavedStructure { children, added, wires, results, lives, undelivered };
        let inputs = structure.marked(&saved.inputs);
        Ok(SavedNetwork { structure: Value::bytes(saved::to_bytes(&whole)?), inputs, ..saved })
    }

    /// Takes on the structure if `saved` has one, and returns the rest with only the present children's logs.
    pub(in crate::coordinator) fn take_structure(
        &mut self,
        saved: SavedNetwork,
    ) -> Result<SavedNetwork> {
        if let Value::Bytes(bytes) = &saved.structure {
            self.rebuild(saved::from_bytes(bytes)?)?;
        }
        let mut inputs = ByPath::default();
        for (path, marked) in saved.inputs.iter() {
            let (number, log) = marked.split_first_chunk().ok_or_else(malformed)?;
            if self.structure().number_of(path) == Some(*number) {
                inputs.add(path, log);
            }
        }
        Ok(SavedNetwork { inputs, ..saved })
    }

    fn rebuild(&mut self, saved: SavedStructure) -> Result<()> {
        for wire in Vec::from_iter(self.structure().wires.by_ends.values().copied()) {
            self.cut(wire, false);
        }
        let (first, added): (Vec<_>, _) = saved.children.into_iter().partition(|it| it.1.0 == 0);
        let first = HashSet::from_iter(first.into_iter().map(|(name, _)| name));
        for node in 0..self.nodes.len() {
            if !first.contains(self.structure().children[node].name.as_str()) {
                self.remove(node as u32)?;
            }
        }
        for (name, origin) in added {
            let (time, change) = (origin.1, origin.2.clone());
            self.add(&name.into(), origin).map_err(|error| self.refusal(&change, time, error))?;
        }
        let mut parcels = Vec::new();
        for mut saved in saved.wires {
            let waiting = std::mem::take(&mut saved.waiting);
            let number = self.restore_wire(saved)?;
            own(&mut self.structure).wires.get_mut(number).under_way = waiting.len() as u32;
            parcels.extend(
                waiting.into_iter().map(|(arrival, order, it)| (order, arrival, number, it)),
            );
        }
        parcels.sort_by_key(|parcel| parcel.0);
        for (_, arrival, number, value) in parcels {
            self.transit.add(arrival, NONE, route(number), Message { port: 0, value });
        }
        let structure = own(&mut self.structure);
        structure.wires.sweep();
        (structure.added, structure.departed.undelivered) = (saved.added, saved.undelivered);
        structure.departed.lives =
            saved.lives.into_iter().map(|(name, n)| (name.into(), n)).collect();
        let report = &mut structure.departed.report;
        for (path, result, time) in saved.results {
            report.remarks.result_times.extend(time.map(|time| (path.as_str().into(), time)));
            report.results.insert(path.into(), result);
        }
        self.routes.reductions.settle().map_err(Error::invalid)
    }

    fn restore_wire(
        &mut self,
        SavedWire { from, to, source, options, leaf, .. }: SavedWire,
    ) -> Result<u32> {
        let (options, (position, last)) = (options.read()?, leaf.unzip());
        if let Some((from, to)) = from.zip(to.as_deref()) {
            let number = self.couple(&[from.into(), to.into()], options, position)?;
            let leaf = self.structure().wires.get(number).check.leaf;
            if let Some((leaf, last)) = leaf.zip(last.filter(|last| *last != Value::Null)) {
                self.routes.reductions.put(leaf, last);
            }
            return Ok(number);
        }
        let to = to.map(|to| self.end(&Text::default(), &to, false).map(|it| it.0)).transpose()?;
        let wires = &mut own(&mut self.structure).wires;
        let rank = Rank {
            is_result: false,
            source: source.0.map(|(family, copy)| (family.into(), copy)),
            port: source.1.into(),
            target_port: to.map_or(0, |to| to.port),
            number: wires.made,
        };
        wires.made += 1;
        Ok(wires.insert(Wire::plain(rank, options), None, to))
    }
}
