//! A kernel that is offered to the judge.

use super::shape::Shape;
use crate::estimate::blind::refiner::{Belief, climb};
use crate::estimate::blind::subject::{Subject, level_for, scale};
use crate::estimate::blind::watch::Interrupted;
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::search as fitted;
use crate::model::tone::Curve;

#[derive(Clone, Debug)]
pub struct Proposal {
    /// At full scale.
    pub kernel: Kernel,
    /// The light that it was found in.
    pub curve: Curve,
    /// If it has a name.
    pub shape: Option<Shape>,
    /// The proposer's name.
    pub source: &'static str,
    pub is_polished: bool,
}

pub type Proposals = Result<Vec<Proposal>, Interrupted>;

impl Proposal {
    pub fn new(kernel: Kernel, curve: Curve, source: &'static str) -> Self {
        Self { kernel, curve, shape: None, source, is_polished: false }
    }

    pub fn named(shape: Shape, curve: Curve) -> Self {
        Self { shape: Some(shape), ..Self::new(shape.sketch(), curve, shape.description()) }
    }

    /// What the refiner makes of a kernel on some level.
    pub(super) fn climbed(
        subject: &Subject,
        source: &'static str,
        curve: Curve,
        belief: Belief,
        kernel: Kernel,
        level: usize,
    ) -> Result<Self, Interrupted> {
        let curve = subject.whole(curve).tone.curve;
        Ok(Self::new(climb(subject, curve, belief, kernel, level)?, curve, source))
    }

    /// The same from a rough kernel at full scale, whose faults are small on a coarser level.
    pub(super) fn refined(
        subject: &Subject,
        source: &'static str,
        curve: Curve,
        rough: &Kernel,
    ) -> Result<Self, Interrupted> {
        let level = level_for(rough, fitted::ROUGH_EXTENT).min(subject.coarsest());
        Self::climbed(subject, source, curve, Belief::default(), rough.at_scale(scale(level)), level)
    }
}
