//! The protocol `sambridge.v1`: its messages, and its gRPC clients and servers.
//!
//! The `.proto` files beside this crate are the contract. The Rust items are generated from them
//! for sambridge's own use, and may change in any release.

use bytes::{Buf, BufMut, Bytes};
use prost::DecodeError;
use prost::encoding::{DecodeContext, WireType, skip_field};

pub mod value;

#[allow(missing_docs, clippy::all, rustdoc::all)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/sambridge.v1.rs"));
}
pub use generated::*;
pub use value::Value;

/// The encoded `FileDescriptorSet` of the protocol, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// An encoded [`Operations`] or [`Outcomes`], in pieces. One that has been received has one piece.
#[derive(Clone, Debug, Default)]
pub struct RawFrame(pub Vec<Bytes>);

impl RawFrame {
    /// The frame in one piece.
    pub fn into_bytes(mut self) -> Bytes {
        if self.0.len() == 1 { self.0.remove(0) } else { self.0.concat().into() }
    }
}

impl prost::Message for RawFrame {
    fn encode_raw(&self, buf: &mut impl BufMut) {
        self.0.iter().for_each(|piece| buf.put_slice(piece));
    }

    fn encoded_len(&self) -> usize {
        self.0.iter().map(Bytes::len).sum()
    }

    fn merge(&mut self, mut buf: impl Buf) -> Result<(), DecodeError> {
        self.0.push(buf.copy_to_bytes(buf.remaining()));
        Ok(())
    }

    // Never reached, because `merge` takes the frame whole.
    fn merge_field(
        &mut self,
        tag: u32,
        wire_type: WireType,
        buf: &mut impl Buf,
        context: DecodeContext,
    ) -> Result<(), DecodeError> {
        skip_field(wire_type, tag, buf, context)
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}
