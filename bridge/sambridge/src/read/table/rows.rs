//! Splits text into rows that know their line.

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

    /// The number of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.record.len()).rfind(|&at| !self.cell(at).is_empty()).map_or(0, |at| at + 1)
    }
}

fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}

/// The rows that are not empty.
pub(super) fn split(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    let mut reader = builder.from_reader(text.as_bytes());
    let (mut start, mut line) = (0, 1);
    let rows = std::iter::from_fn(move || {
        let mut record = csv::StringRecord::new();
        // Reading valid text from memory, with rows of any length, cannot fail.
        reader.read_record(&mut record).ok().filter(|&found| found)?;
        // The reader's own count is of the line before the empty ones that it has skipped.
        let end = reader.position().byte() as usize;
        let source = &text[std::mem::replace(&mut start, end)..end];
        let own = source.trim_start_matches('\n');
        let first = line + source.len() - own.len();
        line += source.matches('\n').count();
        let unclosed = own.trim_end().contains('\n') && own.matches('"').count() % 2 == 1;
        Some(Row { line: first, unclosed, record })
    });
    rows.filter(|row| row.width() > 0)
}
