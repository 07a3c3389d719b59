use bytes::Bytes;
use sambridge_core::{Error, ErrorKind, Result, limits};
use sambridge_proto::RawFrame;

use super::LARGE;

const VARINT: u32 = 0;
const FIXED64: u32 = 1;
const DELIMITED: u32 = 2;

/// A protobuf message being written. Its storage is used again after [`clear`](Self::clear).
#[derive(Default)]
pub(crate) struct Frame {
    bytes: Vec<u8>,
    /// Large payloads, each with the position in `bytes` before which it belongs.
    spliced: Vec<(usize, Bytes)>,
    spliced_len: usize,
}

impl Frame {
    #[inline]
    pub fn len(&self) -> usize {
        self.bytes.len() + self.spliced_len
    }

    #[inline]
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.spliced.clear();
        self.spliced_len = 0;
    }

    pub fn check_size(&self) -> Result<()> {
        if self.len() > limits::FRAME_BYTES { Err(Self::too_large()) } else { Ok(()) }
    }

    pub fn too_large() -> Error {
        let limit = limits::FRAME_BYTES >> 20;
        let message = format!("one cycle moves more than the limit of {limit} MiB at once");
        Error::new(ErrorKind::Limit, message)
    }

    /// Passes the encoded message to `take`, piece by piece.
    #[inline]
    pub fn pieces(&self, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut start = 0;
        for (position, payload) in &self.spliced {
            take(&self.bytes[start..*position])?;
            take(payload)?;
            start = *position;
        }
        take(&self.bytes[start..])
    }

    pub fn to_raw(&self) -> RawFrame {
        let mut rest = Bytes::copy_from_slice(&self.bytes);
        let mut pieces = Vec::with_capacity(2 * self.spliced.len() + 1);
        for (position, payload) in &self.spliced {
            let done = self.bytes.len() - rest.len();
            pieces.extend([rest.split_to(position - done), payload.clone()]);
        }
        pieces.push(rest);
        RawFrame(pieces)
    }

    #[inline(always)]
    pub fn uint(&mut self, field: u32, value: u64) {
        self.key(field, VARINT);
        self.varint(value);
    }

    #[inline(always)]
    pub fn double(&mut self, field: u32, value: f64) {
        self.key(field, FIXED64);
        self.bytes.extend_from_slice(&value.to_le_bytes());
    }

    #[inline(always)]
    pub fn slice(&mut self, field: u32, value: &[u8]) {
        self.key_and_length(field, value.len());
        self.bytes.extend_from_slice(value);
    }

    /// Begins a field whose content is added next.
    #[inline(always)]
    pub fn key_and_length(&mut self, field: u32, length: usize) {
        self.key(field, DELIMITED);
        self.varint(length as u64);
    }

    /// Adds bytes that are encoded already.
    #[inline(always)]
    pub fn raw(&mut self, encoded: &[u8]) {
        self.bytes.extend_from_slice(encoded);
    }

    /// Adds the fields of another message.
    pub fn append(&mut self, other: &Self) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&other.bytes);
        self.spliced
            .extend(other.spliced.iter().map(|(at, payload)| (start + at, payload.clone())));
        self.spliced_len += other.spliced_len;
    }

    /// The last `length` bytes, among which there is no large payload.
    #[inline(always)]
    pub fn tail(&mut self, length: usize) -> &mut [u8] {
        let start = self.bytes.len() - length;
        &mut self.bytes[start..]
    }

    pub fn payload(&mut self, field: u32, value: &Bytes) {
        if value.len() < LARGE {
            return self.slice(field, value);
        }
        self.key_and_length(field, value.len());
        self.spliced.push((self.bytes.len(), value.clone()));
        self.spliced_len += value.len();
    }

    /// Writes a generated message as a field.
    pub fn generated(&mut self, field: u32, message: &impl prost::Message) {
        self.key(field, DELIMITED);
        message.encode_length_delimited(&mut self.bytes).expect("a vector grows as needed");
    }

    /// Writes a field whose content is whatever `write` adds.
    #[inline(always)]
    pub fn nested<T>(&mut self, field: u32, write: impl FnOnce(&mut Self) -> T) -> T {
        self.key(field, DELIMITED);
        // Most lengths fit one byte, so one pass is enough, and the rest make room afterwards.
        self.bytes.push(0);
        let (start, before) = (self.bytes.len(), self.len());
        let result = write(self);
        match self.len() - before {
            short @ 0..0x80 => self.bytes[start - 1] = short as u8,
            long => self.widen_length(start, long),
        }
        result
    }

    #[inline(never)]
    fn widen_length(&mut self, start: usize, length: usize) {
        let end = self.bytes.len();
        self.varint(length as u64);
        let width = self.bytes.len() - end;
        let mut digits = [0; 10];
        digits[..width].copy_from_slice(&self.bytes[end..]);
        self.bytes.pop();
        self.bytes.copy_within(start..end, start + width - 1);
        self.bytes[start - 1..][..width].copy_from_slice(&digits[..width]);
        let inside = self.spliced.iter_mut().rev().take_while(|(position, _)| *position >= start);
        inside.for_each(|(position, _)| *position += width - 1);
    }

    #[inline(always)]
    fn key(&mut self, field: u32, wire_type: u32) {
        self.varint(u64::from(field << 3 | wire_type));
    }

    #[inline]
    pub fn varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.bytes.push(value as u8);
    }
}
