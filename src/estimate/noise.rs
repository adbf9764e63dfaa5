//! Estimating the noise with no ground truth.

use super::levels::Levels;
use super::patches::{Patch, PatchSpectra};
use crate::fitted::noise as fitted;

/// The noise to work with. Rounding always counts. A picture that seems to have no noise is still given a
/// little.
pub fn assumed(given: Option<f64>, estimated: impl FnOnce() -> f64, levels: &Levels) -> f64 {
    let rounding = (levels.quantum / 12f64.sqrt()).max(1e-7 * levels.magnitude());
    let noise = given.filter(|&noise| noise > 0.0).unwrap_or_else(|| {
        given.unwrap_or_else(estimated).max(fitted::LEAST * levels.spread).max(1e-6 * levels.magnitude())
    });
    noise.max(rounding).min(1e3)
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
    let coloured = coloured_power(spectra, &smooth, white);
    f64::from(if coloured > fitted::COLOURED_FROM * white { coloured } else { white }).sqrt()
}

/// The patches with least texture. The quiet frequencies, the quarter where the blur leaves least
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
    ranked[..(fitted::SMOOTH_TENTHS * ranked.len()).div_ceil(10)].iter().map(|(_, patch)| *patch).collect()
}

/// The most power, beyond the blur's passband, that the scene cannot account for.
///
/// Demosaicing, resampling and compression strip the noise from the highest frequencies and leave it just
/// beyond the passband, which is where deblurring amplifies it.
fn coloured_power(spectra: &PatchSpectra, patches: &[&Patch], white: f32) -> f32 {
    const GROUP: usize = 32;
    let power = |bin: usize| patches.iter().map(|patch| patch.power[bin]).sum::<f32>() / patches.len() as f32;
    let mut bins: Vec<usize> = (0..spectra.gain.len()).collect();
    bins.sort_by(|&a, &b| spectra.scene[b].total_cmp(&spectra.scene[a]));
    let (passed, rest) =
        bins.split_at(spectra.gain.iter().filter(|&&gain| gain > fitted::PASSBAND).count().max(4));

    // Not even a field of stars gains power with frequency, so the passband's outer half bounds the scene.
    let outer = &passed[passed.len() / 2..];
    let (excess, gain) = outer.iter().fold((0.0, f32::MIN_POSITIVE), |(excess, gain), &bin| {
        (excess + power(bin) - white, gain + spectra.gain[bin])
    });
    let ceiling = fitted::SCENE_MARGIN * (excess / gain).max(0.0);

    let stopped = rest.iter().filter(|&&bin| spectra.gain[bin] < fitted::STOPBAND);
    let unexplained: Vec<f32> = stopped.map(|&bin| power(bin) - ceiling * spectra.gain[bin]).collect();
    unexplained.windows(GROUP).step_by(GROUP / 2).map(|group| median(group.to_vec())).fold(0.0, f32::max)
}

fn median(mut values: Vec<f32>) -> f32 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f32::total_cmp).1
}
