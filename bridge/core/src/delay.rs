//! The delay of a coupling, and the time at which a message arrives.
//!
//! In floats, 0.1 + 0.2 is not 0.3, so a plain sum would put a message now into one step and now
//! into the next. Here a time and a delay are added as the fractions that they stand for, and only
//! the sum is rounded. That is how a [`Grid`] finds its points, so the two agree.

use std::fmt;
use std::sync::Arc;

use crate::time::{EXACT, convergents};
use crate::{Error, Grid, Result};

/// The delayed couplings on a message's way, in their order.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Delay(Arc<Vec<[u64; 2]>>);

/// How far a product such as `3 * 0.1` may lie from what it stands for, as a share of it.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Some fraction lies within any float's rounding. One with a larger denominator is taken as chance.
const DENOMINATOR: f64 = (1 << 20) as f64;

impl Delay {
    /// Each coupling's delay, and the step of a model on the way, or 0. There is none for no delay.
    pub fn new(couplings: impl IntoIterator<Item = (f64, f64)>) -> Result<Option<Self>> {
        let mut bits = Vec::new();
        for (length, step) in couplings {
            Self::check(length)?;
            bits.extend((length > 0.0).then_some([length.to_bits(), step.to_bits()]));
        }
        Ok((!bits.is_empty()).then(|| Self(Arc::new(bits))))
    }

    /// Refuses what is no delay.
    pub fn check(length: f64) -> Result<()> {
        match (0.0..f64::MAX).contains(&length) {
            true => Ok(()),
            false => {
                Err(Error::invalid(format!("a delay is a time of zero or more, not {length}")))
            }
        }
    }

    /// What it was made of.
    pub fn couplings(&self) -> impl Iterator<Item = (f64, f64)> {
        self.0.iter().map(|bits| bits.map(f64::from_bits).into())
    }

    /// The least time that a message takes, however a `resolution` rounds it.
    pub(crate) fn lookahead(&self, resolution: Option<f64>) -> f64 {
        let least = |(length, step): (f64, f64)| {
            let Some(unit) = resolution else { return length };
            // Steps that lie between its points are rounded at both ends.
            let lost = if is_whole(step / unit) { 0.5 } else { 1.5 };
            (((length / unit * (1.0 + ROUNDING)).floor() - lost) * unit).max(0.0)
        };
        self.couplings().map(least).sum()
    }

    /// A time before which nothing arrives that is sent from `time` on.
    #[inline]
    pub(crate) fn earliest(time: f64, lookahead: f64) -> f64 {
        // Each coupling rounds, and there may be as many as coupled models nest.
        const MARGIN: f64 = 1.0 - 4096.0 * f64::EPSILON;
        ((time + lookahead) * MARGIN).max(time.next_up())
    }

    /// Refuses a delay that a `resolution` would round away.
    pub fn check_resolution(length: f64, resolution: Option<f64>) -> Result<()> {
        match resolution.filter(|&step| length > 0.0 && length < step * (1.0 - ROUNDING)) {
            None => Ok(()),
            Some(step) => Err(Error::invalid(format!(
                "a delay of {length} is shorter than the resolution of {step}"
            ))
            .with_help("lengthen the delay, or lower `resolution`")),
        }
    }
}

impl fmt::Display for Delay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lengths: Vec<_> = self.couplings().map(|(length, _)| length.to_string()).collect();
        f.write_str(&lengths.join(" + "))
    }
}

/// The arithmetic of one coupling's delay.
pub(crate) struct Lag {
    length: f64,
    /// The grid of a model on the way, if the delay is a whole number of its steps, and that number.
    /// A step such as π / 100 has no fraction that a time would betray.
    steps: Option<(Grid, u64)>,
    /// The numerator and the denominator, if it has small ones.
    fraction: Option<(f64, f64)>,
    /// Whether `length` is that fraction exactly.
    is_binary: bool,
    resolution: Option<Grid>,
}

impl Lag {
    /// A `resolution` rounds the length once, so that all messages take the same time. But whole steps
    /// stay whole steps, each of which is rounded as the model's own is.
    pub fn new((given, step): (f64, f64), resolution: Option<&Grid>) -> Self {
        let length = resolution.map_or(given, |grid| grid.nearest(given));
        let steps = Grid::new(step).ok().map(|grid| (grid, (given / step).round() as u64));
        let steps = steps.filter(|(grid, steps)| {
            *steps < 1 << 53 && (grid.point(*steps) - given).abs() <= given * ROUNDING
        });
        let is_near = |other: f64| (other - length).abs() <= length * ROUNDING;
        let decimal = format!("{length:.11e}").parse().ok().filter(|&short| is_near(short));
        let fraction = decimal.and_then(|short| Grid::new(short).ok()?.small()).or_else(|| {
            convergents(length).take_while(|&(_, q)| q <= DENOMINATOR).find(|(p, q)| is_near(p / q))
        });
        Self {
            length,
            steps,
            resolution: resolution.cloned(),
            is_binary: fraction
                .is_some_and(|(p, q)| (q as u64).is_power_of_two() && p / q == length),
            fraction,
        }
    }

