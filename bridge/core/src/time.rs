//! Exact arithmetic on logical time.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive};

use crate::{Error, Result};

/// The time advance that leads from `last` to `next`.
///
/// `last + (next - last)` need not equal `next`. Where a neighbouring float makes the sum exact,
/// this returns that one, for the sake of engines that know only time advances.
pub fn advance_between(last: f64, next: f64) -> f64 {
    if next == f64::INFINITY {
        return next;
    }
    let advance = (next - last).max(0.0);
    let candidates = [advance, advance.next_up(), advance.next_down()];
    candidates.into_iter().find(|&ta| ta >= 0.0 && last + ta == next).unwrap_or(advance)
}

/// Evenly spaced times from 0, with the step kept as an exact fraction.
///
/// Point `k` is the float nearest to `k` × step, so the grids of 0.1 and 0.3 share every point of
/// the coarser one.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    exact: BigRational,
    step: f64,
    /// The numerator and the denominator, if both are exact as floats.
    small: Option<(f64, f64)>,
}

/// Whole numbers below this are exact as floats.
pub(crate) const EXACT: f64 = (1u64 << 53) as f64;

impl Grid {
    /// A grid whose step is the decimal or fraction that `step` was most likely written as: a
    /// decimal of up to 12 digits, or else the simplest fraction that gives this float.
    pub fn new(step: f64) -> Result<Self> {
        if !(step > 0.0 && step < f64::MAX) {
            return Err(Error::invalid(format!("a step must be positive and finite, not {step}")));
        }
        Ok(Self::exact(short_decimal(step).unwrap_or_else(|| simplest_fraction(step))))
    }

    /// A grid whose step is `numerator / denominator`.
    pub fn fraction(numerator: u64, denominator: u64) -> Result<Self> {
        if numerator == 0 || denominator == 0 {
            let message =
                format!("a step must be positive and finite, not {numerator}/{denominator}");
            return Err(Error::invalid(message));
        }
        Ok(Self::exact(BigRational::new(numerator.into(), denominator.into())))
    }

    fn exact(exact: BigRational) -> Self {
        let small = |n: &BigInt| n.to_f64().filter(|&n| n < EXACT);
        let small = small(exact.numer()).zip(small(exact.denom()));
        Self { step: float(&exact), small, exact }
    }

    /// The float nearest to the step.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// The step's numerator and denominator, if both are exact as floats.
    pub(crate) fn small(&self) -> Option<(f64, f64)> {
        self.small
    }

    /// The float nearest to `k` × step.
    #[inline]
    pub fn point(&self, k: u64) -> f64 {
        match self.small {
            // The product is exact, so the division is the only rounding.
            Some((numerator, denominator)) if k as f64 * numerator < EXACT => {
                k as f64 * numerator / denominator
            }
            _ => float(&(&self.exact * BigInt::from(k))),
        }
    }

    /// The point nearest to `time`. Where floats lie more than half a step apart, that is `time`
    /// itself: a host rounds a time and then the run does, which has to change nothing more.
    pub fn nearest(&self, time: f64) -> f64 {
        let k = (time / self.step).round();
        if k < EXACT / 16.0 {
            return self.point(k as u64);
        }
        if !self.resolves(time) {
            return time;
        }
        // Here the error of the division can amount to a step.
        let k = match self.small {
            Some((numerator, denominator)) if k * numerator < EXACT => {
                k + (time.mul_add(denominator, -k * numerator) / numerator).round()
            }
            _ => self.steps_to(time).map_or(k, |steps| float(&steps.round())),
        };
        self.point(k as u64)
    }

    /// Whether a point plus a whole number of steps is sure to be rounded to the right point, near
    /// `time`. The point and the sum may each be off by half the distance between floats.
    #[inline]
    fn resolves(&self, time: f64) -> bool {
        2.0 * (time.next_up() - time) <= self.step
    }

    fn steps_to(&self, time: f64) -> Option<BigRational> {
        Some(BigRational::from_float(time)? / &self.exact)
    }

    /// Refuses an event at a time that needs rounding, where floats are too coarse for that.
    #[inline]
    pub(crate) fn check_resolution(&self, time: f64) -> Result<()> {
        if self.resolves(time) { Ok(()) } else { self.check_exact(time) }
    }

    #[cold]
    fn check_exact(&self, time: f64) -> Result<()> {
        if self.steps_to(time).is_none_or(|steps| steps.is_integer()) {
            return Ok(());
        }
        let (step, gap) = (self.step, time.next_up() - time);
        let enough = (2.0 * gap).log10().ceil();
        let message = format!(
            "the resolution of {step:e} cannot be kept, since floats of this size lie {gap:.1e} apart"
        );
        Err(Error::invalid(message).at_time(time).with_help(format!(
            "set `resolution` to 1e{enough} or more: it holds for at least 2e15 of its steps"
        )))
    }
}

pub(crate) fn float(exact: &BigRational) -> f64 {
    exact.to_f64().unwrap_or(f64::INFINITY)
}

/// Ever better fractions for `x`, by the continued fraction of nearest integers.
#[inline]
pub(crate) fn convergents(x: f64) -> impl Iterator<Item = (f64, f64)> {
    let (mut before, mut last, mut rest) = ((0.0, 1.0), (1.0, 0.0), x);
    std::iter::from_fn(move || {
        let whole = Some(rest.round()).filter(|whole| whole.is_finite())?;
        (before, last) = (last, (whole * last.0 + before.0, whole * last.1 + before.1));
        rest = 1.0 / (rest - whole);
        Some((last.0.abs(), last.1.abs()))
    })
}

fn short_decimal(step: f64) -> Option<BigRational> {
    let text = format!("{step:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let digits = mantissa.replace('.', "");
    let exponent = exponent.parse::<i32>().ok()? + 1 - digits.len() as i32;
    let whole = digits.parse::<u64>().ok().filter(|_| digits.len() <= 12)?;
    Some(BigRational::from_integer(10.into()).pow(exponent) * BigInt::from(whole))
}

fn simplest_fraction(step: f64) -> BigRational {
    let exact =
        |x: f64| BigRational::from_float(x).expect("the step and its neighbours are finite");
    if step.fract() == 0.0 {
        return exact(step);
    }
    let midway = |neighbour: f64| (exact(step) + exact(neighbour)) / BigInt::from(2);
    simplest_between(midway(step.next_down()), midway(step.next_up()))
}

/// The fraction with the smallest denominator from `low` to `high`, by continued fractions.
fn simplest_between(low: BigRational, high: BigRational) -> BigRational {
    let whole = low.ceil();
    if whole <= high {
        return whole;
    }
    let floor = whole - BigRational::one();
    simplest_between((high - &floor).recip(), (low - &floor).recip()).recip() + floor
}
