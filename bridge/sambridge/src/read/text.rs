//! Text files as editors and spreadsheets really save them.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Error, ErrorKind, Result};

/// Reads a file of at most `limit` bytes in UTF-8 or UTF-16, with any line ends.
#[cfg(feature = "remote")]
pub(crate) fn read(path: &Path, limit: usize) -> Result<String> {
    decode(&bytes(path, limit)?, &path.display().to_string())
}

pub(crate) fn bytes(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let size = path.metadata().map_or(0, |file| file.len().min(limit as u64));
    let mut bytes = Vec::with_capacity(size as usize + 1);
    std::fs::File::open(path)
        .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(path, &error))?;
    if bytes.len() > limit {
        let (name, limit) = (path.display(), limit >> 20);
        let message = format!("`{name}` is larger than the limit of {limit} MiB");
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok(bytes)
}

/// A path as it is seen from the working folder, if it lies within that.
#[cfg(feature = "remote")]
pub(crate) fn nearby(path: &Path) -> &Path {
    std::env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path)
}

pub(crate) fn unreadable(path: &Path, error: &impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Io, format!("`{}` cannot be read: {error}", path.display()))
}

/// The encoding that a file's first bytes show, and the length of its byte-order mark.
pub(crate) fn encoding(start: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(start).unwrap_or(match start {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

#[cfg(feature = "remote")]
pub(crate) fn decode(bytes: &[u8], name: &str) -> Result<String> {
    let (encoding, mark) = encoding(bytes);
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    let (outcome, _) =
        decoder.decode_to_string_without_replacement(&bytes[mark..], &mut text, true);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if outcome != encoding_rs::DecoderResult::InputEmpty {
        // Which code page it is cannot be told from the bytes, and a guess would change names.
        return Err(Error::invalid(format!("`{name}` is not valid {}", encoding.name()))
            .with_location(location(name, &text, text.len()))
            .with_help("it may be in a legacy code page such as Windows-1252: save it as UTF-8"));
    }
    Ok(text)
}

/// `name:line:column` for a position in `text`.
#[cfg(feature = "remote")]
pub(crate) fn location(name: &str, text: &str, offset: usize) -> String {
    let before = &text[..text.floor_char_boundary(offset)];
    let line = before.matches('\n').count() + 1;
    let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
    format!("{name}:{line}:{column}")
}