    /// When a message arrives that leaves at `time`.
    #[inline]
    pub fn after(&self, time: f64) -> f64 {
        if let Some((grid, steps)) = &self.steps {
            let k = (time / grid.step()).round();
            let rounded = |point| self.resolution.as_ref().map_or(point, |it| it.nearest(point));
            if k < EXACT && rounded(grid.point(k as u64)) == time {
                return grid.point(k as u64 + steps);
            }
        }
        let sum = time + self.length;
        let is_exact = self.is_binary && sum - time == self.length && sum - self.length == time;
        let Some((p, q)) = self.fraction.filter(|_| !is_exact) else { return sum };
        // In units of 1 / q, a time on a grid that the delay fits has a small denominator.
        convergents(time * q)
            .map(|(h, k)| (h, h + p * k, q * k))
            .take_while(|&(_, later, denominator)| later.max(denominator) < EXACT)
            .find(|&(h, _, denominator)| h / denominator == time)
            .map_or(sum, |(_, later, denominator)| later / denominator)
    }
}

fn is_whole(ratio: f64) -> bool {
    (ratio - ratio.round()).abs() <= ratio * ROUNDING
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn steps() -> impl Strategy<Value = f64> {
        let decimal =
            (1..2000u32, 0..7i32).prop_map(|(n, places)| f64::from(n) / 10f64.powi(places));
        let fraction = (1..30u32, 1..400u32).prop_map(|(p, q)| f64::from(p) / f64::from(q));
        prop_oneof![decimal, fraction]
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 1000, failure_persistence: None, ..Config::default() })]

        #[test]
        fn k_steps_are_k_steps_where_the_step_is_not_known(
            step in steps(), k in 1..200u64, n in prop_oneof![0..100u64, 0..100_000_000u64],
        ) {
            let grid = Grid::new(step).unwrap();
            for length in [grid.point(k), k as f64 * step] {
                prop_assert_eq!(Lag::new((length, 0.0), None).after(grid.point(n)), grid.point(n + k));
            }
        }

        #[test]
        fn k_steps_of_any_length_are_k_steps(step in 1e-3..1e3f64, k in 1..200u64, n in 0..1_000_000u64) {
            let grid = Grid::new(step).unwrap();
            prop_assert_eq!(Lag::new((k as f64 * step, step), None).after(grid.point(n)), grid.point(n + k));
        }

        #[test]
        fn under_a_resolution_k_steps_are_k_steps_and_not_less_than_the_lookahead(
            q in 1..400u32, k in 1..200u64, n in 0..100_000u64, unit in prop::sample::select(&[1e-3, 1e-9]),
        ) {
            let (grid, resolution) = (Grid::fraction(1, q.into()).unwrap(), Grid::new(unit).unwrap());
            let (coupling, time) = ((grid.point(k), grid.step()), resolution.nearest(grid.point(n)));
            let arrival = resolution.nearest(Lag::new(coupling, Some(&resolution)).after(time));
            prop_assert_eq!(arrival, resolution.nearest(grid.point(n + k)));
            let lookahead = Delay::new([coupling]).unwrap().unwrap().lookahead(Some(unit));
            prop_assert!(arrival >= Delay::earliest(time, lookahead));
        }

        #[test]
        fn a_delay_between_two_steps_of_the_resolution_is_always_the_same_one(n in 0..100_000u64) {
            let grid = Grid::new(0.1).unwrap();
            let after = |time| grid.nearest(Lag::new((0.15, 0.1), Some(&grid)).after(time));
            prop_assert_eq!(after(grid.point(n)), grid.point(n + (after(0.0) * 10.0).round() as u64));
        }

        #[test]
        fn any_time_arrives_within_rounding_of_the_sum_and_not_before_the_lookahead(
            length in prop_oneof![steps(), 1e-9..1e9f64], time in prop_oneof![0.0..1e-6, 0.0..1e6f64],
        ) {
            let (arrival, sum) = (Lag::new((length, 0.0), None).after(time), time + length);
            prop_assert!((arrival - sum).abs() <= 4.0 * f64::EPSILON * sum);
            prop_assert!(arrival >= Delay::earliest(time, length));
        }
    }
}
