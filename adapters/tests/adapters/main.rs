//! The stepped, continuous and function adapters, as their users see them.

mod continuous;
mod equations;
mod function;
mod input_timing;
mod rig;
mod stepped;
mod thresholds;
