//! The transitions of the models that cannot save their state, written down and made again.
//!
//! An entry is the kind of transition, its time, its bags, a digest of the output before it, and the
//! time of the next event. The logs leave as an event of the cycle in which they have grown large, so
//! they reach the run as the trace does, and a host needs no disk.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::{Coordinator, is};
use crate::bag::Delivery;
use crate::error::guard;
use crate::saved::codec::{Reader, malformed, write_count, write_value};
use crate::saved::{ByPath, SavedNetwork};
use crate::{Error, ErrorKind, Event, Inputs, Interface, Message, Outputs, Result};
use crate::{Transition, envelope};

const INTERNAL: u8 = 0;
const EXTERNAL: u8 = 1;
const CONFLUENT: u8 = 2;

/// So much may gather before it leaves.
const BATCH_BYTES: usize = 128 << 10;

#[derive(Default)]
pub(super) struct InputLogs {
    /// By model. Empty unless the run records.
    logs: Vec<Log>,
    /// The models whose logs hold anything, and how much.
    filled: Vec<u32>,
    bytes: usize,
    /// The emptied buffers of the last batch.
    spare: Vec<Vec<u8>>,
    scratch: Vec<u8>,
}

#[derive(Default)]
struct Log {
    entries: Vec<u8>,
    /// The length of the whole ones.
    closed: usize,
    is_listed: bool,
    /// The digest of this cycle's output.
    output: u32,
}

impl InputLogs {
    /// Drops what a model that has been removed has left.
    pub fn forget(&mut self, node: u32) {
        if let Some(log) = self.logs.get_mut(node as usize) {
            self.bytes -= std::mem::take(&mut log.closed);
            log.entries.clear();
        }
    }

    /// The digest of the plain values, since the form of an object depends on its process.
    fn digest(&mut self, interface: &Interface, messages: &[Message]) -> Result<u32> {
        self.scratch.clear();
        for Message { port, value } in messages {
            let plain = interface.outputs()[*port].exact.then(|| envelope::open(value)).flatten();
            write_count(&mut self.scratch, *port as u64);
            write_value(&mut self.scratch, plain.as_ref().unwrap_or(value))?;
        }
        Ok(xxh3_64(&self.scratch) as u32)
    }

    pub fn note_output(
        &mut self,
        node: u32,
        interface: &Interface,
        sent: &[Message],
    ) -> Result<()> {
        self.logs[node as usize].output = self.digest(interface, sent)?;
        Ok(())
    }

    pub fn open_entry(&mut self, node: u32, time: f64, transition: Transition<'_>) -> Result<()> {
        let out = &mut self.logs[node as usize].entries;
        if out.capacity() == 0 {
            *out = self.spare.pop().unwrap_or_default();
        }
        let (kind, inputs) = match transition {
            Transition::External(_, inputs) => (EXTERNAL, Some(inputs)),
            Transition::Confluent(inputs) => (CONFLUENT, Some(inputs)),
            _ => (INTERNAL, None),
        };
        out.push(kind);
        out.extend_from_slice(&time.to_le_bytes());
        let Some(Inputs { deliveries, messages, senders, .. }) = inputs else { return Ok(()) };
        write_count(out, deliveries.len() as u64);
        for delivery in *deliveries {
            // These three give the order across ports.
            let (rank, sent) = (delivery.rank(), delivery.sent());
            let sender = senders.get(rank as usize).copied().unwrap_or(rank);
            [delivery.port() as u32, rank, sender, sent]
                .into_iter()
                .for_each(|number| write_count(out, number.into()));
            write_value(out, &messages[delivery.message()].value)?;
        }
        Ok(())
    }
}

/// The bags of one entry.
#[derive(Default)]
struct Bags {
    deliveries: Vec<Delivery>,
    messages: Vec<Message>,
    senders: Vec<u32>,
}

impl Bags {
    fn read(entry: &mut Reader<'_>, interface: &Interface) -> Result<Self> {
        let mut bags = Self::default();
        let ways: Vec<_> = entry.items(|entry| {
            let mut number = || entry.count().map(|number| number as u32);
            let (port, rank, sender, sent) = (number()?, number()?, number()?, number()?);
            interface.inputs().get(port as usize).ok_or_else(malformed)?;
            bags.messages.push(Message { port: port as usize, value: entry.value()? });
            Ok((port, (rank, sender), sent))
        })?;
        let mut links = Vec::from_iter(ways.iter().map(|way| way.1));
        links.sort_unstable();
        links.dedup();
        for (position, (port, link, sent)) in ways.into_iter().enumerate() {
            let rank = links.partition_point(|&other| other < link) as u32;
            bags.deliveries.push(Delivery::new(port, rank, sent as usize, position));
        }
        bags.senders.extend(links.into_iter().map(|link| link.1));
        Ok(bags)
    }
}

