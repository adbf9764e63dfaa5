//! Relaxation and penalties for Douglas–Rachford.
//!
//! It is the paper's iteration with no forward term, so `ψ = 2`, and with no inertia every `λ < 2` is admissible.
//! The penalties are constant after the first iterations, from where the theorem covers the run.

use super::scales::Scales;
use crate::engine::douglas_rachford::Penalties;
use crate::engine::step::{Step, StopTest};
use crate::fitted::penalties as fitted;

#[derive(Clone, Debug)]
pub struct SplittingSteps {
    pub penalties: Penalties,
}

impl SplittingSteps {
    pub fn new(scales: &Scales) -> Self {
        let strength = scales.tv_strength.max(fitted::LEAST_STRENGTH);
        let penalties = Penalties {
            relaxation: fitted::RELAXATION,
            data: fitted::FIRST_DATA * strength.sqrt(),
            bounds: fitted::BOUNDS * strength.sqrt(),
            variation: strength * fitted::VARIATION * scales.concentration.powf(fitted::CONCENTRATION_POWER),
        };
        Self { penalties }
    }

    fn data_penalty(&self, n: usize) -> f64 {
        let share = ((n - 1) as f64 / fitted::DESCENT).min(1.0);
        self.penalties.data * (fitted::LAST_DATA / fitted::FIRST_DATA).powf(share)
    }

    /// The scalars of iteration `n`, counted from 1.
    pub fn step(&self, n: usize) -> Step {
        let (tau, sigma) = (self.data_penalty(n), self.data_penalty(n + 1));
        Step { tau, sigma, weight: self.penalties.relaxation, momentum: 0.0, stop: StopTest::NEVER }
    }
}
