//! When a run is over.

use super::job::Scales;
use super::settings::Settings;
use crate::engine::{Step, StopTest, Sums};

/// The relative change below which float32 shows only its own rounding. Some problems stall above it.
pub const FLOAT32_FLOOR: f64 = 1e-7;

/// What the tolerance bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    /// The paper's `‖(z,u) − (z,u)ₚᵣₑᵥ‖ / ‖(z,u)‖`.
    RelativeChange,
    /// `n · RMS(z − zₚᵣₑᵥ) / scale`: how far the picture would move in as many iterations again, against
    /// the error that it is expected to keep. Halving the steps halves the change and doubles `n`, so this
    /// means the same for every method and step size.
    Pace { scale: f64 },
}

impl Measure {
    pub fn default_tolerance(self, denoising: bool) -> f64 {
        match self {
            Self::RelativeChange if denoising => 1e-9,
            Self::RelativeChange => 1e-6,
            Self::Pace { .. } => 0.07,
        }
    }
}

#[derive(Clone, Debug)]
pub struct StopRule {
    pub measure: Measure,
    pub tolerance: f64,
    pub max_iterations: usize,
    /// The relative change that counts as rounding. Zero in float64.
    pub floor: f64,
    /// No stop before this iteration.
    pub earliest: usize,
    /// How much more primal and dual step must add up before a slow pace means anything.
    warm_up: [f64; 2],
}

impl StopRule {
    pub fn new(measure: Measure, settings: &Settings, denoising: bool, scales: Scales) -> Self {
        let (max_iterations, warm_up) = match measure {
            Measure::RelativeChange => (5000, [0.0; 2]),
            Measure::Pace { .. } => {
                (100_000, [4.0 / scales.spectrum.norm_squared, (40.0 * scales.tv_strength).min(10.0)])
            }
        };
        Self {
            measure,
            tolerance: settings.tolerance.unwrap_or(measure.default_tolerance(denoising)),
            max_iterations: settings.max_iterations.unwrap_or(max_iterations),
            floor: FLOAT32_FLOOR,
            earliest: 0,
            warm_up,
        }
    }

    /// The test for iteration `n`, which takes `step`, on a picture of `samples` values.
    pub fn test(&mut self, n: usize, step: &Step, samples: usize) -> StopTest {
        self.warm_up = [self.warm_up[0] - step.weight * step.tau, self.warm_up[1] - step.sigma];
        if self.tolerance == 0.0 {
            return StopTest::NEVER;
        }
        if n < self.earliest || self.warm_up.iter().any(|&left| left > 0.0) {
            return StopTest::ALL_BLACK;
        }
        match self.measure {
            Measure::RelativeChange => {
                StopTest { dual_share: 1.0, relative: self.tolerance.max(self.floor).powi(2), absolute: 0.0 }
            }
            Measure::Pace { scale } => StopTest {
                dual_share: 0.0,
                relative: self.floor.powi(2),
                absolute: samples as f64 * (self.tolerance * scale / n as f64).powi(2),
            },
        }
    }

    /// The measure after iteration `n`.
    pub fn residual(&self, n: usize, sums: &Sums, samples: usize) -> f64 {
        match self.measure {
            Measure::RelativeChange => sums.relative_change(),
            Measure::Pace { scale } => n as f64 * (sums.primal_change / samples as f64).sqrt() / scale,
        }
    }
}
