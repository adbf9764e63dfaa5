//! How much of the model is left to us. Only the defaults may choose more than plain total variation.

use crate::settings::{Fit, Method, Preset, Settings};

#[derive(Clone, Copy, Debug)]
pub struct Scope {
    /// Whether the PSF may be cleaned, or taken channel by channel.
    pub refines_psf: bool,
    /// Whether the data term may be weighted, robust and one-sided.
    pub weighs_samples: bool,
    /// Whether the prior may have a second-order term, opponent colours and a floor at the sky.
    pub chooses_prior: bool,
    /// Whether the method may be Douglas–Rachford.
    pub may_split: bool,
}

impl Scope {
    pub fn of(settings: &Settings) -> Self {
        let paper = settings.preset == Preset::Paper;
        let is_pinned = paper || settings.tv_weight.is_some();
        let may_split = match settings.method {
            Some(Method::DouglasRachford) => true,
            None if paper => false,
            None | Some(Method::Auto) => settings.fpdhf_parameter().is_none(),
            Some(_) => false,
        } && settings.wavelet_weight.is_none_or(|weight| weight == 0.0);
        Self {
            refines_psf: !is_pinned,
            weighs_samples: settings.fit.map_or(!is_pinned, |fit| fit == Fit::Auto),
            chooses_prior: !is_pinned && may_split,
            may_split,
        }
    }
}
