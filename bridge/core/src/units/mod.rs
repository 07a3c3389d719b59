//! Units of measure, and the conversions between them.
//!
//! Factors are exact fractions, so a conversion rounds as seldom as floats allow. A word that is not
//! known counts as a dimension of its own: `EUR/MWh` converts to `EUR/kWh`, and to nothing wrong.

mod parse;
mod table;
mod time;

use std::cell::RefCell;
use std::collections::BTreeMap;

use foldhash::HashMap;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};
pub use time::TimeUnit;

use crate::Text;
use crate::stage::Linear;
use crate::time::EXACT;

/// In base units, a value is `factor` × its number + `offset`.
#[derive(Clone, Debug, PartialEq)]
struct Unit {
    factor: BigRational,
    offset: BigRational,
    /// The exponent of each base unit, and of each unknown word.
    powers: BTreeMap<Text, i32>,
}

impl Unit {
    fn number(factor: BigRational) -> Self {
        Self { factor, offset: BigRational::zero(), powers: BTreeMap::new() }
    }

    fn one() -> Self {
        Self::number(BigRational::one())
    }

    fn base(name: &str) -> Self {
        Self { powers: [(name.into(), 1)].into(), ..Self::one() }
    }

    /// Within a product, a temperature is a difference, and has no offset.
    fn times(mut self, other: &Self, power: i32) -> Self {
        for (base, exponent) in &other.powers {
            *self.powers.entry(base.clone()).or_default() += exponent * power;
        }
        self.powers.retain(|_, exponent| *exponent != 0);
        Self { powers: self.powers, ..Self::number(self.factor * other.factor.pow(power)) }
    }

    fn unknown_word(&self) -> Option<&Text> {
        self.powers.keys().find(|word| !table::is_base(word))
    }
}

/// The first unknown word of a unit in other letter case, if that is known.
pub fn respelt(text: &str) -> Option<String> {
    table::respelt(parse::unit(text).ok()?.unknown_word()?)
}

/// What turns a number in the unit `from` into one in `to`, or else why nothing does.
pub fn conversion(from: &Text, to: &Text) -> Result<Linear, String> {
    type Known = HashMap<(Text, Text), Result<Linear, String>>;
    thread_local! {
        // The copies of a model all ask the same.
        static KNOWN: RefCell<Known> = RefCell::default();
    }
    KNOWN.with_borrow_mut(|known| {
        if known.len() > 1000 {
            known.clear();
        }
        known.entry((from.clone(), to.clone())).or_insert_with(|| work_out(from, to)).clone()
    })
}

fn work_out(from: &str, to: &str) -> Result<Linear, String> {
    let (source, target) = (parse::unit(from)?, parse::unit(to)?);
    if source.powers != target.powers {
        let quotient = source.times(&target, -1);
        let has_letter = [from, to].iter().any(|unit| ["C", "F"].contains(unit));
        return Err(match quotient.unknown_word() {
            Some(word) => {
                let known = table::respelt(word).map(|known| format!(", but `{known}` is"));
                format!("`{word}` is not a unit that sambridge knows{}", known.unwrap_or_default())
            }
            None if has_letter && quotient.powers.contains_key("K") => {
                "degrees are written `degC` and `degF`".into()
            }
            None => "they differ in dimension".into(),
        });
    }
    let (scale, offset) =
        (&source.factor / &target.factor, (source.offset - target.offset) / target.factor);
    let [numerator, denominator] = [scale.numer(), scale.denom()].map(|it| it.to_f64());
    let exact = |number: Option<f64>| number.filter(|&number| number < EXACT);
    let (scale, divisor) =
        exact(numerator).zip(exact(denominator)).unwrap_or((scale.to_f64().unwrap_or(0.0), 1.0));
    let offset = (offset * BigRational::from_integer((divisor as u64).into())).to_f64();
    match offset.filter(|_| scale.is_normal()) {
        Some(offset) => Ok(Linear { scale, offset, divisor }),
        None => Err("their ratio does not fit a float".into()),
    }
}
