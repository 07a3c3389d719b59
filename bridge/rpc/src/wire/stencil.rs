//! A shortcut for records of a few numbers, which most messages are.
//!
//! One such record is encoded much like the last of its kind: the same bytes, with other numbers in
//! the same places. A stencil keeps those bytes, so that writing is a copy and reading a comparison.
//! Whatever fits no stencil takes the general way, with the same result.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use sambridge_core::{Packed, Plain};

use super::Frame;
use super::scalar::{unzigzag, write_plain, zigzag};

/// Every length within so few bytes takes one byte itself.
const LONGEST: usize = 128;
const CHUNK: usize = 16;
const LENGTHS: RangeInclusive<usize> = CHUNK..=LONGEST;
const SLOTS: usize = 64;
/// Two kinds of record that compete for a slot then do not pay for a new stencil each time.
const MISSES_TO_RELEARN: u8 = 16;

type Table = RefCell<Vec<Option<Box<Stencil>>>>;

thread_local! {
    static BY_SHAPE: Table = const { RefCell::new(Vec::new()) };
    static BY_BYTES: Table = const { RefCell::new(Vec::new()) };
}

/// The encoded `Value` of a record, with holes for its numbers.
struct Stencil {
    record: Packed,
    length: usize,
    /// The bytes, with zeros in the holes, and the bits that are not part of a hole.
    pattern: [u8; LONGEST],
    mask: [u8; LONGEST],
    holes: [Hole; Packed::FIELDS],
    misses: u8,
}

#[derive(Clone, Copy)]
enum Hole {
    None,
    Bool { at: usize },
    Int { at: usize, width: usize },
    Float { at: usize },
}

/// Writes the fields of a `Value`.
#[inline]
pub(super) fn write(frame: &mut Frame, record: &Packed) {
    let slot = record.shape() as usize % SLOTS;
    let fill = |table: &Table| table.borrow().get(slot)?.as_ref()?.fill(frame, record);
    if BY_SHAPE.try_with(fill).ok().flatten().is_none() {
        let before = frame.len();
        write_in_full(frame, record, |_| {});
        if LENGTHS.contains(&(frame.len() - before)) {
            let _ = BY_SHAPE.try_with(|table| learn(table, slot, record));
        }
    }
}

/// Writes with no stencil, and tells `ended` the frame's length after each of the record's fields.
fn write_in_full(frame: &mut Frame, record: &Packed, mut ended: impl FnMut(usize)) {
    frame.nested(8, |frame| {
        frame.slice(1, record.name().as_bytes());
        for (name, value) in record.fields() {
            frame.nested(2, |frame| {
                frame.slice(1, name.as_bytes());
                frame.nested(2, |frame| write_plain(frame, value));
            });
            ended(frame.len());
        }
    });
}

/// Reads a `Value`, if it is like a record that has been [remembered](remember).
#[inline]
pub(super) fn read(bytes: &[u8]) -> Option<Packed> {
    let slot = slot_of(bytes)?;
    BY_BYTES.try_with(|table| table.borrow().get(slot)?.as_ref()?.fit(bytes)).ok()?
}

/// Notes that `bytes` have been read as `record` in the general way.
pub(super) fn remember(bytes: &[u8], record: &Packed) {
    if let Some(slot) = slot_of(bytes).filter(|_| LENGTHS.contains(&bytes.len())) {
        let _ = BY_BYTES.try_with(|table| learn(table, slot, record));
    }
}

/// By the encoded length, and by the length and the first letter of the record's name.
#[inline(always)]
fn slot_of(bytes: &[u8]) -> Option<usize> {
    let &[_, _, _, name_length, initial] = bytes.first_chunk()?;
    Some((bytes.len() + 5 * usize::from(name_length) + 11 * usize::from(initial)) % SLOTS)
}

#[cold]
fn learn(table: &Table, slot: usize, record: &Packed) {
    let mut table = table.borrow_mut();
    table.resize_with(SLOTS, || None);
    match &mut table[slot] {
        Some(old) if old.misses < MISSES_TO_RELEARN => old.misses += 1,
        Some(old) => Stencil::new(record).into_iter().for_each(|new| **old = new),
        vacant => *vacant = Stencil::new(record).map(Box::new),
    }
}

