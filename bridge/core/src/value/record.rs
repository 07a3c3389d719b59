use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{Text, Value};
use crate::{Error, Result, limits};

/// A named group of named fields, in a fixed order: what a struct or a dataclass becomes.
#[derive(Clone, PartialEq)]
pub struct Record(Option<Arc<Fields>>); // `None` only while it is being dropped.

#[derive(Clone, Default, PartialEq)]
struct Fields {
    name: Text,
    /// The smallest records are one allocation, and so one miss of the cache.
    fields: SmallVec<[(Text, Value); 2]>,
}

thread_local! {
    // Records are the usual message, so their storage is used again and a steady run allocates nothing.
    static SPARE: RefCell<Vec<Arc<Fields>>> = const { RefCell::new(Vec::new()) };
}
const SPARE_RECORDS: usize = 1 << 16;
const SPARE_FIELDS: usize = 16;

impl Record {
    /// A record with no fields yet.
    #[inline]
    pub fn new(name: impl Into<Text>) -> Self {
        let mut record = Self::spare();
        let content = record.content_mut();
        content.name = name.into();
        content.fields.clear();
        record
    }

    /// Builds a record from names that are bytes. The last record dropped mostly had the same
    /// names, which then need neither checking nor copying.
    #[doc(hidden)]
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
        let take = |spare: &RefCell<Vec<_>>| {
            let mut spare = spare.borrow_mut();
            Self::prefetch_shared(spare.get(spare.len().wrapping_sub(8)));
            spare.pop()
        };
        let spare = SPARE.try_with(take).ok().flatten();
        Self(Some(spare.unwrap_or_default()))
    }

    /// Adds a field, or replaces the one of that name.
    #[inline]
    pub fn with(mut self, field: impl Into<Text>, value: impl Into<Value>) -> Self {
        self.set(field, value);
        self
    }

    /// Adds a field, or replaces the one of that name. Clones of the record stay as they were.
    #[inline]
    pub fn set(&mut self, field: impl Into<Text>, value: impl Into<Value>) {
        self.content_mut().set(field.into(), value.into());
    }

    /// The name of the record's type.
    #[inline]
    pub fn name(&self) -> &str {
        &self.content().name
    }

    /// The value of a field.
    #[inline]
    pub fn get(&self, field: &str) -> Option<&Value> {
        self.fields()
            .find(|(name, _)| is_same(name.as_bytes(), field.as_bytes()))
            .map(|(_, value)| value)
    }

    /// The fields, in order.
    #[inline]
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> + Clone {
        self.content().fields.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Starts to fetch the content into the cache.
    #[inline(always)]
    pub(crate) fn prefetch(&self) {
        Self::prefetch_shared(self.0.as_ref());
    }

    #[inline(always)]
    fn prefetch_shared(shared: Option<&Arc<Fields>>) {
        if let Some(shared) = shared {
            // The reference counts lie just before it.
            let start = Arc::as_ptr(shared).cast::<u8>().wrapping_sub(16);
            for offset in [0, 64, 128] {
                branches::prefetch_read_data::<u8, 0>(start.wrapping_add(offset));
            }
        }
    }

    #[inline]
    fn content(&self) -> &Fields {
        self.0.as_ref().expect("a record has content until it is dropped")
    }

    #[inline]
    fn content_mut(&mut self) -> &mut Fields {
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

    #[inline]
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

/// Names are so short that a call of `memcmp` costs more than the comparison.
#[inline(always)]
fn is_same(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b)
}

fn text(name: &[u8]) -> Result<Text> {
    std::str::from_utf8(name).map(Text::from).map_err(|_| Error::invalid("a name is not UTF-8"))
}

impl Fields {
    #[inline]
    fn set(&mut self, field: Text, value: Value) {
        match self.fields.iter_mut().find(|(name, _)| is_same(name.as_bytes(), field.as_bytes())) {
            Some((_, old)) => *old = value,
            None => self.fields.push((field, value)),
        }
    }
}

impl Drop for Record {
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

impl fmt::Debug for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = f.debug_struct(self.name());
        for (name, value) in self.fields() {
            out.field(name, value);
        }
        out.finish()
    }
}
