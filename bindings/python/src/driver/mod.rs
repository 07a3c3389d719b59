//! Python as the driver: it builds a simulation, and Rust runs it without the GIL.

mod attendance;
mod connection;
mod coupled;
mod running;
mod scenario;
mod sender;
mod simulation;
mod simulator;
mod slot;

pub use attendance::note_failure;
pub use connection::{Connection, builtin};
pub use coupled::Coupled;
pub use scenario::Scenario;
pub use sender::Sender;
pub use simulation::Simulation;
pub use simulator::Simulator;
pub use slot::Slot;
