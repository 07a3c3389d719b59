//! Traces, written as a stream.

#[cfg(feature = "report")]
mod continuation;
mod format;
mod json;

use std::io::{self, Write};
use std::path::Path;

#[cfg(feature = "report")]
pub(super) use continuation::TraceMark;
pub use format::TraceFormat;
#[cfg(feature = "report")]
pub(crate) use format::{as_text, is_csv};
pub(crate) use json::Json;
use xxhash_rust::xxh3::Xxh3;

use crate::write::claim::Claim;
use crate::{Error, ErrorKind, Event, Result};

const BUFFER_BYTES: usize = 64 << 10;

/// Writes the events of one cycle after another, and never a part of a cycle.
pub struct TraceWriter {
    out: Output,
    name: String,
    format: TraceFormat,
    buffer: Vec<u8>,
    failure: Option<(Error, io::ErrorKind)>,
}

enum Output {
    /// With the length up to which it holds whole cycles, and the digest of those.
    File(Claim, u64, Box<Xxh3>),
    Stream(Box<dyn Write + Send>),
}

impl TraceWriter {
    /// Creates or empties the file, and picks the format by its name. A file that another run is
    /// writing is refused.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = format!("`{}`", path.display());
        let file = Claim::create(path).map_err(|error| unwritable(&name, &error))?;
        Ok(Self::with_output(Output::File(file, 0, Box::default()), name, TraceFormat::of(path)))
    }

    /// Writes to any stream.
    pub fn new(stream: impl Write + Send + 'static, format: TraceFormat) -> Self {
        Self::with_output(Output::Stream(Box::new(stream)), "its stream".into(), format)
    }

    fn with_output(out: Output, name: String, format: TraceFormat) -> Self {
        Self { out, name, format, buffer: format.header().to_vec(), failure: None }
    }

    /// Adds the events of one cycle.
    pub fn write(&mut self, events: &[Event]) -> Result<()> {
        self.format
            .write(events, &mut self.buffer)
            .map_err(|error| unwritable(&self.name, &error))?;
        if self.buffer.len() >= BUFFER_BYTES || self.failure.is_some() {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Passes on what has been added. Dropping the writer does so too, but cannot report a failure.
    pub fn flush(&mut self) -> Result<()> {
        if self.failure.is_none() && !self.buffer.is_empty() {
            let written = match &mut self.out {
                Output::Stream(stream) => {
                    stream.write_all(&self.buffer).and_then(|()| stream.flush())
                }
                Output::File(file, whole, digest) => match file.write_all(&self.buffer) {
                    Ok(()) => {
                        *whole += self.buffer.len() as u64;
                        digest.update(&self.buffer);
                        Ok(())
                    }
                    // A full disk may have taken half a line.
                    Err(error) => Err(error).inspect_err(|_| _ = file.set_len(*whole)),
                },
            };
            self.failure =
                written.err().map(|error| (unwritable(&self.name, &error), error.kind()));
        }
        self.buffer.clear();
        self.failure.as_ref().map_or(Ok(()), |(error, _)| Err(error.clone()))
    }

    /// Whether writing has failed because the reader of a pipe has gone, as `head` does.
    #[doc(hidden)]
    pub fn reader_has_gone(&self) -> bool {
        matches!(self.failure, Some((_, io::ErrorKind::BrokenPipe)))
    }
}

impl Drop for TraceWriter {
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

fn unwritable(name: &str, error: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("the trace cannot be written to {name}: {error}"))
}
