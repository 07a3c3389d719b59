//! Units as UDUNITS, FMI, pint and people write them: `m3/s`, `m3 s-1`, `m**3/s`, `N.m`, `m²`.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Zero;

use super::{Unit, table};

/// With these bounds, no text takes long.
const LENGTH: usize = 120;
const POWER: i32 = 24;
const FACTOR_BITS: u64 = 4096;
const SUPERSCRIPTS: [char; 11] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹', '⁻'];

pub(super) fn unit(text: &str) -> Result<Unit, String> {
    let plain = |c: char| match SUPERSCRIPTS.iter().position(|&raised| raised == c) {
        Some(digit) => char::from_digit(digit as u32, 10).unwrap_or('-'),
        None if matches!(c, '·' | '⋅' | '×') => '*',
        None if c == '−' => '-',
        None => c,
    };
    let mut plain: String = text.trim().chars().map(plain).collect();
    for (apart, joined) in [("° ", "°"), ("deg C", "degC"), ("deg F", "degF"), (" per ", "/")] {
        plain = plain.replace(apart, joined);
    }
    let mut parser = Parser { rest: if plain == "-" { "1" } else { &plain } };
    let parsed = if text.len() <= LENGTH { parser.product() } else { Err("it is too long") };
    let whole = parsed.and_then(|unit| parser.rest.is_empty().then_some(unit).ok_or(MALFORMED));
    whole.map_err(|why| format!("`{text}` cannot be read: {why}"))
}

const MALFORMED: &str = "a unit is written as `m3/s`, `m3 s-1` or `W/(m2.K)`";

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn product(&mut self) -> Result<Unit, &'static str> {
        let (mut unit, mut has_divided) = (self.power()?, false);
        loop {
            self.rest = self.rest.trim_start();
            if self.rest.is_empty() || self.rest.starts_with(')') {
                return Ok(unit);
            }
            let divides = self.take("/");
            if !divides && has_divided {
                return Err("it needs brackets, as in `W/(m2.K)`, to show what divides");
            }
            let _ = divides || self.take("*") || self.take(".");
            has_divided |= divides;
            unit = unit.times(&self.power()?, if divides { -1 } else { 1 });
        }
    }

    fn power(&mut self) -> Result<Unit, &'static str> {
        self.rest = self.rest.trim_start();
        let unit = if self.take("(") {
            self.product().and_then(|unit| self.take(")").then_some(unit).ok_or(MALFORMED))?
        } else if let Some(number) = decimal(&mut self.rest) {
            Some(number).filter(|number| !number.is_zero()).map(Unit::number).ok_or(MALFORMED)?
        } else {
            let is_letter = |c: char| c.is_alphabetic() || "_%‰°℃℉$€£".contains(c);
            let word = Some(self.span(is_letter)).filter(|word| !word.is_empty());
            table::word(word.ok_or(MALFORMED)?)
        };
        let Some(power) = self.exponent()? else { return Ok(unit) };
        let bits = unit.factor.numer().bits().max(unit.factor.denom().bits());
        let is_small = unit.powers.values().all(|exponent| exponent.abs() <= POWER);
        match is_small && bits <= FACTOR_BITS {
            true => Ok(Unit::one().times(&unit, power)),
            false => Err("its powers are too large"),
        }
    }

    fn exponent(&mut self) -> Result<Option<i32>, &'static str> {
        let spaced = self.rest.trim_start();
        let marked = spaced.strip_prefix("**").or(spaced.strip_prefix('^'));
        self.rest = marked.map_or(self.rest, str::trim_start);
        let is_bracketed = marked.is_some() && self.take("(");
        let digits = self.span(|c| c.is_ascii_digit() || c == '-' || c == '+');
        if digits.is_empty() && marked.is_none() {
            return Ok(None);
        }
        // `m^0.5` is not `m^0` times 5.
        let is_whole = self.rest.strip_prefix('.').is_none_or(|mut it| decimal(&mut it).is_none());
        let power = digits.parse().ok().filter(|power| (-POWER..=POWER).contains(power));
        power.filter(|_| is_whole && (!is_bracketed || self.take(")"))).map(Some).ok_or(MALFORMED)
    }

    fn take(&mut self, mark: &str) -> bool {
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn span(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let span;
        (span, self.rest) =
            self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        span
    }
}

/// Takes a number such as `12`, `0.25` or `1e-3` from the start of `text`.
pub(super) fn decimal(text: &mut &str) -> Option<BigRational> {
    let mut parser = Parser { rest: text };
    let whole = parser.span(|c| c.is_ascii_digit());
    let mut digits_after = |mark: &str| {
        let rest = parser.rest.strip_prefix(mark)?;
        rest.starts_with(|c: char| c.is_ascii_digit()).then(|| {
            parser.rest = rest;
            parser.span(|c| c.is_ascii_digit())
        })
    };
    let places = digits_after(".").unwrap_or_default();
    let marks = [("e", 1), ("e+", 1), ("e-", -1), ("E", 1), ("E+", 1), ("E-", -1)];
    let exponent = marks.into_iter().find_map(|(mark, sign)| Some((digits_after(mark)?, sign)));
    let exponent = match exponent {
        Some((digits, sign)) => sign * i32::from(digits.parse::<u8>().ok()?),
        None => 0,
    };
    let digits: BigInt = format!("{whole}{places}").parse().ok()?;
    *text = parser.rest;
    Some(BigRational::from_integer(10.into()).pow(exponent - places.len() as i32) * digits)
}
