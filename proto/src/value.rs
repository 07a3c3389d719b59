//! The message `Value`. Generated code would drop a kind that it does not know, and leave null.

use bytes::{Buf, BufMut};
use prost::DecodeError;
use prost::encoding::{DecodeContext, WireType, skip_field, uint32};

pub use crate::known_value::Kind;

/// A message, a parameter or a result.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Value {
    /// None for null, unless there is an unknown field.
    pub kind: Option<Kind>,
    /// With no known kind, the number of a field that may be a later one. It is written again, so
    /// that whoever reads the value in the end refuses it.
    pub unknown: Option<u32>,
}

impl prost::Message for Value {
    fn encode_raw(&self, buf: &mut impl BufMut) {
        self.kind.iter().for_each(|kind| kind.encode(buf));
        self.unknown.iter().for_each(|&number| uint32::encode(number, &0, buf));
    }

    fn encoded_len(&self) -> usize {
        let unknown = self.unknown.map_or(0, |number| uint32::encoded_len(number, &0));
        self.kind.as_ref().map_or(0, Kind::encoded_len) + unknown
    }

    fn merge_field(
        &mut self,
        number: u32,
        wire_type: WireType,
        buf: &mut impl Buf,
        context: DecodeContext,
    ) -> Result<(), DecodeError> {
        if (1..=9).contains(&number) {
            self.unknown = None;
            return Kind::merge(&mut self.kind, number, wire_type, buf, context);
        }
        self.unknown = self.kind.is_none().then_some(number);
        skip_field(wire_type, number, buf, context)
    }

    fn clear(&mut self) {
        *self = Self::default();
    }
}
