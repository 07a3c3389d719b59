//! Runs simulation models from different languages and engines as one Parallel DEVS simulation, in
//! one process, many processes or a cluster. Where a model runs never changes a result.
//!
//! # A model
//!
//! Everything is a [`Model`] with six operations, two of which have defaults. Messages are
//! [`Value`]s, and any type that serde can convert serves as one.
//!
//! ```
//! use sambridge::{Coupled, Fault, Inputs, Interface, Model, Outputs, Simulation};
//! use sambridge::builtin::Generator;
//!
//! #[derive(serde::Serialize, serde::Deserialize)]
//! struct Job {
//!     id: u32,
//! }
//!
//! /// Passes on every second job, one time unit later.
//! #[derive(Default)]
//! struct Sieve {
//!     held: Option<Job>,
//! }
//!
//! impl Model for Sieve {
//!     fn interface(&self) -> Interface {
//!         Interface::new().input("in").output("out")
//!     }
//!
//!     fn time_advance(&self) -> f64 {
//!         if self.held.is_some() { 1.0 } else { f64::INFINITY }
//!     }
//!
//!     fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
//!         Ok(outputs.send("out", &self.held)?)
//!     }
//!
//!     fn internal_transition(&mut self) -> Result<(), Fault> {
//!         self.held = None;
//!         Ok(())
//!     }
//!
//!     fn external_transition(&mut self, _elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
//!         self.held = inputs.last::<Job>("in")?.filter(|job| job.id % 2 == 0);
//!         Ok(())
//!     }
//! }
//!
//! // A coupled model joins models by their ports, and a simulation runs it.
//! let mut top = Coupled::new();
//! top.add_output("out")?.add("jobs", Generator::new(5.0))?.add("sieve", Sieve::default())?;
//! top.couple("jobs.out", "sieve.in")?.couple("sieve.out", "out")?;
//!
//! let outputs = Simulation::new(top)?.run_until(20.0)?;
//! assert_eq!(outputs.iter().map(|event| event.time).collect::<Vec<_>>(), [6.0, 16.0]);
//! assert_eq!(outputs[1].value.decode::<Job>()?.id, 4);
//! # Ok::<(), sambridge::Error>(())
//! ```
//!
//! Code that is not DEVS becomes a model through an adapter: see [`Stepped`], [`Continuous`] and
//! [`Function`].
//!
//! # Another process
//!
//! A [`Host`] offers a [`Catalogue`] of model types. A [`Connection`] to it makes [`Proxy`]s, which
//! are models like any other.
//!
//! ```
//! use sambridge::{Catalogue, Connection, Coupled, Host, Params, Simulation};
//!
//! let host = Host::new(Catalogue::new()).listen("127.0.0.1:0").start()?;
//! let connection = Connection::connect(&host.address().to_string())?;
//!
//! let mut top = Coupled::new();
//! top.add("jobs", connection.create("Generator", Params::new().with("period", 5))?)?;
//! top.add_output("out")?.couple("jobs.out", "out")?;
//! assert_eq!(Simulation::new(top)?.run_until(20.0)?.len(), 5);
//! # Ok::<(), sambridge::Error>(())
//! ```
//!
//! # A scenario
//!
//! A [`Scenario`] says which models exist, how they are coupled and on which host each lives. A
//! [`Launcher`] starts its hosts, which stop when the [`Run`] is dropped. In `run_until`, or after
//! [`Run::run_ahead_to`], they run ahead of each other as far as the couplings allow.
//!
//! ```
//! use sambridge::{Launcher, Scenario};
//!
//! let text = r#"
//!     until = 20
//!     models.jobs = { type = "Generator", params = { period = 5 } }
//! "#;
//! let mut run = Launcher::new().prepare(&Scenario::parse(text, "example.toml")?)?.start()?;
//! while run.step()?.is_some() {}
//! assert_eq!(run.summary()?.report.messages, 5);
//! # Ok::<(), sambridge::Error>(())
//! ```
//!
//! # Real time
//!
//! A [`RealTime`] steps a simulation or a run by the wall clock, and takes inputs from other
//! threads. A [`Replay`] plays what it has recorded, or any file of timed inputs, at full speed.
//!
//! # Checkpoints
//!
//! With [`Checkpoints`], a run saves its state as it goes. Any number of runs can go on from one
//! [`Checkpoint`], under any placement.
//!
//! # Features
//!
//! `remote` brings hosts, proxies and scenarios, `report` adds the [`ReportPage`] and the
//! [`TableWriter`], and `cli`, the
//! default, adds the command line. `service` adds `sambridge service` and `submit` to that. With none, only the in-process coordinator is compiled, and no
//! gRPC.

// The stages of a run, in their order.
mod read;

#[cfg(feature = "remote")]
mod build;

#[cfg(feature = "remote")]
mod launch;

mod run;

mod write;

pub mod builtin;
mod calendar;
#[cfg(feature = "remote")]
mod checkpoint;
#[cfg(feature = "cli")]
pub mod cli;
#[cfg(feature = "remote")]
mod families;
#[cfg(feature = "remote")]
mod oversight;
#[cfg(feature = "service")]
mod service;
#[cfg(feature = "cli")]
mod slurm;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod sweep;

pub use calendar::Calendar;
pub use run::{Clock, Pacing, RealTime, Replay, Runnable, Sender};
pub use sambridge_adapters::{Answers, Function, FunctionAdapter, Held};
pub use sambridge_adapters::{Continuous, ContinuousAdapter, Direction, Method, Snapshot};
#[doc(hidden)]
pub use sambridge_adapters::{Declaration, Equations, streams};
pub use sambridge_adapters::{InputTiming, State, Stepped, SteppedAdapter, Threshold};
pub use sambridge_core::{Array, Bytes, Date, Element, Number, Record, Text, Type, Value};
pub use sambridge_core::{Catalogue, ModelType, Param, Params, TypeInfo};
pub use sambridge_core::{Component, Coupled, CoupledAdapter, Cycle, Event, Report, Settings};
pub use sambridge_core::{Coupling, Reduce};
pub use sambridge_core::{Error, ErrorKind, Fault, Result, limits};
pub use sambridge_core::{Grid, Simulation, Simulator, advance_between};
pub use sambridge_core::{Inputs, Interface, Message, Model, Outputs, Port, PortKey, Ports};
#[cfg(feature = "remote")]
#[doc(hidden)]
pub use sambridge_core::{release, units::conversion};
#[cfg(feature = "report")]
pub use write::{ReportPage, TableWriter};
pub use write::{TraceFormat, TraceWriter};
#[cfg(feature = "remote")]
pub use {
    checkpoint::{Checkpoint, Checkpoints},
    launch::{Host, HostSpec, Launcher},
    read::scenario::Scenario,
    run::{CheckpointSummary, Plan, Run, Summary},
    sambridge_rpc::{
        ConnectOptions, Connection, Credentials, Monitor, Proxy, Server, Traffic, Transport,
        TransportKind,
    },
};
#[cfg(feature = "report")]
#[doc(hidden)]
pub use {
    run::{Conductor, Ending, PaceOptions, Prepared, RunOptions},
    write::{Files, Sinks, Targets, TraceTarget},
};

/// Locks it even if a thread has panicked while holding it.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
