use bytes::Bytes;
use sambridge_core::{Error, ErrorKind, Result};

use super::LARGE;

/// The last frame received. Its storage is used again once nothing points into it.
#[derive(Default)]
pub(crate) struct Inbox {
    small: Vec<u8>,
    /// Shared, so that arrays can stay where they arrived.
    large: Bytes,
    /// The large frame before it. A model that keeps its last input frees that one meanwhile.
    older: Bytes,
    is_large: bool,
}

impl Inbox {
    pub fn put(&mut self, frame: Bytes) {
        (self.large, self.is_large) = (frame, true);
    }

    /// Has `read` append a frame of `length` bytes to an empty buffer.
    #[inline]
    pub fn fill(
        &mut self,
        length: usize,
        read: impl FnOnce(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        self.is_large = length >= LARGE;
        if !self.is_large {
            self.small.clear();
            return read(&mut self.small);
        }
        // Fresh memory costs several times more than the copy into it.
        if !self.large.is_unique() {
            std::mem::swap(&mut self.large, &mut self.older);
        }
        let mut old = std::mem::take(&mut self.large).try_into_mut().unwrap_or_default();
        old.clear();
        let mut buffer = Vec::from(old);
        if buffer.capacity() / 4 > length {
            buffer = Vec::new();
        }
        buffer.try_reserve_exact(length).map_err(|_| {
            Error::new(
                ErrorKind::Limit,
                format!("there is no memory for a frame of {length} bytes"),
            )
        })?;
        read(&mut buffer)?;
        self.large = buffer.into();
        Ok(())
    }

    #[inline]
    pub fn reader(&self) -> Reader<'_> {
        match self.is_large {
            true => Reader { rest: &self.large, whole: Some(&self.large) },
            false => Reader::new(&self.small),
        }
    }
}

/// The fields of a protobuf message. Any bytes are safe to read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    whole: Option<&'a Bytes>,
}

pub(crate) enum Field<'a> {
    Uint(u64),
    Double(f64),
    Nested(Reader<'a>),
    Other,
}

/// A field that holds one message, or the member of a `oneof` that has been met last.
///
/// Protobuf merges a message that occurs several times, which is to read its parts as one.
#[derive(Clone, Copy, Default)]
pub(crate) struct Singular<'a> {
    /// It is 0 until the field has been met.
    pub number: u32,
    last: Reader<'a>,
    parts: usize,
}

impl<'a> Singular<'a> {
    #[inline(always)]
    pub fn meet(&mut self, number: u32, content: Reader<'a>) {
        let parts = if number == self.number { self.parts + 1 } else { 1 };
        *self = Self { number, last: content, parts };
    }

    /// The field's content. `message` holds the field, and `joined` takes it if it is in parts.
    #[inline(always)]
    pub fn content<'b>(self, message: Reader<'a>, joined: &'b mut Vec<u8>) -> Reader<'b>
    where
        'a: 'b,
    {
        if self.parts < 2 {
            return self.last;
        }
        *joined = Self::join(message, self.number, self.parts);
        Reader::new(joined)
    }

    #[cold]
    fn join(message: Reader<'_>, number: u32, parts: usize) -> Vec<u8> {
        let all = || {
            let mut message = message;
            let fields = std::iter::from_fn(move || message.field().ok().flatten());
            fields.filter_map(move |field| match field {
                (other, Field::Nested(part)) if other == number => Some(part.rest),
                _ => None,
            })
        };
        all().skip(all().count() - parts).flatten().copied().collect()
    }
}

#[cold]
pub(crate) fn malformed(what: impl std::fmt::Display) -> Error {
    Error::invalid(format!("a frame is malformed: {what}"))
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, whole: None }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.rest.len()
    }

    /// The next field and its number.
    #[inline(always)]
    pub fn field(&mut self) -> Result<Option<(u32, Field<'a>)>> {
        if self.rest.is_empty() {
            return Ok(None);
        }
        let key = self.varint()?;
        let field = match key & 7 {
            0 => Field::Uint(self.varint()?),
            1 => Field::Double(f64::from_le_bytes(self.take(8)?.try_into().expect("eight bytes"))),
            2 => {
                let length = self.varint()?;
                Field::Nested(Self { rest: self.take(length)?, whole: self.whole })
            }
            3 => {
                self.rest = Self::past_group(self.rest)?;
                Field::Other
            }
            5 => self.take(4).map(|_| Field::Other)?,
            _ => return Err(malformed("a field has an unknown wire type")),
        };
        Ok(Some((u32::try_from(key >> 3).unwrap_or(u32::MAX), field)))
    }

    /// What follows the end of a group, which none of our messages has.
    #[cold]
    fn past_group(bytes: &'a [u8]) -> Result<&'a [u8]> {
        let (mut reader, mut open) = (Self::new(bytes), 1u64);
        while open > 0 {
            let mut after_key = reader;
            match after_key.varint()? & 7 {
                3 => (reader, open) = (after_key, open + 1),
                4 => (reader, open) = (after_key, open - 1),
                _ => _ = reader.field()?,
            }
        }
        Ok(reader.rest)
    }

    #[inline]
    pub fn text(self) -> Result<&'a str> {
        std::str::from_utf8(self.rest).map_err(|_| malformed("a string is not UTF-8"))
    }

    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        self.rest
    }

    pub fn payload(self) -> Bytes {
        match self.whole {
            // A small part would keep the whole frame in memory.
            Some(whole) if self.len() >= LARGE && self.len() >= whole.len() / 8 => {
                whole.slice_ref(self.rest)
            }
            _ => Bytes::copy_from_slice(self.rest),
        }
    }

    /// Reads the content as a generated message.
    pub fn generated<M: prost::Message + Default>(self) -> Result<M> {
        M::decode(self.rest).map_err(malformed)
    }

    #[inline(always)]
    pub fn varint(&mut self) -> Result<u64> {
        if let Some((&byte @ 0..0x80, rest)) = self.rest.split_first() {
            self.rest = rest;
            return Ok(byte.into());
        }
        let (value, rest) =
            Self::long_varint(self.rest).ok_or_else(|| malformed("a number does not end"))?;
        self.rest = rest;
        Ok(value)
    }

    // Without `self`, so that a reader can stay in registers.
    fn long_varint(bytes: &[u8]) -> Option<(u64, &[u8])> {
        let mut value = 0;
        for (position, &byte) in bytes.iter().enumerate().take(10) {
            value |= u64::from(byte & 0x7f) << (7 * position);
            if byte < 0x80 {
                return Some((value, &bytes[position + 1..]));
            }
        }
        None
    }

    #[inline(always)]
    fn take(&mut self, length: u64) -> Result<&'a [u8]> {
        let split = usize::try_from(length).ok().and_then(|n| self.rest.split_at_checked(n));
        let (taken, rest) = split.ok_or_else(|| malformed("a field runs past the end"))?;
        self.rest = rest;
        Ok(taken)
    }
}
