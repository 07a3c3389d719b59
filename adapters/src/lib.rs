//! Adapters make something else a [`Model`](sambridge_core::Model). Their logic stands here once,
//! for Rust, C++ and Python. Programs use them through the `sambridge` crate.

mod blame;
mod clock;
mod continuous;
mod function;
mod held;
mod stepped;
pub mod streams;

pub use continuous::{Continuous, ContinuousAdapter, Method, Snapshot, State};
pub use continuous::{Declaration, Direction, Equations, Threshold};
pub use function::{Answers, Function, FunctionAdapter};
pub use held::Held;
pub use stepped::{InputTiming, Stepped, SteppedAdapter};
