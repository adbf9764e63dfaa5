//! Steps for accelerated Condat–Vũ.
//!
//! This is the three-sequence method of Chen, Lan and Ouyang, *Optimal Primal-Dual Methods for a Class of
//! Saddle Point Problems*. Its averaging weight falls as `2/(n + 1)` and is then held, which does the work
//! of restarts and needs no feedback from the device. See `docs/mathematics.md`.

use super::scales::Scales;
use crate::engine::step::{Step, StopTest};
use crate::fitted::steps as fitted;

/// Linear stability allows steps 4/3 as long as the proof does. They are used for this many iterations,
/// and the guarantee applies from then on.
const LONG_STEP: f64 = 1.3;
const LONG_STEP_ITERATIONS: usize = 2000;

#[derive(Clone, Debug)]
pub struct AcceleratedSteps {
    scales: Scales,
    sigma: f64,
    least_weight: f64,
}

impl AcceleratedSteps {
    pub fn new(scales: Scales) -> Self {
        let sigma = scales.dual_step();
        // Critical damping for the slowest frequencies, those at the edge of the blur's passband.
        let least_weight = (sigma * scales.spectrum.roughness.min(fitted::DAMPED_ROUGHNESS)
            + fitted::DAMPED_HUBER * scales.huber_lipschitz)
            .sqrt()
            .clamp(1e-3, 0.5);
        Self { scales, sigma, least_weight }
    }

    fn weight(&self, n: usize) -> f64 {
        (2.0 / (n + 1) as f64).max(self.least_weight)
    }

    /// The scalars of iteration `n`, counted from 1.
    pub fn step(&self, n: usize) -> Step {
        let weight = self.weight(n);
        let curvature =
            self.scales.spectrum.joint_norm(weight, self.sigma) + weight * self.scales.huber_lipschitz;
        let length = if n <= LONG_STEP_ITERATIONS { LONG_STEP } else { 0.999 };
        Step {
            tau: length / curvature,
            sigma: self.sigma,
            weight,
            momentum: self.weight(n + 1),
            stop: StopTest::NEVER,
        }
    }
}
