//! A straight streak, whose parallel dips show in the power spectrum.

use super::fitting::{Fitting, ladder};
use super::proposal::{Proposal, Proposals};
use super::shape::Shape;
use crate::estimate::blind::subject::{Subject, scale};
use crate::estimate::grey::kernel::Axes;
use crate::fitted::blind::spectrum::ECHOES;
use crate::fitted::blind::spectrum::LEAST_SPAN;

/// It tries the periodogram's echoes, its softest direction, and streaks that spread as the hints do.
pub fn propose(subject: &Subject, hints: &[Proposal]) -> Proposals {
    Fitting::each(subject, hints, |mut fitting| {
        let (likelihood, longest) = (&mut fitting.likelihood, fitting.longest);
        let degrees = likelihood.smooth().softest_degrees();
        let mut seeds = likelihood.periodogram.echoes(likelihood.noise, ECHOES);
        seeds.extend(ladder(4.0 * LEAST_SPAN, longest).map(|length| [length, degrees]));
        for Axes { major, minor, degrees } in hints.iter().map(|hint| hint.kernel.axes()) {
            seeds.push([scale(fitting.level) * (12.0 * (major * major - minor * minor)).sqrt(), degrees]);
        }
        seeds.retain(|[length, _]| (LEAST_SPAN..=longest).contains(length));
        fitting.best(seeds.into_iter().map(|[length, degrees]| Shape::Motion { length, degrees }))
    })
}
