//! Numbers with a decimal point or a decimal comma, and perhaps with their thousands set apart.

use super::Row;
use crate::{Error, Result, Value};

/// What stands before the decimals.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mark {
    Point,
    Comma,
}

impl Mark {
    /// This mark, and the other one, which then sets thousands apart.
    fn characters(self) -> (char, char) {
        if self == Self::Point { ('.', ',') } else { (',', '.') }
    }
}

/// How one file writes its numbers.
pub(crate) struct Numbers {
    /// None if no cell shows it.
    mark: Option<Mark>,
    /// Whether the other mark is known to set thousands apart.
    grouped: bool,
}

/// The number as Rust writes it, if `cell` is one with this decimal mark.
fn plain(cell: &str, mark: Mark) -> Option<String> {
    let (decimal, other) = mark.characters();
    let (sign, digits) = match cell.strip_prefix(['-', '−']) {
        Some(digits) => ("-", digits),
        None => ("", cell.strip_prefix('+').unwrap_or(cell)),
    };
    let (whole, rest) = digits.split_at(digits.find([decimal, 'e', 'E']).unwrap_or(digits.len()));
    let groups: Vec<_> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
    let in_threes = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && !rest.contains(['e', 'E']);
    let whole = groups.concat();
    let sound = (groups.len() == 1 || in_threes) && whole.bytes().all(|b| b.is_ascii_digit());
    let text = format!("{sign}{whole}{}", rest.replacen(decimal, ".", 1));
    let parses = !rest.contains(other) && text.parse().is_ok_and(f64::is_finite);
    (sound && parses).then_some(text)
}

pub(super) fn is_number(cell: &str) -> bool {
    plain(cell, Mark::Point).or_else(|| plain(cell, Mark::Comma)).is_some()
}

impl Numbers {
    pub(super) fn infer<'r>(
        cells: impl Iterator<Item = (&'r Row, &'r str)>,
        stated: Option<Mark>,
        delimiter: u8,
    ) -> Result<Self, (&'r Row, Error)> {
        if stated.is_some() {
            return Ok(Self { mark: stated, grouped: true });
        }
        let (mut shown, mut grouped) = (None::<(Mark, &Row, &str)>, false);
        for (row, cell) in cells.filter(|(_, cell)| cell.contains(['.', ','])) {
            let mark = match (plain(cell, Mark::Point), plain(cell, Mark::Comma)) {
                (Some(_), None) => Mark::Point,
                (None, Some(_)) => Mark::Comma,
                _ => continue,
            };
            grouped |= cell.contains(mark.characters().1);
            let (first_mark, first_row, first) = *shown.get_or_insert((mark, row, cell));
            if first_mark != mark {
                let line = first_row.line;
                let why =
                    format!("`{cell}` and `{first}` on line {line} differ in their decimal mark");
                return Err((row, Error::invalid(why).with_help("use one throughout the file")));
            }
        }
        // Where commas separate the cells, a point is the decimal mark unless a cell shows otherwise.
        let usual = (delimiter == b',').then_some(Mark::Point);
        Ok(Self { mark: shown.map(|(mark, ..)| mark).or(usual), grouped })
    }

    fn plain(&self, cell: &str) -> Result<String> {
        let readings = (plain(cell, Mark::Point), plain(cell, Mark::Comma));
        let certain = |mark: Mark| self.grouped || !cell.contains(mark.characters().1);
        match (readings, self.mark) {
            ((Some(point), Some(comma)), _) if point == comma => Ok(point),
            ((Some(text), _), Some(mark @ Mark::Point))
            | ((_, Some(text)), Some(mark @ Mark::Comma))
                if certain(mark) =>
            {
                Ok(text)
            }
            ((Some(point), Some(comma)), _) => Err(Error::invalid(format!(
                "`{cell}` could be {point} or {comma}"
            ))
            .with_help(
                "save the file with commas between cells, decimal points and no thousands marks; \
                     or give a `Series` its `decimal = \".\"` or `decimal = \",\"`",
            )),
            ((None, None), _) => Err(Error::invalid(format!("`{cell}` is not a number"))
                .with_help("write it without a unit, and leave a cell empty that has no value")),
            _ => Err(Error::invalid(format!("`{cell}` does not have the stated decimal mark"))),
        }
    }

    pub fn float(&self, cell: &str) -> Result<f64> {
        Ok(self.plain(cell)?.parse().expect("`plain` has parsed it"))
    }

    /// An integer if the cell is written as one.
    pub fn value(&self, cell: &str) -> Result<Value> {
        self.plain(cell)?.parse().map(Value::Int).or_else(|_| self.float(cell).map(Value::Float))
    }
}
