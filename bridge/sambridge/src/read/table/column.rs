//! One column of a series. A first reading finds its type, and a second one packs its values.

use sambridge_core::stage::whole;

use super::{Dialect, Numbers, is_blank, is_gap, is_number, plain_date, truth};
use crate::builtin::Cells;
use crate::{Array, Error, Result, Type, Value};

/// What a column's cells have been.
#[derive(Default)]
pub(crate) struct Survey {
    pub stated: Option<Type>,
    numbers: usize,
    /// Those of the numbers that are digits alone, and those of these that have a leading zero.
    integers: usize,
    padded: usize,
    /// The length of the longest number.
    longest: usize,
    /// The cells that are no numbers, and of these the Booleans, the dates and what is nearly a number.
    others: usize,
    truths: usize,
    dates: usize,
    nearly: usize,
}

/// As `12 kW`, `5%`, `$3` or `inf`.
fn is_nearly_a_number(cell: &str) -> bool {
    let inner = cell.trim_start_matches(|c: char| !c.is_alphanumeric());
    is_number(inner.trim_end_matches(|c: char| !c.is_ascii_digit()))
        || inner.split_whitespace().next().is_some_and(|first| first.parse::<f64>().is_ok())
}

/// Whether an integer would lose a leading zero, as a station's code would.
pub(crate) fn is_padded(cell: &str) -> bool {
    cell.len() > 1 && cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit())
}

impl Survey {
    pub fn new(stated: Option<Type>) -> Self {
        Self { stated, ..Self::default() }
    }

    pub fn add(
        &mut self,
        line: usize,
        cell: &str,
        dialect: &Dialect,
        numbers: &mut Numbers,
    ) -> Result<()> {
        if self.stated == Some(Type::String) || is_gap(cell) || dialect.marks_missing(cell) {
            return Ok(());
        }
        if is_number(cell) {
            (self.numbers, self.longest) = (self.numbers + 1, self.longest.max(cell.len()));
            self.integers += usize::from(cell.parse::<i64>().is_ok());
            self.padded += usize::from(is_padded(cell));
            return numbers.observe(line, cell);
        }
        self.others += 1;
        self.truths += usize::from(truth(cell).is_some());
        self.dates += usize::from(plain_date(cell).is_some());
        self.nearly += usize::from(is_nearly_a_number(cell));
        Ok(())
    }

    /// Whether it holds anything but numbers.
    pub fn has_words(&self) -> bool {
        !matches!(self.ty(false), Type::Float | Type::Int)
    }

    /// In a table of numbers alone, all are floats. A slip among numbers must not make them text.
    pub fn ty(&self, beside_words: bool) -> Type {
        let are_integers = beside_words && self.numbers > 0 && self.integers == self.numbers;
        self.stated.clone().unwrap_or_else(|| match self.others {
            0 if are_integers && self.padded > 0 => Type::String,
            0 if are_integers => Type::Int,
            others if others == 0 || self.numbers > 0 => Type::Float,
            others if others == self.truths => Type::Bool,
            others if others == self.dates => Type::date(),
            others if others == self.nearly => Type::Float,
            _ => Type::String,
        })
    }

    pub fn into_column(self, beside_words: bool, rows: usize) -> Column {
        let ty = self.ty(beside_words);
        let values = match ty {
            Type::Float if self.integers == self.numbers && self.longest <= 7 => {
                Values::Short(Vec::with_capacity(rows))
            }
            Type::Float => Values::Floats(Vec::with_capacity(rows)),
            _ => Values::Cells(Cells::default()),
        };
        Column { is_whole: ty == Type::Float, is_stated: self.stated.is_some(), ty, values }
    }
}

pub(crate) struct Column {
    ty: Type,
    is_stated: bool,
    /// Whether it has floats, all of which are whole.
    pub is_whole: bool,
    values: Values,
}

enum Values {
    Floats(Vec<f64>),
    /// Those of few digits would take several times their room in the file.
    Short(Vec<f32>),
    Cells(Cells),
}

impl Column {
    pub fn has_floats(&self) -> bool {
        self.ty == Type::Float
    }

    pub fn has_numbers(&self) -> bool {
        matches!(self.ty, Type::Float | Type::Int)
    }

    pub fn push(&mut self, cell: &str, dialect: &Dialect, numbers: &Numbers) -> Result<()> {
        let is_absent = match self.ty {
            Type::String if self.is_stated => cell.is_empty(),
            Type::String => is_blank(cell),
            _ => is_gap(cell),
        };
        let cell = Some(cell).filter(|cell| !is_absent && !dialect.marks_missing(cell));
        let mut float = || {
            let number = cell.map_or(Ok(f64::NAN), |cell| numbers.float(cell))?;
            self.is_whole &= number.is_nan() || whole(number).is_some();
            Ok::<_, Error>(number)
        };
        match &mut self.values {
            Values::Floats(all) => all.push(float()?),
            Values::Short(all) => all.push(float()? as f32),
            Values::Cells(all) => {
                all.push(cell.map(|cell| value(cell, &self.ty, numbers)).transpose()?)
            }
        }
        Ok(())
    }

    /// As a `Series` takes it.
    pub fn into_value(self) -> Value {
        match self.values {
            Values::Floats(all) => Array::from(all).into(),
            Values::Short(all) => Array::from(all).into(),
            Values::Cells(all) => all.into_value(&self.ty),
        }
    }
}

fn value(cell: &str, ty: &Type, numbers: &Numbers) -> Result<Value> {
    let is_among = |words: [&str; 3]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    let found = match ty {
        Type::String => Some(cell.into()),
        Type::Int => match numbers.value(cell)? {
            Value::Float(number) => whole(number).map(Value::Int),
            integer => Some(integer),
        },
        Type::Bool if is_among(["1", "yes", "on"]) => Some(true.into()),
        Type::Bool if is_among(["0", "no", "off"]) => Some(false.into()),
        Type::Bool => truth(cell).map(Value::from),
        _ => plain_date(cell).map(Value::from),
    };
    found.ok_or_else(|| Error::invalid(format!("`{cell}` is not of the type {ty}")))
}
