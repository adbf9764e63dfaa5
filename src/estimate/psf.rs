//! PSFs as people measure them: on a camera's offset, with noise in their wings, off centre, and at another scale.

use super::scope::Scope;
use crate::error::Error;
use crate::fitted::measured_psf as fitted;
use crate::image::Stated;
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::statistics::{MEDIAN_DEVIATION, median};
use crate::settings::Settings;

/// The median absolute difference of two normal numbers of variance 1.
const MEDIAN_DIFFERENCE: f64 = std::f64::consts::SQRT_2 * MEDIAN_DEVIATION as f64;

/// The PSF that is to be removed, and what was done to it in words. `scale` is a factor on its size.
pub fn prepared(given: &Psf, scale: f64, scope: Scope) -> Result<(Psf, Option<String>), Error> {
    let (psf, note) = match Some(given).filter(|psf| scope.refines_psf && !psf.varies()).and_then(cleaned) {
        Some((psf, note)) => (psf, Some(note)),
        None => (if scope.is_local { given.clone() } else { given.uniform() }, None),
    };
    if scale == 1.0 {
        return Ok((psf, note));
    }
    let notes = Vec::from_iter(note.into_iter().chain([format!("the PSF was scaled by {scale:.3}")]));
    Ok((psf.scaled(scale).map_err(|error| Error::Setting(error.to_string()))?, Some(notes.join("; "))))
}

/// The factor on a PSF's size that is asked for, or that its header and the picture's call for.
pub fn scale(psf: &Psf, picture: Stated, settings: &Settings, scope: Scope) -> f64 {
    let Stated { oversampling, pitch, .. } = psf.stated();
    let stated = pitch.zip(picture.pitch).map(|(own, wanted)| own / wanted).or(oversampling.map(f64::recip));
    let matters =
        |scale: &f64| (1.0 / 32.0..=8.0).contains(scale) && (scale - 1.0).abs() > fitted::LEAST_RESCALING;
    settings.kernel_scale.or(stated.filter(|scale| scope.refines_psf && matters(scale))).unwrap_or(1.0)
}

/// The PSF without its background, and what was done in words. None if it has none to speak of.
fn cleaned(psf: &Psf) -> Option<(Psf, String)> {
    let (size, taps) = (psf.size(), psf.taps());
    if !psf.is_measured() || size.width.min(size.height) < 7 {
        return None;
    }
    let (level, noise) = background(taps, size)?;
    let excess: Vec<f64> = taps.iter().map(|tap| tap - level).collect();
    let around = |index: usize| {
        let (x, y) = (index % size.width, index / size.width);
        Region { x: x..x + 1, y: y..y + 1 }.grown(1, size).rows(size.width).flatten()
    };
    let smoothed: Vec<f64> =
        (0..taps.len()).map(|index| around(index).map(|near| excess[near]).sum::<f64>() / 9.0).collect();
    let (peak, light) = (smoothed.iter().copied().fold(0.0, f64::max), excess.iter().sum::<f64>());
    let has_offset = level.abs() * taps.len() as f64 > fitted::LEAST_OFFSET * light
        && level.abs() > fitted::OFFSET_OVER_NOISE * noise;
    let is_noisy = noise * (taps.len() as f64).sqrt() > fitted::LEAST_NOISE * light;
    if light <= 0.0
        || peak <= fitted::CORE * noise
        || peak < fitted::LEAST_CONTRAST * level
        || !(has_offset || is_noisy)
    {
        return None;
    }

    // From the core outwards for as long as there is light, and one pixel further.
    let mut pending: Vec<usize> =
        (0..taps.len()).filter(|&index| smoothed[index] > fitted::CORE * noise).collect();
    let mut kept = vec![false; taps.len()];
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut kept[index], true) && smoothed[index] > fitted::WING * noise {
            pending.extend(around(index).filter(|&near| !kept[near]));
        }
    }
    let taps: Vec<f64> =
        excess.iter().zip(kept).map(|(&tap, kept)| if kept { tap.max(0.0) } else { 0.0 }).collect();
    let offset = format!(
        "an offset of {:.1}% of its peak",
        100.0 * level / excess.iter().copied().fold(0.0, f64::max)
    );
    let removed = match (has_offset, is_noisy) {
        (true, true) => format!("{offset}, and the noise in its wings,"),
        (true, false) => offset,
        (false, _) => "the noise in its wings".to_owned(),
    };
    Some((psf.with_taps(&taps).ok()?, format!("the PSF had {removed} taken off")))
}

/// The level and the noise of the rim, if that is a background. The rim of a truncated bell falls towards the
/// corners, and that of a disk rises inwards.
fn background(taps: &[f64], size: Size) -> Option<(f64, f64)> {
    let steps = rim(taps, size, 0)
        .map(|line| line.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect::<Vec<f32>>());
    let noise = f64::from(median(steps.concat())) / MEDIAN_DIFFERENCE;
    let mut outer = rim(taps, size, 0).concat();
    outer.sort_unstable_by(f32::total_cmp);
    let [low, level] = [8, 2].map(|part| f64::from(outer[outer.len() / part]));
    let inner = f64::from(median(rim(taps, size, 1).concat()));
    let allowed = fitted::FLATNESS * level.abs() + fitted::RIM_SIGMAS * noise;
    (level - low <= allowed && inner - level <= allowed).then_some((level, noise))
}

/// The four sides of the ring that lies so many pixels inside the edge.
fn rim(taps: &[f64], Size { width, height }: Size, inset: usize) -> [Vec<f32>; 4] {
    let (corner, across, down) = (inset * (width + 1), width - 2 * inset, height - 2 * inset);
    let sides =
        [(0, 1, across), ((down - 1) * width, 1, across), (0, width, down), (across - 1, width, down)];
    sides.map(|(first, step, len)| {
        taps[corner + first..].iter().step_by(step).take(len).map(|&tap| tap as f32).collect()
    })
}

/// A warning if the PSF's light is far from its middle.
pub fn off_centre(psf: &Psf) -> Option<String> {
    let [right, down] = psf.centroid();
    (psf.is_measured() && right.hypot(down) > fitted::OFF_CENTRE).then(|| {
        let (across, along) = (if right < 0.0 { "left" } else { "right" }, if down < 0.0 { "up" } else { "down" });
        format!(
            "the PSF is off centre by {:.1} pixels {across} and {:.1} {along}, so the picture moves as far the other way; crop it around its light",
            right.abs(),
            down.abs()
        )
    })
}
