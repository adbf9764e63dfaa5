//! Whether a given kernel fits the picture. This uses the power spectrum alone, which costs little.

use super::kernel::Kernel;
use super::likelihood::Likelihood;
use super::periodogram::Periodogram;
use super::places::places;
use super::shapes::{Shape, best_disk, best_motion, gaussian, streak_seeds};
use super::view::View;
use crate::estimate::damage::observation::Observation;
use crate::fitted::blind::check as fitted;
use crate::fitted::blind::verdict::MOST_UNEXPLAINED;
use crate::model::geometry::Region;
use crate::model::psf::Psf;
use crate::model::tone::Tone;

/// A warning if it clearly does not.
pub fn misfit(observation: &Observation, tone: Tone, psf: &Psf) -> Option<String> {
    let size = observation.image.size();
    let side = psf.width().max(psf.height());
    if !(3..=fitted::WIDEST).contains(&side) || size.width.min(size.height) < fitted::LEAST_SIDE.max(4 * side)
    {
        return None;
    }
    let (kernel, place) = (Kernel::of(psf), places(observation, &Region::whole(size), 1).pop()?);
    let axes = kernel.axes();
    let view = View::of(observation, &place.grown(side, size), tone);
    let mut likelihood = Likelihood::new(Periodogram::new(
        &view,
        (2.0 * axes.major) as usize,
        size.area() / fitted::PIXELS_FOR_A_WINDOW,
    ));
    if likelihood.periodogram.doubt > fitted::MOST_DOUBT {
        return None;
    }
    let (smooth, given) = (likelihood.smooth(), likelihood.fit(&kernel, None, 6));
    let warning = |better: &str| {
        Some(format!(
            "this kernel does not fit the picture, which can make the result worse than the input; {better}"
        ))
    };
    let naming = |shape: Shape| {
        warning(&format!("{} fits better, or leave the kernel out to have it found", shape.roughly()))
    };

    // A bell has no dips to contradict, but it can be wider than the whole blur.
    let is_bell = psf.factors().is_some() && axes.major < 1.1 * axes.minor && side as f32 > 5.0 * axes.major;
    let is_too_wide = is_bell && axes.minor.powi(2) > fitted::TOO_WIDE.powi(2) * smooth.softness();
    let narrower = gaussian(&smooth).filter(|_| is_too_wide);
    if given.cost < smooth.cost + fitted::CONTRADICTED {
        return narrower.filter(|_| given.softness() < 0.0).and_then(naming);
    }
    let radius = 2.0 * axes.minor.max(0.5 * axes.major);
    let streaks = streak_seeds(&mut likelihood, &smooth, 2.0 * side as f32);
    let shapes =
        [best_disk(&mut likelihood, [0.5 * radius, 2.0 * radius]), best_motion(&mut likelihood, streaks)];
    match shapes.into_iter().flatten().min_by(|a, b| a.1.cost.total_cmp(&b.1.cost)) {
        // A pattern's spectrum says nothing of its blur.
        best if best.map_or(smooth.cost, |(_, fit)| fit.cost.min(smooth.cost)) > MOST_UNEXPLAINED => None,
        Some((shape, fit))
            if smooth.cost - fit.cost > fitted::CLEAR_SHARE * smooth.cost
                && given.cost - fit.cost > fitted::BETTER =>
        {
            naming(shape)
        }
        _ if narrower.is_some() => narrower.and_then(naming),
        _ if given.cost > smooth.cost + fitted::REFUTED => warning("leave it out to have the blur found"),
        _ => None,
    }
}
