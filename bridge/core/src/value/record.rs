use std::fmt;

use either::Either;

use super::packed::{Packed, Plain};
use super::pooled::{Assembly, Fields, Pooled};
use super::text::is_same;
use super::{Text, Value};
use crate::Result;

/// A named group of named fields, in a fixed order: what a struct or a dataclass becomes.
#[derive(Clone)]
pub struct Record(pub(super) Form);

/// Nothing but speed tells the two apart.
#[derive(Clone)]
pub(super) enum Form {
    Packed(Packed),
    Pooled(Pooled),
}

impl Record {
    /// A record with no fields yet.
    #[inline(always)]
    pub fn new(name: impl Into<Text>) -> Self {
        let name = name.into();
        Self(match Packed::new(&name) {
            Some(packed) => Form::Packed(packed),
            None => Form::Pooled(Pooled::new(name, std::iter::empty())),
        })
    }

    /// Builds a record from names that are bytes.
    #[doc(hidden)]
    #[inline]
    pub fn assemble(fill: impl FnOnce(&mut Assembly<'_>) -> Result<()>) -> Result<Self> {
        let pooled = Pooled::assemble(fill)?;
        let Fields { name, fields, .. } = pooled.content();
        let pack = || {
            let mut packed = Packed::new(name)?;
            fields.iter().try_for_each(|(name, value)| packed.push(name, Plain::of(value)?))?;
            Some(packed)
        };
        let small =
            fields.len() <= Packed::FIELDS && fields.iter().all(|field| field.1.is_scalar());
        Ok(Self(small.then(pack).flatten().map_or(Form::Pooled(pooled), Form::Packed)))
    }

    /// Lends a record's storage to a short encoded value on a [relayed](crate::Ports::is_relayed) port.
    #[doc(hidden)]
    #[inline]
    pub fn from_encoded(bytes: &[u8]) -> Self {
        Self(Form::Pooled(Pooled::encoded(bytes)))
    }

    /// What [`from_encoded`](Self::from_encoded) was given.
    #[doc(hidden)]
    #[inline]
    pub fn encoded(&self) -> &[u8] {
        if let Form::Pooled(pooled) = &self.0 { &pooled.content().encoded } else { &[] }
    }

    /// Adds a field, or replaces the one of that name.
    #[inline(always)]
    pub fn with(mut self, field: impl Into<Text>, value: impl Into<Value>) -> Self {
        self.set(field, value);
        self
    }

    /// Adds a field, or replaces the one of that name. Clones of the record stay as they were.
    #[inline(always)]
    pub fn set(&mut self, field: impl Into<Text>, value: impl Into<Value>) {
        let (field, value) = (field.into(), value.into());
        if let Form::Packed(packed) = &mut self.0
            && let Some(plain) = Plain::of(&value)
            && packed.push(&field, plain).is_some()
        {
            // It owns nothing, which the compiler does not see.
            std::mem::forget(value);
            return;
        }
        self.set_pooled(field, value);
    }

    fn set_pooled(&mut self, field: Text, value: Value) {
        if let Form::Packed(packed) = self.0 {
            let fields =
                packed.fields().map(|(name, value)| (Text::from_static(name), value.into()));
            self.0 = Form::Pooled(Pooled::new(Text::from_static(packed.name()), fields));
        }
        if let Form::Pooled(pooled) = &mut self.0 {
            pooled.content_mut().set(field, value);
        }
    }

    /// The name of the record's type.
    #[inline]
    pub fn name(&self) -> &str {
        match &self.0 {
            Form::Packed(packed) => packed.name(),
            Form::Pooled(pooled) => &pooled.content().name,
        }
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn packed(&self) -> Option<&Packed> {
        if let Form::Packed(packed) = &self.0 { Some(packed) } else { None }
    }

    /// The fields where they lie, unless it is [packed](Self::packed).
    #[doc(hidden)]
    #[inline]
    pub fn unpacked(&self) -> &[(Text, Value)] {
        if let Form::Pooled(pooled) = &self.0 { &pooled.content().fields } else { &[] }
    }

    /// The value of a field.
    #[inline]
    pub fn get(&self, field: &str) -> Option<Value> {
        let is_it = |name: &str| is_same(name.as_bytes(), field.as_bytes());
        match &self.0 {
            Form::Packed(packed) => {
                packed.fields().find(|known| is_it(known.0)).map(|known| known.1.into())
            }
            Form::Pooled(pooled) => pooled
                .content()
                .fields
                .iter()
                .find(|known| is_it(&known.0))
                .map(|known| known.1.clone()),
        }
    }

    /// The fields, in order.
    #[inline]
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, Value)> + Clone {
        match &self.0 {
            Form::Packed(packed) => {
                Either::Left(packed.fields().map(|(name, value)| (name as &str, value.into())))
            }
            Form::Pooled(pooled) => Either::Right(
                pooled.content().fields.iter().map(|(name, value)| (name.as_str(), value.clone())),
            ),
        }
    }
}

#[doc(hidden)]
impl From<Packed> for Value {
    #[inline]
    fn from(packed: Packed) -> Self {
        Self::Record(Record(Form::Packed(packed)))
    }
}

impl PartialEq for Record {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name() && self.fields().eq(other.fields())
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = f.debug_struct(self.name());
        for (name, value) in self.fields() {
            out.field(name, &value);
        }
        out.finish()
    }
}
