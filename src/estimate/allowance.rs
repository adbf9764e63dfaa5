//! How much more to smooth for what the model misses: the kernel's error, noise that a camera has reshaped, compression.
//!
//! None of them shows as white noise, so a table that was fitted on the simulated camera tells their size from their
//! traces. For an exact kernel and white noise it gives about 1.

use super::blind::check::Check;
use super::mix::Mix;
use super::noise;
use super::survey::Survey;
use crate::fitted::allowance::ALLOWANCE;
use crate::model::psf::Psf;
use crate::model::tone::Curve;

pub struct Allowance {
    /// On the TV weight and on the Hessian's.
    pub factors: [f64; 2],
    /// On their sum.
    pub on_strength: f64,
    pub evidence: Vec<f32>,
}

impl Allowance {
    /// There is none without a ruling on the kernel.
    pub fn new(survey: &Survey, psf: &Psf, mix: Option<&Mix>, check: Option<&Check>) -> Self {
        let (Some(spectra), Some(mix), Some(Check { curve, ruling: Some(ruling), .. })) =
            (&survey.spectra, mix, check)
        else {
            return Self { factors: [1.0; 2], on_strength: 1.0, evidence: Vec::new() };
        };
        let Survey { observation, levels, noise, tone, .. } = survey;
        let (compression, over_noise) =
            (observation.image.compression(), |size: f64| (size / noise + 0.05).ln() as f32);
        // Demosaicing, noise reduction and sharpening all reshape the least power on each ring of frequencies.
        let rings = Vec::from_iter(
            noise::by_ring(spectra).into_iter().flatten().map(|power| over_noise(power.sqrt().into())),
        );
        let own = [
            over_noise(levels.contrast),
            over_noise(compression.noise / tone.unit),
            over_noise(noise::rounding(levels)),
            compression.blockiness,
            (observation.clipped_share() as f32 + 1e-3).ln(),
            f32::from(psf.is_measured()),
            f32::from(survey.photon_noise.is_some()),
            f32::from(*curve != Curve::None),
        ];
        let evidence = [&mix.features[..], &own, &rings].concat();
        let factors = ALLOWANCE
            .predict(&[&evidence[..], &ruling.evidence, &[ruling.gain, ruling.shortfall]].concat())
            .map(|log| log.exp().into());
        Self { factors, on_strength: mix.times(factors).strength() / mix.strength(), evidence }
    }
}
