//! The units in which clocks count.

use std::fmt;
use std::str::FromStr;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Zero;

use super::parse;
use crate::time::{EXACT, float};
use crate::{Error, Result, Text, TimeScale};

const NANOSECONDS: u32 = 1_000_000_000;

/// The length of one unit of a clock, such as `h` or `15 min`.
#[derive(Clone, Debug)]
pub struct TimeUnit {
    text: Text,
    seconds: BigRational,
    /// The same in nanoseconds, where that is a whole number and exact as a float.
    nanoseconds: Option<f64>,
}

impl FromStr for TimeUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let unit = parse::unit(text).ok().filter(|unit| unit.powers.iter().eq([(&"s".into(), &1)]));
        let seconds = unit.map(|unit| unit.factor).filter(|it| (1e-30..1e30).contains(&float(it)));
        let seconds = seconds.ok_or_else(|| {
            Error::invalid(format!("`{text}` is not a unit of time")).with_help(
                "the units are `ns`, `us`, `ms`, `s`, `min`, `h`, `d`, `week`, `month` and `year`",
            )
        })?;
        let nanoseconds = Some(&seconds * BigInt::from(NANOSECONDS)).filter(|it| it.is_integer());
        let nanoseconds = nanoseconds.map(|it| float(&it)).filter(|&it| it < EXACT);
        Ok(Self { text: text.trim().into(), seconds, nanoseconds })
    }
}

impl TimeUnit {
    /// What turns a time in this unit into one in `other`.
    pub fn scale_to(&self, other: &Self) -> TimeScale {
        let ratio = &self.seconds / &other.seconds;
        let [numerator, denominator] =
            [ratio.numer(), ratio.denom()].map(|whole| float(&whole.clone().into()));
        TimeScale { numerator, denominator }
    }

    /// A duration such as `7 d` or `1 h 30 min`, in this unit.
    pub fn duration(&self, text: &str) -> Result<f64> {
        let refusal = || Error::invalid(format!("`{text}` is not a duration"));
        let (mut rest, mut seconds) = (text.trim(), BigRational::zero());
        loop {
            let number = parse::decimal(&mut rest).filter(|_| text.len() <= 100);
            let word;
            (word, rest) =
                rest.split_at(rest.find(|c: char| c.is_ascii_digit()).unwrap_or(rest.len()));
            let number = number.filter(|_| word.trim().chars().all(char::is_alphabetic));
            let number = number.filter(|_| !word.trim().is_empty()).ok_or_else(|| {
                refusal().with_help(r#"write it as "15 min", "1.5 d" or "1 h 30 min""#)
            })?;
            seconds += number * word.trim().parse::<Self>()?.seconds;
            if rest.is_empty() {
                return Ok(float(&(seconds / &self.seconds)));
            }
        }
    }

    /// The float nearest to so many nanoseconds.
    pub fn count(&self, nanoseconds: i128) -> f64 {
        match self.nanoseconds.filter(|_| nanoseconds as f64 as i128 == nanoseconds) {
            Some(unit) => nanoseconds as f64 / unit,
            None => {
                float(&(BigRational::new(nanoseconds.into(), NANOSECONDS.into()) / &self.seconds))
            }
        }
    }

    /// A time in nanoseconds, to the microsecond and with no more digits than its float holds.
    pub fn nanoseconds(&self, time: f64) -> Option<i128> {
        let unit = self.nanoseconds.unwrap_or_else(|| float(&self.seconds) * 1e9);
        let rough = Some(time * unit).filter(|rough| rough.abs() < 1e30)?;
        let grain = 10f64.powf((16.0 * f64::EPSILON * rough.abs()).log10().ceil().max(3.0));
        Some((rough / grain).round() as i128 * grain as i128)
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
