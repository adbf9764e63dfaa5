//! When a run ends.

use serde::{Deserialize, Serialize};

use super::method::Algorithm;
use crate::fitted::{learned, stop as fitted};
use crate::model::psf::Psf;
use crate::settings::Settings;

/// What the tolerance bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    /// The paper's `‖(z,u) − (z,u)ₚᵣₑᵥ‖ / ‖(z,u)‖`.
    RelativeChange,
    /// `n · RMS(z − zₚᵣₑᵥ) / scale`: how far the picture would move in as many iterations again, against
    /// the error that it is expected to keep. Halving the steps halves the change and doubles `n`, so this
    /// means the same for every method and step size.
    ///
    /// It looks no more than `horizon` iterations ahead. Clipped highlights and bright stars creep for thousands, to no visible end.
    /// Nor does it look beyond the `budget`, so a run ends there at the latest.
    RemainingChange { scale: f64, horizon: usize, budget: usize },
}

/// What a plan knows of how its pictures settle.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Patience {
    /// What the remaining change is measured against. Without it the paper's measure is used.
    pub scale: Option<f64>,
    pub is_denoising: bool,
    /// Whether stars creep on.
    pub has_sky: bool,
    /// Whether a picture that the model does not describe exactly gets a budget of iterations, and whether it is one.
    pub takes_budget: bool,
    pub is_inexact: bool,
    /// The factor on the weights for what the model misses.
    pub allowance: f64,
    /// Of the samples, if the sensor has a ceiling. Clipped light never settles, and no model is exact beside it.
    pub clipped_share: Option<f64>,
}

impl Patience {
    pub(super) fn scale(predicted_error: f64, noise: f64, magnitude: f64) -> f64 {
        (predicted_error.powf(fitted::ERROR_POWER) * noise.powf(fitted::NOISE_POWER))
            .max(fitted::LEAST_SCALE * magnitude)
    }

    /// A *pilot* is a run that the learned steps follow. What fills a gap creeps for ever, and is thrown away in the end.
    pub fn stop(
        &self,
        algorithm: Algorithm,
        psf: &Psf,
        settings: &Settings,
        is_pilot: bool,
        has_gaps: bool,
    ) -> Stop {
        let (is_clipped, is_splitting) =
            (self.clipped_share.is_some(), matches!(algorithm, Algorithm::DouglasRachford { .. }));
        let horizon = match self.has_sky || is_clipped || has_gaps {
            true if is_splitting => fitted::HORIZON,
            true => fitted::EXPLICIT_HORIZON,
            false => usize::MAX,
        };
        let has_budget = is_splitting && self.takes_budget && (self.is_inexact || is_clipped);
        let budget = if has_budget { self.budget(psf) } else { usize::MAX };
        let (measure, tolerance, max_iterations) = match self.scale {
            Some(scale) => (
                Measure::RemainingChange { scale, horizon, budget },
                if is_pilot { learned::TOLERANCE } else { fitted::TOLERANCE },
                100_000,
            ),
            None => (Measure::RelativeChange, if self.is_denoising { 1e-9 } else { 1e-6 }, 5000),
        };
        Stop {
            measure,
            tolerance: settings.tolerance.unwrap_or(tolerance),
            max_iterations: settings.max_iterations.unwrap_or(max_iterations),
        }
    }

    /// The iterations that can still improve the picture. Later ones fit what the model misses, or creep about in
    /// highlights. A wide kernel and clipped light need more.
    fn budget(&self, psf: &Psf) -> usize {
        let for_kernel = fitted::FOR_A_PIXEL * psf.width().max(psf.height()) as f64;
        let more = fitted::FOR_CLIPPING * self.clipped_share.unwrap_or(0.0)
            + fitted::IF_EXACT / self.allowance.powi(2);
        (fitted::LEAST_BUDGET + for_kernel + more.min(fitted::MOST_MORE)) as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Stop {
    pub measure: Measure,
    pub tolerance: f64,
    pub max_iterations: usize,
}

impl Stop {
    /// Whether the user asked for this accuracy, and so should hear if it cannot be had.
    pub fn is_demanding(&self) -> bool {
        self.measure == Measure::RelativeChange || self.tolerance < fitted::TOLERANCE
    }
}
