//! The file of one checkpoint: a line with its format, its content, and a checksum of both.

use sambridge_core::saved::{self, SavedSimulation};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::input_log::Extent;
use crate::run::Tally;
use crate::{Result, Value};

const HEAD: &str = "sambridge checkpoint, format ";
const FORMAT: u32 = 1;

/// The names of the fields are part of the format.
#[derive(Serialize, Deserialize)]
pub(crate) struct Content {
    /// An encoded [`Description`](super::description::Description).
    pub description: Value,
    pub simulation: SavedSimulation,
    /// The parts of the input log that lead here.
    pub log: Vec<Extent>,
    /// The inputs from a file that the run has had, and how many were still to come.
    pub replayed: Tally,
    pub inputs_left: usize,
    /// How far the trace and the table had got.
    pub outputs: Value,
    /// The global random generators of a driver whose models have no streams of their own.
    pub generators: Value,
}

pub(super) fn encode(content: &Content) -> Result<Vec<u8>> {
    let mut bytes = format!("{HEAD}{FORMAT}\n").into_bytes();
    saved::write_value(&mut bytes, &Value::encode(content)?)?;
    bytes.extend(xxh3_64(&bytes).to_le_bytes());
    Ok(bytes)
}

/// An error says what is the matter with the file.
pub(super) fn decode(bytes: &[u8]) -> Result<Content, String> {
    let line = bytes.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
    let format =
        str::from_utf8(line).ok().and_then(|line| line.strip_prefix(HEAD)?.trim().parse().ok());
    match format.ok_or("is damaged, or is none: it does not begin as one")? {
        FORMAT => {}
        other => {
            return Err(format!(
                "has format {other}, of a later release: this one reads format {FORMAT}"
            ));
        }
    }
    let whole = bytes.split_last_chunk().filter(|(rest, sum)| xxh3_64(rest).to_le_bytes() == **sum);
    let content = whole.and_then(|(rest, _)| rest.get(line.len()..));
    saved::from_bytes(content.ok_or("is damaged: its checksum is wrong")?)
        .map_err(|error| format!("is damaged: {}", error.message()))
}
