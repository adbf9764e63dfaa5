//! The traces that a camera leaves in a picture. They tell how far it is from the model.

use super::noise;
use super::survey::Survey;

/// Logarithms, over the noise.
pub struct Handling {
    /// The contrast, the errors of compression and of rounding, and as it is, how much blocks show.
    pub sizes: [f32; 4],
    /// The least power on each ring of frequencies. Demosaicing, noise reduction and sharpening all reshape it.
    pub rings: Vec<f32>,
}

impl Handling {
    /// None if the picture is too small to have a spectrum.
    pub fn of(Survey { observation, levels, noise, tone, spectra, .. }: &Survey) -> Option<Self> {
        let (compression, over_noise) =
            (observation.image.compression(), |size: f64| (size / noise + 0.05).ln() as f32);
        let rings = noise::by_ring(spectra.as_ref()?).into_iter().flatten();
        Some(Self {
            sizes: [
                over_noise(levels.contrast),
                over_noise(compression.noise / tone.unit),
                over_noise(noise::rounding(levels)),
                compression.blockiness,
            ],
            rings: rings.map(|power| over_noise(power.sqrt().into())).collect(),
        })
    }
}
