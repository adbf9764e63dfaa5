//! When a run is over.

use super::scales::Scales;
use crate::engine::step::{Step, StopTest, Sums};
use crate::estimate::stop::{Measure, Stop};
use crate::fitted::stop as fitted;

/// The relative change below which float32 shows only its own rounding. Some problems stall above it.
const FLOAT32_FLOOR: f64 = 1e-7;

/// How many iterations the stop looks ahead after the `n`th. At the budget's end it is as good as none.
fn ahead(n: usize, horizon: usize, budget: usize) -> f64 {
    (n.min(horizon).min(budget.saturating_sub(n)) as f64).max(1e-6)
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
    /// How much more primal and dual step must add up before a small change means anything.
    warm_up: [f64; 2],
}

impl StopRule {
    pub fn new(stop: Stop, scales: Scales) -> Self {
        let warm_up = match stop.measure {
            Measure::RemainingChange { budget: usize::MAX, .. } => {
                [fitted::PRIMAL_WARM_UP / scales.spectrum.norm_squared, scales.late_dual_step()]
            }
            _ => [0.0; 2],
        };
        Self { warm_up, ..Self::at_once(stop) }
    }

    /// With no warm-up.
    pub fn at_once(Stop { measure, tolerance, max_iterations }: Stop) -> Self {
        Self { measure, tolerance, max_iterations, floor: FLOAT32_FLOOR, earliest: 0, warm_up: [0.0; 2] }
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
            Measure::RemainingChange { scale, horizon, budget } => StopTest {
                dual_share: 0.0,
                relative: self.floor.powi(2),
                absolute: samples as f64 * (self.tolerance * scale / ahead(n, horizon, budget)).powi(2),
            },
        }
    }

    /// The measure after iteration `n`.
    pub fn residual(&self, n: usize, sums: &Sums, samples: usize) -> f64 {
        match self.measure {
            Measure::RelativeChange => sums.relative_change(),
            Measure::RemainingChange { scale, horizon, budget } => {
                ahead(n, horizon, budget) * (sums.primal_change / samples as f64).sqrt() / scale
            }
        }
    }
}
