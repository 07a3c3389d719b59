//! A file of rows as text in UTF-8 with plain line ends, which can be read again and again.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, WINDOWS_1252};

use crate::read::text;
use crate::{Error, Result};

/// The size of a file of rows, in bytes.
const FILE_BYTES: usize = 256 << 20;
const CHUNK: usize = 32 << 10;

#[derive(Clone)]
pub(crate) struct Source {
    pub name: Arc<str>,
    content: Arc<Content>,
    /// With the length of its byte-order mark.
    encoding: (&'static Encoding, usize),
}

enum Content {
    File(File),
    Bytes(Vec<u8>),
}

impl Source {
    /// It is read from the disk each time, unless it is a pipe or has to be `kept` as it is now.
    pub fn open(path: &Path, stated: Option<&'static Encoding>, kept: bool) -> Result<Self> {
        let size = path.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
        let content = match size.filter(|&size| !kept && size <= FILE_BYTES as u64) {
            Some(_) => Content::File(File::open(path).map_err(|it| text::unreadable(path, &it))?),
            None => Content::Bytes(text::bytes(path, FILE_BYTES)?),
        };
        let mut start = [0; 4];
        let length = content.read_at(&mut start, 0).map_err(|it| text::unreadable(path, &it))?;
        let (shown, mark) = text::encoding(&start[..length]);
        let encoding = (stated.filter(|_| mark == 0).unwrap_or(shown), mark);
        let source =
            Self { name: path.display().to_string().into(), content: content.into(), encoding };
        if start.starts_with(b"PK\x03") {
            return Err(Error::invalid(format!("`{}` is a workbook or an archive", source.name))
                .with_help("save the sheet as CSV"));
        }
        let Err((error, is_ascii)) = source.check(|_| true) else { return Ok(source) };
        // What is not UTF-8 is Windows-1252, unless that gives no Western text.
        let legacy = Self { encoding: (WINDOWS_1252, 0), ..source };
        let (mut run, mut last) = (0, ' ');
        let is_western = |c: char| {
            run = if c.is_ascii() { 0 } else { run + 1 };
            // That is how UTF-8 looks in it.
            let is_mixed = matches!(
                (std::mem::replace(&mut last, c), c),
                ('Â' | 'Ã', '\u{80}'..) | ('â', '€')
            );
            run < 4 && !is_mixed && !('\u{80}'..'\u{a0}').contains(&c)
        };
        let is_legacy = is_ascii && stated.is_none() && encoding == (UTF_8, 0);
        if is_legacy && legacy.check(is_western).is_ok() { Ok(legacy) } else { Err(error) }
    }

    /// An error comes with whether all before it is ASCII.
    fn check(&self, mut fits: impl FnMut(char) -> bool) -> Result<(), (Error, bool)> {
        let (mut text, mut line, mut is_ascii) = (self.text(), 1, true);
        while let Ok(true) = text.refill() {
            let is_plain = text.chunk.is_ascii();
            if !is_plain && !text.chunk.chars().all(&mut fits) {
                text.is_malformed = true;
            }
            is_ascii &= is_plain;
            line += text.chunk.matches('\n').count();
        }
        if !text.is_malformed {
            return Ok(());
        }
        let error =
            Error::invalid(format!("`{}` is not valid {}", self.name, self.encoding.0.name()))
                .with_help("save it as UTF-8, or name its `encoding`, as in \"windows-1251\"");
        Err((self.locate(line, error), is_ascii))
    }

    pub fn text(&self) -> Text {
        let (encoding, offset) = self.encoding;
        let (decoder, content) =
            (encoding.new_decoder_without_bom_handling(), self.content.clone());
        let (chunk, taken, after_return, is_malformed, is_done) = Default::default();
        Text { content, offset, decoder, chunk, taken, after_return, is_malformed, is_done }
    }

    pub fn locate(&self, line: usize, error: Error) -> Error {
        error.with_location(format!("{}:{line}", self.name))
    }

    pub fn unreadable(&self, error: &impl std::fmt::Display) -> Error {
        text::unreadable(Path::new(&*self.name), error)
    }
}

impl Content {
    fn read_at(&self, buffer: &mut [u8], offset: usize) -> io::Result<usize> {
        match self {
            Self::File(file) => file.read_at(buffer, offset as u64),
            Self::Bytes(bytes) => (&bytes[offset..]).read(buffer),
        }
    }
}

/// One reading of a source.
pub(crate) struct Text {
    content: Arc<Content>,
    offset: usize,
    decoder: Decoder,
    chunk: String,
    taken: usize,
    after_return: bool,
    is_malformed: bool,
    is_done: bool,
}

impl Text {
    /// Decodes the next chunk, which may be empty. Returns whether there was one.
    fn refill(&mut self) -> io::Result<bool> {
        if self.is_malformed {
            return Err(io::ErrorKind::InvalidData.into());
        }
        if self.is_done {
            return Ok(false);
        }
        let mut bytes = [0; CHUNK];
        let length = self.content.read_at(&mut bytes, self.offset)?;
        (self.offset, self.is_done, self.taken) = (self.offset + length, length == 0, 0);
        self.chunk.clear();
        self.chunk.reserve(4 * CHUNK);
        let Self { decoder, chunk, is_done, .. } = self;
        let decoded =
            decoder.decode_to_string_without_replacement(&bytes[..length], chunk, *is_done);
        self.is_malformed = decoded.0 != DecoderResult::InputEmpty;
        self.taken = usize::from(self.after_return && chunk.starts_with('\n'));
        self.after_return = chunk.ends_with('\r');
        if self.taken > 0 || chunk.contains('\r') {
            *chunk =
                chunk[std::mem::take(&mut self.taken)..].replace("\r\n", "\n").replace('\r', "\n");
        }
        Ok(true)
    }
}

impl BufRead for Text {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.taken == self.chunk.len() && self.refill()? {}
        Ok(&self.chunk.as_bytes()[self.taken..])
    }

    fn consume(&mut self, amount: usize) {
        self.taken += amount;
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}
