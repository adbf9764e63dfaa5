//! Warnings about the input.

use crate::image::Image;
use crate::model::psf::Psf;
use crate::settings::{Preset, Settings};

pub fn about_input(image: &Image, psf: &Psf, settings: &Settings, local_damage: bool) -> Vec<String> {
    let mut warnings = psf.warnings().to_vec();
    let mut warn = |applies: bool, warning: &str| warnings.extend(applies.then(|| warning.to_owned()));
    warn(
        psf.width() > image.width() || psf.height() > image.height(),
        "the PSF is larger than the picture, so little can be recovered; check that it is the right file",
    );
    let has_border = psf.size().area() > 1 && has_added_border(image);
    warn(
        local_damage && !has_border,
        "a few spots are sharper than this blur allows, as hot pixels and clipped highlights are, and will ring; retouch them, or raise the strength",
    );
    warn(
        has_border,
        "the picture has a plain border with a sharp edge, which no blur explains and which causes stripes; crop it off first",
    );
    let all_given = settings.tv_weight.is_some()
        && (settings.preset == Preset::Photo || settings.wavelet_weight.is_some());
    warn(
        settings.strength.is_some() && all_given,
        "the strength has no effect, as it does not scale weights that are given",
    );
    warnings
}

/// Whether an edge has lines of one value, which end in a step far sharper than the picture's next one.
fn has_added_border(image: &Image) -> bool {
    let (width, height) = (image.width(), image.height());
    let is_border = |lines: &mut dyn Iterator<Item = usize>, line: &dyn Fn(usize) -> Vec<f32>| {
        let mut lines = lines.map(line).peekable();
        let Some(plain) = lines.next().filter(|first| first.iter().all(|&sample| sample == first[0])) else {
            return false;
        };
        while lines.next_if_eq(&plain).is_some() {}
        let (Some(first), Some(second)) = (lines.next(), lines.next()) else { return false };
        let step = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a - b).abs()).sum::<f64>();
        step(&plain, &first) > 5.0 * step(&first, &second) && first.iter().any(|&sample| sample != first[0])
    };
    let row = |y: usize| image.samples()[y * width..][..width].to_vec();
    let column = |x: usize| image.samples()[x..width * height].iter().step_by(width).copied().collect();
    is_border(&mut (0..height), &row)
        || is_border(&mut (0..height).rev(), &row)
        || is_border(&mut (0..width), &column)
        || is_border(&mut (0..width).rev(), &column)
}
