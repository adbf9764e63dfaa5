//! Estimating the noise with no ground truth.

use super::levels::Levels;
use super::patches::{Patch, PatchSpectra};
use crate::fitted::noise as fitted;
use crate::model::statistics::median;

/// The noise to work with. Rounding always counts. A picture that seems to have no noise is still given a
/// little.
pub fn assumed(given: Option<f64>, estimated: impl FnOnce() -> f64, levels: &Levels) -> f64 {
    let noise = given.filter(|&noise| noise > 0.0).unwrap_or_else(|| {
        given.unwrap_or_else(estimated).max(fitted::LEAST * levels.spread).max(1e-6 * levels.magnitude())
    });
    noise.max(rounding(levels)).min(1e3)
}

pub fn rounding(levels: &Levels) -> f64 {
    (levels.quantum / 12f64.sqrt()).max(1e-7 * levels.magnitude())
}

/// The noise's standard deviation, where it matters to a restoration.
pub fn estimate(spectra: &PatchSpectra) -> f64 {
    measure(spectra, &spectra.patches, false)
}

/// Also sees grain under a streak, and noise that the channels share.
pub fn estimate_thoroughly(spectra: &PatchSpectra) -> f64 {
    let planes = [&spectra.patches, &spectra.luminance].into_iter().filter(|patches| !patches.is_empty());
    planes.map(|patches| measure(spectra, patches, true)).fold(0.0, f64::max)
}

/// The power in the smoothest patches and in all, on each ring of frequencies, where the blur leaves least.
pub fn by_ring(spectra: &PatchSpectra) -> Vec<[f32; 2]> {
    let patches = if spectra.luminance.is_empty() { &spectra.patches } else { &spectra.luminance };
    let smooth = smoothest_patches(spectra, patches, &vec![false; spectra.gain.len()]);
    let on_ring = |ends: &[f32]| {
        let mut ring: Vec<usize> = (0..spectra.gain.len())
            .filter(|&bin| (ends[0]..ends[1]).contains(&spectra.roughness[bin]))
            .collect();
        ring.sort_by(|&a, &b| spectra.scene[a].total_cmp(&spectra.scene[b]));
        let weakened = &ring[..ring.len().div_ceil(3)];
        let power =
            |patch: &Patch| weakened.iter().map(|&bin| patch.power[bin]).sum::<f32>() / weakened.len() as f32;
        [
            median(smooth.iter().copied().map(power).collect()),
            patches.iter().map(power).sum::<f32>() / patches.len() as f32,
        ]
    };
    [0.3, 1.0, 3.0, 8.1].windows(2).map(on_ring).collect()
}

fn measure(spectra: &PatchSpectra, patches: &[Patch], with_grain: bool) -> f64 {
    let mut by_scene = spectra.scene.clone();
    by_scene.sort_unstable_by(f32::total_cmp);
    let is_quiet: Vec<bool> =
        spectra.scene.iter().map(|&scene| scene <= by_scene[by_scene.len() / 4]).collect();
    let smooth = smoothest_patches(spectra, patches, &is_quiet);

    let quiet_bins = is_quiet.iter().filter(|&&quiet| quiet).count() as f32;
    let quiet_power = |patch: &&Patch| {
        patch.power.iter().zip(&is_quiet).filter(|(_, quiet)| **quiet).map(|(power, _)| power).sum::<f32>()
            / quiet_bins
    };
    let white = median(smooth.iter().map(quiet_power).collect());
    let grain = if with_grain { grain_power(spectra, &smooth, white) } else { 0.0 };
    let coloured = coloured_power(spectra, &smooth, white).max(grain);
    f64::from(if coloured > fitted::COLOURED_FROM * white { coloured } else { white }).sqrt()
}

/// The patches with least texture. The quiet frequencies, the quarter where the blur leaves least
/// of the scene, are not counted as texture, so that the choice does not bias the noise measured there.
fn smoothest_patches<'a>(spectra: &PatchSpectra, patches: &'a [Patch], is_quiet: &[bool]) -> Vec<&'a Patch> {
    let texture = |patch: &Patch| {
        let bins = patch.power.iter().zip(&spectra.roughness).zip(is_quiet);
        bins.filter(|(_, quiet)| !**quiet).map(|((power, roughness), _)| power * roughness).sum::<f32>()
    };
    let mostly_clipped = 10 * patches.iter().filter(|patch| !patch.clipped).count() < patches.len();
    let usable = patches.iter().filter(|patch| mostly_clipped || !patch.clipped);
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

/// The most power, on any ring of frequencies, that the blur's direction has no effect on.
///
/// A streak or a trail has no stopband to speak of. But on each ring it weakens the scene far more in some
/// directions than in others, while a camera's grain is the same in all.
fn grain_power(spectra: &PatchSpectra, patches: &[&Patch], white: f32) -> f32 {
    let power = |bin: usize| patches.iter().map(|patch| patch.power[bin]).sum::<f32>() / patches.len() as f32;
    let on_ring = |ends: &[f32]| {
        let mut ring: Vec<usize> = (0..spectra.gain.len())
            .filter(|&bin| (ends[0]..ends[1]).contains(&spectra.roughness[bin]))
            .collect();
        ring.sort_by(|&a, &b| spectra.scene[a].total_cmp(&spectra.scene[b]));
        let (weakened, passed) =
            (ring.get(..ring.len() / 2).filter(|bins| bins.len() >= 4)?, &ring[ring.len() * 7 / 8..]);
        let mean = |bins: &[usize], value: &dyn Fn(usize) -> f32| {
            bins.iter().map(|&bin| value(bin)).sum::<f32>() / bins.len() as f32
        };
        let [low, high] = [weakened, passed].map(|bins| mean(bins, &|bin| spectra.scene[bin]));
        let mut powers: Vec<f32> = weakened.iter().map(|&bin| power(bin)).collect();
        powers.sort_by(f32::total_cmp);
        let (grain, most) = (powers[powers.len() / 3], mean(passed, &power));
        let is_even = most < fitted::GRAIN_SCENE_MARGIN * grain
            && powers[powers.len() * 5 / 6] < fitted::GRAIN_SPREAD * powers[powers.len() / 6];
        (is_even && high > fitted::GRAIN_CONTRAST * low).then_some(grain)
    };
    let rings: Vec<Option<f32>> = fitted::GRAIN_RINGS.windows(2).map(on_ring).collect();
    let confirmed = |pair: &[Option<f32>]| {
        pair[0]
            .filter(|inner| pair[1].is_some_and(|outer| outer - white > fitted::GRAIN_FALL * (inner - white)))
    };
    rings.windows(2).filter_map(confirmed).fold(0.0, f32::max)
}