/// The error of a model that has done `otherwise` when it was given its inputs again.
pub(super) fn not_the_same(otherwise: &str) -> Error {
    let message = format!("it has not come back the same from its recorded inputs: {otherwise}");
    Error::new(ErrorKind::Model, message).with_help(
        "has its code or a file that it reads changed? If it draws random numbers, the run needs a \
         `seed` from its start; if it cannot repeat itself, the model needs `save` and `restore`",
    )
}

impl Coordinator {
    /// Ends the entry of a model that has made its transition.
    pub(super) fn close_entry(&mut self, node: u32) {
        let InputLogs { logs, filled, bytes, .. } = &mut self.input_logs;
        let Log { entries, closed, is_listed, output } = &mut logs[node as usize];
        entries.extend_from_slice(&std::mem::take(output).to_le_bytes());
        entries.extend_from_slice(&self.schedule.time_of(node).to_le_bytes());
        filled.extend((!std::mem::replace(is_listed, true)).then_some(node));
        *bytes += entries.len() - std::mem::replace(closed, entries.len());
    }

    /// At the end of a cycle.
    #[inline]
    pub(super) fn pass_on_logs(&mut self, time: f64) -> Result<()> {
        if self.input_logs.bytes >= BATCH_BYTES {
            let batch = SavedNetwork { inputs: self.take_logs(), ..SavedNetwork::default() };
            self.events.push(Event::new(time, "", "", batch.to_value()?));
        }
        Ok(())
    }

    pub(super) fn take_logs(&mut self) -> ByPath {
        let InputLogs { logs, filled, bytes, spare, .. } = &mut self.input_logs;
        let mut batch = ByPath::default();
        *bytes = 0;
        spare.clear();
        for node in filled.drain(..).rev() {
            let mut entries = std::mem::take(&mut logs[node as usize]).entries;
            if !entries.is_empty() {
                batch.add(&self.paths[node as usize], &entries);
            }
            if entries.capacity() <= 4 * entries.len() {
                entries.clear();
                spare.push(entries);
            }
        }
        batch
    }

    /// Has a model make the transitions in a part of its log. What it puts out goes nowhere.
    pub(super) fn replay(&mut self, node: u32, log: &[u8]) -> Result<()> {
        let mut log = Reader(log);
        while let Ok([kind]) = log.fixed() {
            let time = log.float()?;
            let otherwise = match self.replay_entry(node, kind, time, &mut log) {
                Ok(None) => continue,
                Ok(Some(otherwise)) => otherwise,
                Err(error) if error.is_from_outside() => return Err(error),
                Err(error) => format!("it has failed\n{}", error.message()),
            };
            return Err(not_the_same(&format!("at t = {time}, {otherwise}")));
        }
        if let Some(composite) = self.composite(node) {
            composite.drain_events(&mut Vec::new());
        }
        Ok(())
    }

    /// Returns what it has done otherwise than before.
    fn replay_entry(
        &mut self,
        node: u32,
        kind: u8,
        time: f64,
        entry: &mut Reader<'_>,
    ) -> Result<Option<String>> {
        let (slack, due) = (self.slack(), self.schedule.time_of(node));
        let state = &mut self.nodes[node as usize];
        let (model, interface) = (self.store.model(state.spot), &*state.interface);
        let bags = if kind == INTERNAL { Bags::default() } else { Bags::read(entry, interface)? };
        let (output, next) = (u32::from_le_bytes(entry.fixed()?), entry.float()?);
        if !(if kind == EXTERNAL { (state.last..due).contains(&time) } else { due == time }) {
            return Ok(Some(format!("its next event is at t = {due}")));
        }
        if kind != EXTERNAL {
            let mut sent = Vec::new();
            guard(|| model.output(&mut Outputs::new(time, interface, &mut sent)))?;
            if self.input_logs.digest(interface, &sent)? != output {
                return Ok(Some("it has put out other messages".into()));
            }
        }
        let Bags { deliveries, messages, senders } = &bags;
        let inputs = Inputs { time, interface, deliveries, messages, senders };
        let transition = match kind {
            INTERNAL => Transition::Internal(time),
            EXTERNAL => Transition::External(time - state.last, &inputs),
            _ => Transition::Confluent(&inputs),
        };
        let planned = guard(|| model.transit(transition, time, slack, &mut self.ended))?;
        state.last = time;
        self.reschedule(node, time, planned);
        let planned = self.schedule.time_of(node);
        Ok((planned != next)
            .then(|| format!("it has planned its next event for t = {planned}, not {next}")))
    }

    /// Finds out which models need a log, by asking each for its state.
    pub(super) fn start_logs(&mut self, nodes: Range<u32>) -> Result<()> {
        self.input_logs.logs.resize_with(self.nodes.len(), Log::default);
        for node in nodes {
            if !self.is_share(node)
                && !self.nodes[node as usize].has(is::NESTED)
                && self.state_of(node)?.is_none()
            {
                self.nodes[node as usize].flags |= is::RECORDED;
            }
        }
        Ok(())
    }
}
