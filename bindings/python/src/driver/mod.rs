//! Python as the driver: it builds a simulation, and Rust runs it without the GIL.

mod checkpoint;
mod connection;
mod coupled;
mod scenario;
mod sender;
mod signals;
mod simulation;
mod simulator;
mod slot;
mod sweep;

pub use checkpoint::Checkpoint;
pub use connection::{Connection, builtin};
pub use coupled::Coupled;
pub use scenario::Scenario;
pub use sender::Sender;
pub use signals::note_failure;
pub use simulation::Simulation;
pub use simulator::Simulator;
pub use slot::Slot;
pub use sweep::{Sweep, run_batch};
