//! Some bytes for each of many models, in one buffer: a value for each would take most of a save's time.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::codec::{Reader, malformed, write_slice};
use crate::{Result, Value};

/// Paths, each followed by its bytes. A path may come more than once.
#[derive(Clone, Default, PartialEq)]
pub struct ByPath(Vec<u8>);

fn read<'a>(rest: &mut Reader<'a>) -> Result<(&'a str, &'a [u8])> {
    Ok((rest.text()?, rest.slice()?))
}

impl ByPath {
    /// Adds an entry at the end.
    pub fn add(&mut self, path: &str, bytes: &[u8]) {
        write_slice(&mut self.0, path.as_bytes());
        write_slice(&mut self.0, bytes);
    }

    pub(crate) fn append(&mut self, other: &Self) {
        self.0.extend_from_slice(&other.0);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The entries, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        let mut rest = Reader(&self.0);
        std::iter::from_fn(move || (!rest.0.is_empty()).then(|| read(&mut rest).ok())?)
    }
}

impl Serialize for ByPath {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for ByPath {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let check = |value| {
            let Value::Bytes(bytes) = value else { return Err(malformed()) };
            let mut rest = Reader(&bytes);
            while !rest.0.is_empty() {
                read(&mut rest)?;
            }
            Ok(Self(bytes.to_vec()))
        };
        check(Value::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
