//! Missed focus, whose rings of dips show in the power spectrum.

use super::fitting::{Fitting, ladder};
use super::proposal::{Proposal, Proposals};
use super::shape::Shape;
use crate::estimate::blind::subject::Subject;
use crate::fitted::blind::spectrum::LEAST_SPAN;

pub fn propose(subject: &Subject, hints: &[Proposal]) -> Proposals {
    let disk = |mut fitting: Fitting| {
        let radii = ladder(LEAST_SPAN, fitting.longest).map(|span| Shape::Disk { radius: 0.5 * span });
        fitting.best(radii)
    };
    Fitting::each(subject, hints, disk)
}
