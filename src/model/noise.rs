//! Estimating the noise with no ground truth.

use super::levels::Levels;
use super::patches::{Patch, PatchSpectra};

/// The least noise assumed, as a share of the contrast. No real PSF is known better than this.
const FLOOR: f64 = 5e-4;

/// The least noise that a picture is taken to have: that of its rounding, or [`FLOOR`].
pub fn floor(levels: &Levels) -> f64 {
    (levels.quantum / 12f64.sqrt()).max(FLOOR * levels.contrast)
}

/// The noise's standard deviation, where it matters to a restoration.
pub fn estimate(spectra: &PatchSpectra) -> f64 {
    let mut by_scene = spectra.scene.clone();
    by_scene.sort_unstable_by(f32::total_cmp);
    let is_quiet: Vec<bool> =
        spectra.scene.iter().map(|&scene| scene <= by_scene[by_scene.len() / 4]).collect();
    let smooth = smoothest_patches(spectra, &is_quiet);

    let quiet_bins = is_quiet.iter().filter(|&&quiet| quiet).count() as f32;
    let quiet_power = |patch: &&Patch| {
        patch.power.iter().zip(&is_quiet).filter(|(_, quiet)| **quiet).map(|(power, _)| power).sum::<f32>()
            / quiet_bins
    };
    let white = median(smooth.iter().map(quiet_power).collect());
    let coloured = shoulder(spectra, &smooth, white);
    // The greatest of many medians runs a little high even on white noise.
    f64::from(if coloured > 1.3 * white { coloured } else { white }).sqrt()
}

/// The 30% of patches with least texture. The quiet frequencies, the quarter where the blur leaves least
/// of the scene, are not counted as texture, so that the choice does not bias the noise measured there.
fn smoothest_patches<'a>(spectra: &'a PatchSpectra, is_quiet: &[bool]) -> Vec<&'a Patch> {
    let texture = |patch: &Patch| {
        let bins = patch.power.iter().zip(&spectra.roughness).zip(is_quiet);
        bins.filter(|(_, quiet)| !**quiet).map(|((power, roughness), _)| power * roughness).sum::<f32>()
    };
    let mostly_clipped =
        10 * spectra.patches.iter().filter(|patch| !patch.clipped).count() < spectra.patches.len();
    let usable = spectra.patches.iter().filter(|patch| mostly_clipped || !patch.clipped);
    let mut ranked: Vec<(f32, &Patch)> = usable.map(|patch| (texture(patch), patch)).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked[..(3 * ranked.len()).div_ceil(10)].iter().map(|(_, patch)| *patch).collect()
}

/// The most power, beyond the blur's passband, that the scene cannot account for.
///
/// Demosaicing, resampling and compression strip the noise from the highest frequencies and leave it just
/// beyond the passband, which is where deblurring amplifies it.
fn shoulder(spectra: &PatchSpectra, patches: &[&Patch], white: f32) -> f32 {
    const GROUP: usize = 32;
    // (The most that a scene would show up to a factor, and the power seen.) Real scenes fall off faster.
    let bin = |n: usize| {
        (
            spectra.gain[n] / (spectra.roughness[n] + 0.1),
            patches.iter().map(|patch| patch.power[n]).sum::<f32>() / patches.len() as f32,
        )
    };
    let mut bins: Vec<(f32, f32)> = (0..spectra.gain.len()).map(bin).collect();
    bins.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (passed, stopped) = bins.split_at(spectra.gain.iter().filter(|&&gain| gain > 0.2).count().max(4));

    let (shape, excess) = passed[passed.len() / 2..]
        .iter()
        .fold((0.0, 0.0), |(a, b), (shape, power)| (a + shape, b + power - white));
    let generous = 2.0 * (excess / shape).max(0.0);
    let unexplained =
        |group: &[(f32, f32)]| median(group.iter().map(|(shape, power)| power - generous * shape).collect());
    stopped.windows(GROUP).step_by(GROUP / 2).map(unexplained).fold(0.0, f32::max)
}

fn median(mut values: Vec<f32>) -> f32 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f32::total_cmp).1
}
