//! The pieces that trajectories are made of.

use std::ops::{Neg, Sub};

use serde::{Deserialize, Serialize};

/// `value + slope × s + curvature × s² / 2`, where `s` is the time since the last transition.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Parabola {
    pub value: f64,
    pub slope: f64,
    pub curvature: f64,
}

impl Parabola {
    pub fn constant(value: f64) -> Self {
        Self { value, ..Self::default() }
    }

    pub fn at(self, s: f64) -> f64 {
        self.value + s * (self.slope + s * self.curvature / 2.0)
    }

    pub fn slope_at(self, s: f64) -> f64 {
        self.slope + s * self.curvature
    }

    /// The same curve, seen from `s` later.
    pub fn after(self, s: f64) -> Self {
        Self { value: self.at(s), slope: self.slope_at(s), ..self }
    }

    /// The time until it rises to `level`, which is infinite if it never does. A value that
    /// rounding has left above the level counts as on it.
    pub fn rises_to(self, level: f64) -> f64 {
        let Self { slope, curvature, .. } = self;
        let gap = (level - self.value).max(0.0);
        let discriminant = slope * slope + 2.0 * curvature * gap;
        // Each sign of the slope gets the form of the root in which nothing cancels.
        if slope > 0.0 && curvature == 0.0 {
            gap / slope
        } else if slope > 0.0 && discriminant >= 0.0 {
            2.0 * gap / (slope + discriminant.sqrt())
        } else if curvature > 0.0 {
            (discriminant.sqrt() - slope) / curvature
        } else {
            f64::INFINITY
        }
    }

    /// The time until it falls to `level`.
    pub fn falls_to(self, level: f64) -> f64 {
        (-self).rises_to(-level)
    }
}

impl Neg for Parabola {
    type Output = Self;

    fn neg(self) -> Self {
        Self::default() - self
    }
}

impl Sub for Parabola {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            slope: self.slope - other.slope,
            curvature: self.curvature - other.curvature,
        }
    }
}
