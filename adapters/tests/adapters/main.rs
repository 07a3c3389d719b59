//! The stepped, continuous and function adapters, as their users see them.

mod function;
mod rig;
mod stepped;
