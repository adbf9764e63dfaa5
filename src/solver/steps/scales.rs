//! What automatic steps need to know of a problem.

use crate::estimate::plan::Plan;
use crate::fitted::steps as fitted;
use crate::model::blur::{Blur, Spectrum};

#[derive(Clone, Copy, Debug)]
pub struct Scales {
    pub spectrum: Spectrum,
    /// `ζ`.
    pub huber_lipschitz: f64,
    /// `μ₁` over the picture's contrast. The dual variable has to reach `μ₁` from differences of about
    /// that size, so the best dual step is a multiple of this.
    pub tv_strength: f64,
    /// How much of that is really `μ₃`.
    pub curvature_share: f64,
    pub contrast: f64,
    /// The PSF's.
    pub concentration: f64,
}

impl Scales {
    pub fn new(plan: &Plan, blur: &Blur) -> Self {
        // One set of steps must suit every tile, and a field's kernel can shrink to a point.
        let spectrum = match plan.psf.varies() {
            true => Spectrum {
                norm_squared: if blur.is_mirrored() { 4.0 } else { 1.0 },
                roughness: f64::INFINITY,
            },
            false => blur.spectrum(),
        };
        Self {
            spectrum: spectrum.scaled(plan.sensor.most_weight()),
            huber_lipschitz: plan.prior.huber.lipschitz(),
            tv_strength: plan.prior.strength() / plan.contrast,
            curvature_share: plan.prior.hessian_weight / plan.prior.strength().max(f64::MIN_POSITIVE),
            contrast: plan.contrast,
            concentration: blur.psf.concentration(),
        }
    }

    /// The dual step that brings a picture close soonest. A narrow blur leaves the dual variable as the
    /// slower of the two, so it gets the longer step.
    pub fn dual_step(&self) -> f64 {
        let factor = (fitted::DUAL_BASE + fitted::DUAL_SLOPE * self.concentration).min(fitted::DUAL_CAP);
        (factor * self.tv_strength).min(fitted::LONGEST_EARLY_DUAL)
    }

    /// The dual step that settles flat regions soonest.
    pub fn late_dual_step(&self) -> f64 {
        (fitted::LATE_DUAL * self.tv_strength).min(fitted::LONGEST_LATE_DUAL)
    }
}
