//! Warnings about the input, and about how a solve went.

use super::job::Job;
use super::report::{Report, Status};
use super::settings::{Preset, Settings};
use super::stopping::Measure;
use crate::image::Image;
use crate::model::psf::Psf;

pub fn before_solving(image: &Image, psf: &Psf, settings: &Settings, local_damage: bool) -> Vec<String> {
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

/// What a solve showed, beyond its report.
#[derive(Default)]
pub struct Findings {
    /// The stopping measure at which float32's rounding ended a run.
    pub rounding_floor: Option<f64>,
    pub cramped_tiles: bool,
    /// The RMS of `Tx − b`, in working values.
    pub misfit: f64,
}

pub fn after_solving(job: &Job, report: &Report, findings: &Findings) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(n) = report.safeguard_at {
        let advice = "a smaller kappa1 or a milder schedule avoids this";
        warnings.push(format!("the schedule oscillated or diverged, so the safeguard fell back to admissible inertia at iteration {n}; {advice}"));
    }
    let chosen = job.stop.measure == Measure::RelativeChange
        || job.stop.tolerance < job.stop.measure.default_tolerance(false);
    if let Some(floor) = findings.rounding_floor.filter(|_| chosen) {
        let (tolerance, advice) = (report.tolerance, "the float64 reference engine goes further");
        warnings.push(format!("a tolerance of {tolerance:e} is below what float32 can reach, so the run stopped at that floor, {floor:.1e}; {advice}"));
    }
    if report.status == Status::MaxIterations && report.tolerance > 0.0 {
        warnings.push(format!(
            "the picture had not settled after {} iterations; raise the iteration limit",
            report.iterations
        ));
    }
    let misfit = findings.misfit / job.noise;
    if report.status == Status::Converged && job.fits_closely && misfit > 2.0 {
        let advice =
            "check the kernel, look for borders, hot pixels and clipped highlights, or raise the strength";
        warnings
            .push(format!("blurring the result misses the input by {misfit:.1} times the noise; {advice}"));
    }
    if findings.cramped_tiles {
        let advice = "a larger memory budget avoids this";
        warnings.push(format!("the tiles overlap less than this blur reaches, so pixels near the cuts may be off by a few 8-bit levels; {advice}"));
    }
    warnings
}
