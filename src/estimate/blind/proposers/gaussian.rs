//! Softness, which leaves no dips in the power spectrum but makes it fall faster than a scene's does.

use super::fitting::Fitting;
use super::proposal::{Proposal, Proposals};
use super::shape::Shape;
use crate::estimate::blind::subject::Subject;
use crate::fitted::blind::spectrum as fitted;

/// A little narrower than it seems: too wide a one does far more harm than too narrow a one.
pub fn propose(subject: &Subject, hints: &[Proposal]) -> Proposals {
    Fitting::each(subject, hints, |mut fitting| {
        let variance = fitted::SOFT_SHARE * fitting.likelihood.smooth().softness() - fitted::NATURAL_SOFTNESS;
        (variance > fitted::LEAST_VARIANCE).then(|| Shape::Gauss { sigma: variance.sqrt() })
    })
}
