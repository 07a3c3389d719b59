//! Records of any size and content. Their storage is used again, so a steady run allocates nothing.

use std::cell::RefCell;
use std::sync::Arc;

use super::text::is_same;
use super::{Text, Value};
use crate::{Error, Result, limits};

#[derive(Clone)]
pub(super) struct Pooled(Option<Arc<Fields>>); // `None` only while it is being dropped.

#[derive(Clone, Default)]
pub(super) struct Fields {
    pub name: Text,
    pub fields: Vec<(Text, Value)>,
    /// In place of those, for a value that is only passed on.
    pub encoded: Vec<u8>,
}

thread_local! {
    static SPARE: RefCell<Vec<Arc<Fields>>> = const { RefCell::new(Vec::new()) };
}
const SPARE_RECORDS: usize = 1 << 16;
const SPARE_FIELDS: usize = 16;

impl Pooled {
    pub fn new(name: Text, fields: impl Iterator<Item = (Text, Value)>) -> Self {
        let mut record = Self::spare();
        let content = record.content_mut();
        content.name = name;
        content.fields.clear();
        content.fields.extend(fields);
        record
    }

    #[inline]
    pub fn encoded(bytes: &[u8]) -> Self {
        let mut record = Self::spare();
        let Fields { fields, encoded, .. } = record.content_mut();
        fields.clear();
        encoded.clear();
        encoded.extend_from_slice(bytes);
        record
    }

    /// The last record dropped mostly had the same names, which then need no checking or copying.
    #[inline]
    pub fn assemble(fill: impl FnOnce(&mut Assembly<'_>) -> Result<()>) -> Result<Self> {
        let mut record = Self::spare();
        let mut assembly = Assembly { content: record.content_mut(), filled: 0, named: false };
        fill(&mut assembly)?;
        if !assembly.named {
            assembly.content.name = Text::default();
        }
        assembly.content.fields.truncate(assembly.filled);
        Ok(record)
    }

    #[inline]
    fn spare() -> Self {
        let spare = SPARE.try_with(|spare| spare.borrow_mut().pop()).ok().flatten();
        Self(Some(spare.unwrap_or_default()))
    }

    #[inline]
    pub fn content(&self) -> &Fields {
        self.0.as_ref().expect("a record has content until it is dropped")
    }

    #[inline]
    pub fn content_mut(&mut self) -> &mut Fields {
        Arc::make_mut(self.0.as_mut().expect("a record has content until it is dropped"))
    }
}

/// A record under construction.
#[doc(hidden)]
pub struct Assembly<'a> {
    /// From `filled` on, its fields are those of an earlier record.
    content: &'a mut Fields,
    filled: usize,
    named: bool,
}

impl Assembly<'_> {
    #[inline]
    pub fn name(&mut self, name: &[u8]) -> Result<()> {
        if !is_same(self.content.name.as_bytes(), name) {
            self.content.name = text(name)?;
        }
        self.named = true;
        Ok(())
    }

    #[inline(always)]
    pub fn field(&mut self, name: &[u8], value: Value) -> Result<()> {
        match self.content.fields.get_mut(self.filled) {
            Some((known, old)) if is_same(known.as_bytes(), name) => {
                *old = value;
                self.filled += 1;
                Ok(())
            }
            _ => self.new_field(name, value),
        }
    }

    fn new_field(&mut self, name: &[u8], value: Value) -> Result<()> {
        if self.filled >= limits::RECORD_FIELDS {
            return Err(Value::too_wide());
        }
        self.content.fields.truncate(self.filled);
        self.content.set(text(name)?, value);
        self.filled = self.content.fields.len();
        Ok(())
    }
}

fn text(name: &[u8]) -> Result<Text> {
    std::str::from_utf8(name).map(Text::from).map_err(|_| Error::invalid("a name is not UTF-8"))
}

impl Fields {
    #[inline]
    pub fn set(&mut self, field: Text, value: Value) {
        match self.fields.iter_mut().find(|(name, _)| is_same(name.as_bytes(), field.as_bytes())) {
            Some((_, old)) => *old = value,
            None => self.fields.push((field, value)),
        }
    }
}

impl Drop for Pooled {
    fn drop(&mut self) {
        let Some(mut shared) = self.0.take() else { return };
        // Looking at the count first spares every clone but the last an atomic exchange.
        if Arc::strong_count(&shared) > 1 {
            return;
        }
        let Some(content) = Arc::get_mut(&mut shared) else { return };
        if content.fields.capacity() <= SPARE_FIELDS {
            // Before the borrow below, because a field may hold a record.
            for (_, value) in &mut content.fields {
                if !value.is_scalar() {
                    *value = Value::Null;
                }
            }
            let _ = SPARE.try_with(|spare| {
                let mut spare = spare.borrow_mut();
                if spare.len() < SPARE_RECORDS {
                    spare.push(shared);
                }
            });
        }
    }
}
