//! Estimating the noise with no ground truth.

use super::levels::Levels;
use super::patches::{Patch, PatchSpectra};

/// The least noise assumed, as a share of the contrast. No real PSF is known better than this.
const FLOOR: f64 = 5e-4;

/// The least noise that a picture is taken to have: that of its rounding, or [`FLOOR`].
pub fn floor(levels: &Levels) -> f64 {
    (levels.quantum / 12f64.sqrt()).max(FLOOR * levels.contrast)
}

/// The standard deviation of white noise, from the quarter of the frequencies where the blur leaves least
/// of the scene, in the 30% of patches with the least texture.
///
/// Texture is judged on the other frequencies, so that choosing quiet patches does not bias the estimate.
pub fn estimate(spectra: &PatchSpectra) -> f64 {
    let mut by_scene = spectra.scene.clone();
    by_scene.sort_unstable_by(f32::total_cmp);
    let limit = by_scene[by_scene.len() / 4];
    let quiet_bins = by_scene.partition_point(|&scene| scene <= limit);

    let texture_and_noise = |patch: &Patch| {
        let bins = patch.power.iter().zip(&spectra.scene).zip(&spectra.roughness);
        bins.fold((0.0, 0.0), |(texture, noise): (f32, f32), ((power, &scene), roughness)| {
            if scene <= limit {
                (texture, noise + power / quiet_bins as f32)
            } else {
                (texture + power * roughness, noise)
            }
        })
    };
    let mostly_clipped =
        10 * spectra.patches.iter().filter(|patch| !patch.clipped).count() < spectra.patches.len();
    let usable = spectra.patches.iter().filter(|patch| mostly_clipped || !patch.clipped);
    let mut patches: Vec<(f32, f32)> = usable.map(texture_and_noise).collect();
    patches.sort_by(|a, b| a.0.total_cmp(&b.0));
    patches.truncate((3 * patches.len()).div_ceil(10));
    patches.sort_by(|a, b| a.1.total_cmp(&b.1));
    f64::from(patches[patches.len() / 2].1).sqrt()
}
