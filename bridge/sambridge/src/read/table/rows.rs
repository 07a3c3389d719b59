//! Splits text into rows that know their line.

use std::io::Read;

use super::Source;
use crate::Result;

/// As a delimiter, it stands for any run of spaces and tabs.
pub(super) const SPACES: u8 = b' ';
/// It follows the text, and shows where an open quote has swallowed the rest.
const END: &str = "\n\u{1a}\n";

#[derive(Clone)]
pub(crate) struct Row {
    /// Where it starts in the file, from 1.
    pub line: usize,
    /// Whether it has swallowed the rest of the file in an open quote.
    pub unclosed: bool,
    record: csv::StringRecord,
}

impl Row {
    /// Without the spaces around it. A cell that the row lacks is empty.
    pub fn cell(&self, column: usize) -> &str {
        trimmed(self.record.get(column).unwrap_or_default())
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.record.len()).map(|column| self.cell(column))
    }

    /// The line after its last.
    #[cfg(feature = "remote")]
    pub fn next_line(&self) -> usize {
        self.line + 1 + self.record.as_slice().matches('\n').count()
    }

    /// The number of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.record.len()).rfind(|&at| !self.cell(at).is_empty()).map_or(0, |at| at + 1)
    }

    pub(super) fn is_comment(&self) -> bool {
        let first = self.cell(0);
        // As `#DIV/0!` and `#NAME?`.
        let is_error =
            first.ends_with(['!', '?']) && !first.contains(|c: char| c == ' ' || c.is_lowercase());
        (first.starts_with(['#', '%']) || first.starts_with("//"))
            && !super::is_gap(first)
            && !is_error
    }

    /// Whether it begins with an id such as `#12`.
    pub(super) fn is_numbered(&self) -> bool {
        self.cell(0).strip_prefix('#').is_some_and(|id| id.parse::<u64>().is_ok())
    }

    /// A header that is written as a comment, without the mark.
    pub(super) fn uncommented(&self, delimiter: u8) -> Self {
        let first = self.cell(0).trim_start_matches(['#', '%', '/']);
        let first = Some(first).filter(|first| delimiter != SPACES || !first.is_empty());
        Self { record: first.into_iter().chain(self.cells().skip(1)).collect(), ..*self }
    }

    /// Joins each cell to the one before it for which `belongs` says so.
    pub(super) fn join(&mut self, belongs: impl Fn(&str, &str) -> bool) {
        let mut cells: Vec<String> = Vec::with_capacity(self.record.len());
        for cell in self.cells().filter(|cell| !cell.is_empty()) {
            match cells.last_mut().filter(|last| belongs(last, cell)) {
                Some(last) => last.extend([" ", cell]),
                None => cells.push(cell.into()),
            }
        }
        self.record = cells.into();
    }
}

fn trimmed(cell: &str) -> &str {
    let is_plain = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_graphic);
    if is_plain(cell.as_bytes().first()) && is_plain(cell.as_bytes().last()) {
        return cell;
    }
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}

/// Makes a quote in a comment harmless, and between [`SPACES`] a tab a space.
struct Tidied<R> {
    text: R,
    delimiter: u8,
    is_new_line: bool,
    after_mark: bool,
    in_comment: bool,
    in_quotes: bool,
}

impl<R: Read> Read for Tidied<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let length = self.text.read(buffer)?;
        for byte in &mut buffer[..length] {
            let is_first = std::mem::replace(&mut self.is_new_line, *byte == b'\n');
            let is_mark = is_first && !self.in_quotes && *byte == b'#';
            let is_marked = std::mem::replace(&mut self.after_mark, is_mark);
            match *byte {
                b'\t' if self.delimiter == SPACES => *byte = SPACES,
                // A header or an id that begins with `#` has no space after it.
                b' ' if is_marked => self.in_comment = true,
                b'"' if self.in_comment => *byte = b'\'',
                b'"' => self.in_quotes = !self.in_quotes,
                b'\n' => self.in_comment = false,
                _ => {}
            }
        }
        Ok(length)
    }
}

/// The rows that are not empty.
pub(super) fn split(source: &Source, delimiter: u8) -> impl Iterator<Item = Result<Row>> + use<> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    let text = source.text().chain(END.as_bytes());
    let tidied = Tidied {
        text,
        delimiter,
        is_new_line: true,
        after_mark: false,
        in_comment: false,
        in_quotes: false,
    };
    let (mut reader, mut record, source) =
        (builder.from_reader(tidied), Default::default(), source.clone());
    let rows = std::iter::from_fn(move || match reader.read_record(&mut record) {
        Err(error) => Some(Err(source.unreadable(&error))),
        Ok(false) => None,
        Ok(true) => {
            // The reader's own count is of the line before the empty ones that it has skipped.
            let (all, next) = (record.as_slice(), reader.position().line() as usize);
            let is_open = all.ends_with(END);
            let line = next - all.matches('\n').count() - usize::from(!is_open);
            let unclosed = is_open && trimmed(all).contains('\n');
            let mut row = Row { line, unclosed, record: record.clone() };
            if delimiter == SPACES {
                row.join(|last, cell| cell.starts_with(['(', '[']) || is_within_brackets(last));
            }
            Some(Ok(row))
        }
    });
    rows.filter(|row| row.as_ref().map_or(true, |row| row.width() > 0))
}

fn is_within_brackets(text: &str) -> bool {
    text.matches(['(', '[']).count() > text.matches([')', ']']).count()
}
