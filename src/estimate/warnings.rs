//! Warnings about the input.

use super::blind::check::Check;
use super::blind::proposers::stars;
use super::busiest::busiest_window;
use super::damage::blank;
use super::damage::observation::Observation;
use super::grey::view::{View, around};
use super::psf::off_centre;
use super::weighing::Case;
use crate::image::Image;
use crate::model::psf::Psf;
use crate::model::tone::{Curve, Tone};
use crate::settings::Preset;

const FEW_PHOTONS: &str = "so few photons need the model for counted light, or much of it can be lost; leave out the tolerance, the method and any setting of the prior";

pub const SIMPLIFIED: &str = "the default model does not fit the device or the memory budget, so plain total variation was used; the CPU with a larger budget does better";

/// The kernel is judged under this curve.
pub fn about(case: &Case, curve: Curve, local_damage: bool) -> Vec<String> {
    let &Case { survey, scene, psf, check, scope, .. } = case;
    let (image, mut warnings) = (survey.observation.image, about_input(case, local_damage));
    warnings.extend((scene.has_few_photons && !scope.may_count).then(|| FEW_PHOTONS.to_owned()));
    warnings.extend(
        match survey.observation.kept.as_ref().map(|kept| kept.share()).filter(|_| !psf.is_vetted()) {
            // What is left may fit any kernel.
            Some(share @ 0.5..) => Some(mostly_kept(share, Check::doubt(image, psf, curve))),
            _ => check.and_then(|check| check.advice.as_deref()).map(misfit),
        },
    );
    let is_checked_by_stars = scene.sky.is_some() && image.compression().noise == 0.0 && !psf.is_vetted();
    warnings.extend(is_checked_by_stars.then(|| wider_than_stars(image, survey.tone, psf)).flatten());
    warnings
}

fn about_input(&Case { survey, psf, settings, scope, .. }: &Case, local_damage: bool) -> Vec<String> {
    let image = survey.observation.image;
    let mut warnings = psf.warnings().to_vec();
    warnings.extend(off_centre(psf).filter(|_| psf.warnings().is_empty()));
    let has_border = || {
        settings.preset == Preset::Photo
            && blank::exclude(image, crate::fitted::blank::MOST_SHARE, &mut Vec::new()) > 0
    };
    let mut warn = |applies: bool, warning: &str| warnings.extend(applies.then(|| warning.to_owned()));
    warn(
        psf.width() > image.width() || psf.height() > image.height(),
        "the PSF is larger than the picture, so little can be recovered; check that it is the right file",
    );
    warn(
        !scope.weighs_samples && (local_damage || has_border()),
        "a few spots are sharper than this blur allows, as hot pixels, clipped highlights and borders are, and a plain fit rings around them; choose the automatic fit",
    );
    warn(
        !scope.refines_psf && image.channels() == 1 && image.stated().filters.is_some(),
        "this is a Bayer mosaic, and under a given TV weight or the paper's preset its colours are mixed; leave that out",
    );
    let all_given = settings.tv_weight.is_some()
        && (settings.preset == Preset::Photo || settings.wavelet_weight.is_some());
    warn(
        settings.strength.is_some() && all_given,
        "the strength has no effect, as it does not scale weights that are given",
    );
    warnings
}

fn misfit(advice: &str) -> String {
    format!("this kernel does not fit the picture, which can make the result worse than the input; {advice}")
}

fn mostly_kept(share: f32, advice: Option<String>) -> String {
    let advice = advice.map_or(String::new(), |advice| format!("{advice}; "));
    format!(
        "this kernel does not fit {:.0}% of the picture, which is sharper than it allows and was left as it is; {advice}to apply it everywhere, ask for `uniform`",
        100.0 * share
    )
}

/// No star can be narrower than its picture's blur. Such stars pass for hot pixels, so none are left out here.
fn wider_than_stars(image: &Image, tone: Tone, psf: &Psf) -> Option<String> {
    let observation = Observation::new(image);
    let region = around(&busiest_window(&observation), crate::fitted::blind::search::STAR_SIDE, image.size());
    let area = stars::area(&View::of(&observation, &region, tone), psf.width().max(psf.height()) / 2 + 2)?;
    let ratio = (f64::from(area) * psf.concentration()).sqrt();
    (ratio < crate::fitted::sky::NARROWER).then(|| {
        format!(
            "the stars are narrower than the kernel, so the faint ones will be erased; if the PSF is oversampled, \
             try a kernel scale of about {ratio:.2}, or the kernel 'stars'"
        )
    })
}