impl Stencil {
    fn new(record: &Packed) -> Option<Self> {
        thread_local! {
            static SCRATCH: RefCell<Frame> = RefCell::default();
        }
        SCRATCH.try_with(|scratch| Self::cut(record, &mut scratch.borrow_mut())).ok()?
    }

    fn cut(record: &Packed, frame: &mut Frame) -> Option<Self> {
        frame.clear();
        let (mut ends, mut count) = ([0; Packed::FIELDS], 0);
        write_in_full(frame, record, |end| (ends[count], count) = (end, count + 1));
        let length = Some(frame.len()).filter(|length| LENGTHS.contains(length))?;
        let (mut pattern, mut mask) = ([0; LONGEST], [0xff; LONGEST]);
        pattern[..length].copy_from_slice(frame.tail(length));
        let mut holes = [Hole::None; Packed::FIELDS];
        for ((hole, end), (_, value)) in holes.iter_mut().zip(ends).zip(record.fields()) {
            let (width, fixed);
            (*hole, width, fixed) = match value {
                Plain::Null => continue,
                Plain::Bool(_) => (Hole::Bool { at: end - 1 }, 1, 0xfe),
                Plain::Float(_) => (Hole::Float { at: end - 8 }, 8, 0),
                Plain::Int(value) => {
                    let width = prost::encoding::encoded_len_varint(zigzag(value));
                    (Hole::Int { at: end - width, width }, width, 0x80)
                }
            };
            mask[end - width..end].fill(fixed);
        }
        pattern.iter_mut().zip(mask).for_each(|(byte, fixed)| *byte &= fixed);
        Some(Self { record: *record, length, pattern, mask, holes, misses: 0 })
    }

    #[inline(always)]
    fn fill(&self, frame: &mut Frame, record: &Packed) -> Option<()> {
        let holes = || self.holes.into_iter().zip(record.bits());
        let fits = |(hole, bits): (Hole, u64)| match hole {
            Hole::Int { width, .. } => {
                prost::encoding::encoded_len_varint(zigzag(bits as i64)) == width
            }
            _ => true,
        };
        if record.shape() != self.record.shape() || !holes().all(fits) {
            return None;
        }
        frame.raw(&self.pattern[..self.length]);
        let bytes = frame.tail(self.length);
        for (hole, bits) in holes() {
            match hole {
                Hole::None => {}
                Hole::Bool { at } => bytes[at] = bits as u8,
                Hole::Float { at } => bytes[at..at + 8].copy_from_slice(&bits.to_le_bytes()),
                Hole::Int { at, width } => {
                    let mut rest = zigzag(bits as i64);
                    for byte in &mut bytes[at..at + width] {
                        (*byte, rest) = (*byte | rest as u8 & 0x7f, rest >> 7);
                    }
                }
            }
        }
        Some(())
    }

    #[inline(always)]
    fn fit(&self, bytes: &[u8]) -> Option<Packed> {
        if bytes.len() != self.length {
            return None;
        }
        let agrees = |at: usize| {
            let chunk = |of: &[u8]| of[at..].first_chunk().map(|&chunk| u128::from_le_bytes(chunk));
            Some(chunk(bytes)? & chunk(&self.mask)? == chunk(&self.pattern)?)
        };
        // The last chunk overlaps the one before it.
        let (mut at, last) = (0, self.length - CHUNK);
        while at < last {
            at += agrees(at)?.then_some(CHUNK)?;
        }
        agrees(last)?.then_some(())?;
        let mut bits = [0; Packed::FIELDS];
        for (bits, hole) in bits.iter_mut().zip(self.holes) {
            *bits = match hole {
                Hole::None => 0,
                Hole::Bool { at } => bytes[at].into(),
                Hole::Float { at } => u64::from_le_bytes(*bytes[at..].first_chunk()?),
                Hole::Int { at, width } => {
                    let digits = bytes[at..at + width].iter().rev();
                    unzigzag(digits.fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f))) as u64
                }
            };
        }
        Some(self.record.with_bits(bits))
    }
}
