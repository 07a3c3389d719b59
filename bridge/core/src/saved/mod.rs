//! A simulation's state between two instants, in a form that says nothing of placement.
//!
//! Models are known by their paths, and links by their [numbers](crate::network::Link::number). The
//! names of the fields are part of the format of a checkpoint.

mod by_path;
pub(crate) mod codec;
mod description;

pub use by_path::ByPath;
pub use codec::write_value;
pub use description::describe_ports;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Result, Value};

/// Anything that serde can convert, as bytes.
pub fn to_bytes(content: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write_value(&mut bytes, &Value::encode(content)?).map(|()| bytes)
}

/// The way back from [`write_value`].
pub fn read_value(bytes: &[u8]) -> Result<Value> {
    codec::Reader(bytes).value()
}

/// The way back from [`to_bytes`].
pub fn from_bytes<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    read_value(bytes)?.decode()
}

/// The state of a [`Simulation`](crate::Simulation).
#[derive(Clone, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each is what the simulation or its report calls so")]
pub struct SavedSimulation {
    pub time: f64,
    pub cycles: u64,
    pub transitions: u64,
    pub messages: u64,
    /// The top model's inputs that have yet to arrive: their times, ports and values.
    pub injected: Vec<(f64, String, Value)>,
    pub(crate) network: SavedNetwork,
}

impl SavedSimulation {
    /// The paths of the models that are brought back from their inputs.
    pub fn replayed(&self) -> impl Iterator<Item = &str> {
        self.network.replayed()
    }
}

/// The messages on their way: when each arrives, and its place in the order of sending.
pub(crate) type Waiting = Vec<(f64, u64, Value)>;

/// The state of a network or of a share of it, or else some of its models' recorded inputs.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SavedNetwork {
    /// The time of the last cycle, and how many there have been at that time. Inputs alone have none.
    pub instant: Option<(f64, u64)>,
    /// Whether a model has ended the run. Its state may no longer say so after that instant.
    pub ended: bool,
    /// For a scenario that is one model of another, what it is made of.
    pub description: Value,
    /// Each is an encoded [`SavedModel`].
    pub models: ByPath,
    /// By link.
    pub delays: Vec<(u32, Waiting)>,
    /// By link, its last value in a reduction, or null.
    pub reductions: Vec<(u32, Value)>,
    /// By path, the next part of a model's input log.
    pub inputs: ByPath,
    /// By path, the changing models and their coupled children.
    #[serde(default)]
    pub nested: Vec<(String, SavedNetwork)>,
    /// For a changing model, what it is made of by now.
    #[serde(default)]
    pub structure: Value,
    /// For one that has started later than its parent, how their times relate.
    #[serde(default)]
    pub clock: Value,
}

impl SavedNetwork {
    pub fn to_value(&self) -> Result<Value> {
        to_bytes(self).map(Value::bytes)
    }

    pub fn from_value(value: &Value) -> Result<Self> {
        if let Value::Bytes(bytes) = value { from_bytes(bytes) } else { Err(codec::malformed()) }
    }

    pub fn absorb(&mut self, mut share: Self) {
        self.models.append(&share.models);
        self.delays.append(&mut share.delays);
        self.reductions.append(&mut share.reductions);
        self.inputs.append(&share.inputs);
        self.nested.append(&mut share.nested);
    }

    /// Takes out the structures, which have to stand before anything else is restored.
    pub fn take_structures(&mut self) -> Self {
        let nested = self.nested.iter_mut().map(|(path, it)| (path.clone(), it.take_structures()));
        let (nested, structure) = (nested.collect(), std::mem::take(&mut self.structure));
        Self { nested, structure, ..Self::default() }
    }

    pub fn replayed(&self) -> Box<dyn Iterator<Item = &str> + '_> {
        let own = self.models.iter().filter_map(|(path, it)| (it.len() == TIMES).then_some(path));
        Box::new(own.chain(self.nested.iter().flat_map(|(_, nested)| nested.replayed())))
    }
}

pub(crate) struct SavedModel {
    /// The times of its last transition and next event.
    pub last: f64,
    pub next: f64,
    /// None if it comes back from its inputs.
    pub state: Option<Value>,
}

/// The bytes of the two times, after which comes the state.
const TIMES: usize = 2 * size_of::<f64>();

impl SavedModel {
    pub fn write(&self, out: &mut Vec<u8>) -> Result<()> {
        [self.last, self.next].iter().for_each(|time| out.extend_from_slice(&time.to_le_bytes()));
        self.state.iter().try_for_each(|state| write_value(out, state))
    }

    pub fn read(bytes: &[u8]) -> Result<Self> {
        let mut rest = codec::Reader(bytes);
        let (last, next) = (rest.float()?, rest.float()?);
        Ok(Self { last, next, state: (bytes.len() > TIMES).then(|| rest.value()).transpose()? })
    }
}
