//! Numbers with a decimal point or a decimal comma, and perhaps with their thousands set apart.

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
#[derive(Clone)]
pub(crate) struct Numbers {
    /// None if nothing shows it.
    mark: Option<Mark>,
    is_stated: bool,
    /// The first cell that has shown it, and its line.
    shown: Option<(String, usize)>,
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

/// The usual cell, which Rust reads as it stands.
#[inline]
fn usual(cell: &str) -> Option<f64> {
    cell.parse().ok().filter(|number: &f64| number.is_finite())
}

pub(crate) fn is_number(cell: &str) -> bool {
    usual(cell).is_some() || plain(cell, Mark::Point).or_else(|| plain(cell, Mark::Comma)).is_some()
}

impl Numbers {
    pub(super) fn new(stated: Option<Mark>, delimiter: u8) -> Self {
        // Where commas separate the cells, a point is the decimal mark unless a cell shows otherwise.
        let (mark, is_stated) =
            (stated.or((delimiter == b',').then_some(Mark::Point)), stated.is_some());
        Self { mark, is_stated, shown: None, grouped: is_stated }
    }

    /// Learns from a cell that may be a number.
    pub fn observe(&mut self, line: usize, cell: &str) -> Result<()> {
        let is_known =
            self.shown.is_some() && self.mark == Some(Mark::Point) && usual(cell).is_some();
        if self.is_stated || is_known || !cell.contains(['.', ',']) {
            return Ok(());
        }
        let mark = match (plain(cell, Mark::Point), plain(cell, Mark::Comma)) {
            (Some(_), None) => Mark::Point,
            (None, Some(_)) => Mark::Comma,
            _ => return Ok(()),
        };
        self.grouped |= cell.contains(mark.characters().1);
        match &self.shown {
            None => (self.mark, self.shown) = (Some(mark), Some((cell.into(), line))),
            Some((first, line)) if self.mark != Some(mark) => {
                let why =
                    format!("`{cell}` and `{first}` on line {line} differ in their decimal mark");
                return Err(Error::invalid(why).with_help("use one throughout the file"));
            }
            Some(_) => {}
        }
        Ok(())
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
                     or say `decimal = \".\"` or `decimal = \",\"`",
            )),
            ((None, None), _) => Err(Error::invalid(format!("`{cell}` is not a number"))
                .with_help("write it without a unit, and leave a cell empty that has no value")),
            _ => Err(Error::invalid(format!("`{cell}` does not have the stated decimal mark"))),
        }
    }

    pub fn float(&self, cell: &str) -> Result<f64> {
        match usual(cell).filter(|_| self.mark == Some(Mark::Point) || !cell.contains('.')) {
            Some(number) => Ok(number),
            None => Ok(self.plain(cell)?.parse().expect("`plain` has parsed it")),
        }
    }

    /// An integer if the cell is written as one.
    pub fn value(&self, cell: &str) -> Result<Value> {
        self.plain(cell)?.parse().map(Value::Int).or_else(|_| self.float(cell).map(Value::Float))
    }
}
