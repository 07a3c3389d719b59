//! The kinds of `Value` that hold no other and own nothing.

use sambridge_core::Plain;

use super::Frame;

/// Writes the fields of a `Value`.
#[inline(always)]
pub(super) fn write_plain(frame: &mut Frame, value: Plain) {
    match value {
        Plain::Null => {}
        Plain::Bool(value) => frame.uint(1, u64::from(value)),
        Plain::Int(value) => frame.uint(2, zigzag(value)),
        Plain::Float(value) => frame.double(3, value),
    }
}

#[inline(always)]
pub(super) fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

#[inline(always)]
pub(super) fn unzigzag(bits: u64) -> i64 {
    (bits >> 1) as i64 ^ -((bits & 1) as i64)
}
