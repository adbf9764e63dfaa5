//! Relaxation and penalties for Douglas–Rachford.
//!
//! It is the paper's iteration with no forward term, so `ψ = 2`, and with no inertia every `λ < 2` is admissible.
//! The penalties are constant after the first iterations, from where the theorem covers the run.

use super::scales::Scales;
use crate::engine::douglas_rachford::Penalties;
use crate::engine::step::{Step, StopTest};
use crate::estimate::plan::Plan;
use crate::estimate::stop::{Measure, Stop};
use crate::fitted::penalties as fitted;

#[derive(Clone, Debug)]
pub struct SplittingSteps {
    pub penalties: Penalties,
    /// The iterations over which the data's penalty falls.
    descent: f64,
}

impl SplittingSteps {
    pub fn new(scales: &Scales, plan: &Plan, stop: &Stop) -> Self {
        let strength = scales.tv_strength.max(fitted::LEAST_STRENGTH);
        let is_clipped = plan.sensor.white(plan.tone).is_finite();
        let is_uneven = (is_clipped || plan.sensor.slopes.is_some()) && plan.sky.is_none();
        let share = if is_clipped && is_uneven { fitted::CLIPPED_SHARE } else { 1.0 };
        let smoothness = share * strength * scales.concentration.powf(fitted::CONCENTRATION_POWER);
        let is_wide = plan.psf.width().max(plan.psf.height()) >= fitted::WIDE_FROM;
        let bounds = match (plan.sky, is_wide) {
            (Some(_), _) => fitted::SKY_BOUNDS,
            (None, true) => fitted::WIDE_BOUNDS,
            (None, false) => fitted::BOUNDS,
        };
        let is_brief = matches!(stop.measure, Measure::RemainingChange { budget: ..usize::MAX, .. });
        let penalties = Penalties {
            relaxation: fitted::RELAXATION,
            data: if is_uneven || is_brief { fitted::FIRST_UNEVEN_DATA } else { fitted::FIRST_DATA }
                * strength.sqrt(),
            bounds: strength.sqrt() * bounds,
            variation: fitted::VARIATION * smoothness,
            curvature: fitted::CURVATURE * smoothness * scales.curvature_share,
        };
        let is_slow = (is_clipped || is_wide) && !is_uneven;
        Self { penalties, descent: if is_slow { fitted::LONG_DESCENT } else { fitted::DESCENT } }
    }

    fn data_penalty(&self, n: usize) -> f64 {
        self.penalties.data * fitted::DATA_DECAY.powf(((n - 1) as f64).min(self.descent))
    }

    /// The scalars of iteration `n`, counted from 1.
    pub fn step(&self, n: usize) -> Step {
        let (tau, sigma) = (self.data_penalty(n), self.data_penalty(n + 1));
        Step { tau, sigma, weight: self.penalties.relaxation, momentum: 0.0, stop: StopTest::NEVER }
    }
}
