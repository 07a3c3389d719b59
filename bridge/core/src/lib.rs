//! The heart of sambridge: the model trait, values, ports, coupled models and the Parallel DEVS
//! coordinator. It does no I/O and has nothing asynchronous.
//!
//! Programs use it through the `sambridge` crate. What that crate does not export is shared only
//! among sambridge's own crates, and may change in any release.

mod adapter;
pub mod ahead;
mod bag;
mod catalogue;
mod children;
mod coordinator;
mod coupled;
mod coupling;
mod delay;
pub mod delegate;
pub mod ends;
pub mod envelope;
mod error;
pub mod executive;
mod flatten;
pub mod graph;
pub mod limits;
mod model;
pub mod network;
mod order;
mod params;
mod partition;
mod port;
mod promise;
pub mod release;
mod remarks;
mod report;
mod rescaled;
pub mod saved;
mod settings;
mod simulation;
mod simulator;
pub mod stage;
mod store;
pub mod suggest;
mod time;
mod types;
pub mod units;
mod value;

pub use adapter::CoupledAdapter;
pub use bag::{Inputs, Message, Outputs, PortKey};
pub use bytes::Bytes;
pub use catalogue::{Catalogue, ModelType, TypeInfo};
pub use coupled::{Component, Coupled};
pub use coupling::{Coupling, Reduce};
pub use delay::Delay;
pub use error::{Error, ErrorKind, Fault, Result};
pub use model::{BAD_ADVANCE, Model, Transition, cannot_restore};
pub use params::{Param, Params};
pub use port::{Interface, Port, Ports};
pub use promise::{Promise, Timing};
pub use remarks::{Draw, Remarks};
pub use report::{Event, Report};
pub use rescaled::TimeScale;
pub use settings::Settings;
pub use simulation::{Cycle, Simulation};
pub use simulator::Simulator;
pub use time::{Grid, advance_between};
pub use types::{NamedTypes, Type};
pub use value::{Array, Date, Element, Number, Packed, Plain, Record, Rows, Scalar, Text, Value};
