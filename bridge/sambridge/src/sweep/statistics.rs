//! The mean of one result over a case's replications, and its interval.

use std::collections::HashMap;

use statrs::distribution::{ContinuousCDF, StudentsT};

/// By Welford's method, which needs no second pass.
#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    pub count: u64,
    mean: f64,
    squares: f64,
    /// The sum of the numbers that are not finite.
    beyond: f64,
}

/// The 97.5% quantiles of Student's t by the size of a sample, since each takes a search.
#[derive(Default)]
pub(super) struct Quantiles(HashMap<u64, f64>);

impl Sample {
    pub fn add(&mut self, number: f64) {
        self.count += 1;
        if !number.is_finite() {
            return self.beyond += number;
        }
        let step = number - self.mean;
        self.mean += step / self.count as f64;
        self.squares += step * (number - self.mean);
    }

    pub fn mean(&self) -> f64 {
        self.mean + self.beyond
    }

    pub fn deviation(&self) -> Option<f64> {
        (self.count > 1 && self.beyond == 0.0)
            .then(|| (self.squares / (self.count - 1) as f64).sqrt())
    }

    /// Half the width of the mean's 95% interval.
    pub fn margin(&self, quantiles: &mut Quantiles) -> Option<f64> {
        let (deviation, count) = (self.deviation()?, self.count as f64);
        // Beyond this, the quantile changes by less than the search loses.
        let freedom = (count - 1.0).min(1e5);
        let find = || StudentsT::new(0.0, 1.0, freedom).map_or(f64::NAN, |t| t.inverse_cdf(0.975));
        Some(*quantiles.0.entry(self.count).or_insert_with(find) * deviation / count.sqrt())
    }
}

/// For people: as many digits as the margin leaves a meaning.
pub(super) fn show(mean: f64, margin: Option<f64>) -> String {
    let magnitude = |number: f64| number.abs().log10().floor() as i32;
    match margin.filter(|margin| *margin > 1e-14 * mean.abs() && margin.is_finite()) {
        Some(margin) if (-6..9).contains(&magnitude(margin)) => {
            let decimals = (1 - magnitude(margin)).max(0) as usize;
            format!("{mean:.decimals$} ± {margin:.decimals$}")
        }
        Some(margin) => {
            let decimals =
                (magnitude(mean).saturating_sub(magnitude(margin)) + 1).clamp(0, 15) as usize;
            format!("{mean:.decimals$e} ± {margin:.1e}")
        }
        None if mean.fract() == 0.0 && mean.abs() < 1e15 => format!("{mean}"),
        None => format!("{:?}", format!("{mean:.5e}").parse().unwrap_or(mean)),
    }
}
