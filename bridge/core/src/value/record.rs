use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use super::{Text, Value};

/// A named group of named fields, in a fixed order: what a struct or a dataclass becomes.
#[derive(Clone, PartialEq)]
pub struct Record(Option<Arc<Fields>>); // `None` only while it is being dropped.

#[derive(Clone, Default, PartialEq)]
struct Fields {
    name: Text,
    fields: Vec<(Text, Value)>,
}

thread_local! {
    // Records are the usual message, so their storage is used again and a steady run allocates nothing.
    static SPARE: RefCell<Vec<Arc<Fields>>> = const { RefCell::new(Vec::new()) };
}
const SPARE_RECORDS: usize = 1 << 14;
const SPARE_FIELDS: usize = 16;

impl Record {
    /// A record with no fields yet.
    #[inline]
    pub fn new(name: impl Into<Text>) -> Self {
        let spare = SPARE.try_with(|spare| spare.borrow_mut().pop()).ok().flatten();
        let mut record = Self(Some(spare.unwrap_or_default()));
        record.content_mut().name = name.into();
        record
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
        let (field, value) = (field.into(), value.into());
        let fields = &mut self.content_mut().fields;
        match fields.iter_mut().find(|(name, _)| *name == field) {
            Some((_, old)) => *old = value,
            None => fields.push((field, value)),
        }
    }

    /// The name of the record's type.
    #[inline]
    pub fn name(&self) -> &str {
        &self.content().name
    }

    /// The value of a field.
    #[inline]
    pub fn get(&self, field: &str) -> Option<&Value> {
        self.fields().find(|(name, _)| *name == field).map(|(_, value)| value)
    }

    /// The fields, in order.
    #[inline]
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> + Clone {
        self.content().fields.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Gives the record another name.
    #[doc(hidden)]
    #[inline]
    pub fn rename(&mut self, name: impl Into<Text>) {
        self.content_mut().name = name.into();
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

impl Drop for Record {
    fn drop(&mut self) {
        let Some(mut shared) = self.0.take() else { return };
        let Some(content) = Arc::get_mut(&mut shared) else { return };
        if content.fields.capacity() <= SPARE_FIELDS {
            // Before the borrow below, because a field may hold a record.
            content.fields.clear();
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
