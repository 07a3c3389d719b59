//! A column of values that are not floats, in no more room than it has in its file.

use crate::{Bytes, Error, Result, Type, Value};

/// No text in UTF-8 has this byte.
const END: u8 = 0xff;

/// Each value's text and an end, where no text is no value.
#[derive(Default)]
#[cfg(feature = "remote")]
pub(crate) struct Cells(Vec<u8>);

#[cfg(feature = "remote")]
impl Cells {
    pub fn push(&mut self, value: Option<Value>) {
        match value {
            Some(Value::String(text)) => self.0.extend(text.bytes()),
            Some(value) => self.0.extend(value.to_string().bytes()),
            None => {}
        }
        self.0.push(END);
    }

    pub fn into_value(self, ty: &Type) -> Value {
        Value::map([("type", ty.to_string().into()), ("cells", Value::bytes(self.0))])
    }
}

/// The cells that are still to come.
#[derive(Clone, Debug)]
pub(super) struct Rest {
    pub ty: Type,
    bytes: Bytes,
}

impl Rest {
    pub fn from_value(value: &Value) -> Result<Self> {
        let (Some(Value::String(ty)), Some(Value::Bytes(bytes))) =
            (value.get("type"), value.get("cells"))
        else {
            return Err(Error::invalid("each port's values are a list"));
        };
        Ok(Self { ty: ty.parse()?, bytes: Bytes::clone(&bytes) })
    }

    pub fn len(&self) -> usize {
        self.bytes.iter().filter(|&&byte| byte == END).count()
    }

    fn cells(&self) -> impl Iterator<Item = &[u8]> {
        self.bytes.split(|&byte| byte == END)
    }

    /// The values among the next `count` cells.
    pub fn values(&self, count: usize) -> impl Iterator<Item = Value> {
        self.cells().take(count).filter(|cell| !cell.is_empty()).map(|cell| {
            // The port makes a date of its text, and refuses text that is not of its type.
            let text = String::from_utf8_lossy(cell);
            let typed = match self.ty {
                Type::Int => text.parse::<i64>().ok().map(Value::from),
                Type::Bool => text.parse::<bool>().ok().map(Value::from),
                _ => None,
            };
            typed.unwrap_or_else(|| (*text).into())
        })
    }

    pub fn skip(&mut self, count: usize) {
        let length = self.cells().take(count).map(|cell| cell.len() + 1).sum();
        let _ = self.bytes.split_to(length);
    }
}
