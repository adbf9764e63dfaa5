//! How much of the model is left to us. Only the defaults may choose more than plain total variation.

use crate::settings::{Fit, Method, Preset, Refine, Settings};

#[derive(Clone, Copy, Debug)]
pub struct Scope {
    /// Whether the PSF may be cleaned, or taken channel by channel.
    pub refines_psf: bool,
    /// Whether the data term may be weighted, robust and one-sided.
    pub weighs_samples: bool,
    /// Whether the prior may have a second-order term, opponent colours and a floor at the sky.
    pub chooses_prior: bool,
    /// Whether a tone curve may be undone, and the samples weighted by its slope.
    pub chooses_light: bool,
    /// Whether the blur may differ across the picture, and spare some of it.
    pub is_local: bool,
    /// Whether the method may be Douglas–Rachford.
    pub may_split: bool,
    /// Whether the learned steps may follow.
    pub may_refine: bool,
    /// Whether stars and a few photons may get the model for counted light.
    pub may_count: bool,
}

impl Scope {
    pub fn of(settings: &Settings) -> Self {
        let paper = settings.preset == Preset::Paper;
        let is_pinned = settings.is_pinned();
        let may_split = match settings.method {
            Some(Method::DouglasRachford) => true,
            None if paper => false,
            None | Some(Method::Auto) => settings.fpdhf_parameter().is_none(),
            Some(_) => false,
        } && settings.wavelet_weight.is_none_or(|weight| weight == 0.0);
        let weighs_samples = settings.fit.map_or(!is_pinned, |fit| fit == Fit::Auto);
        let chooses_prior = !is_pinned && may_split;
        // A number that comes with linear light is in its units, and one that comes without is in the samples'.
        let has_numbers =
            settings.hessian_weight.is_some() || (settings.linear_light && settings.noise.is_some());
        let chooses_light = chooses_prior && weighs_samples && !has_numbers && !settings.no_linear_light;
        let names_prior =
            settings.hessian_weight.is_some() || settings.chroma_weight.is_some() || settings.tv.is_some();
        Self {
            refines_psf: !is_pinned,
            weighs_samples,
            chooses_prior,
            chooses_light,
            is_local: !is_pinned && !settings.uniform,
            may_split,
            // A tolerance asks for the minimum of the objective that has a certificate.
            may_count: weighs_samples && settings.bars_counting().is_none() && settings.tolerance.is_none(),
            may_refine: settings.bars_refining().is_none()
                && match settings.refine {
                    Refine::Auto => weighs_samples && !names_prior,
                    Refine::On => true,
                    Refine::Off => false,
                },
        }
    }
}
