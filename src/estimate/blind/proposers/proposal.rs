//! A kernel that is offered to the judge.

use super::shape::Shape;
use crate::estimate::blind::watch::Interrupted;
use crate::estimate::grey::kernel::Kernel;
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
    /// For one that is still rough.
    pub climb: Climb,
    pub is_polished: bool,
}

/// Where a rough proposal's climb starts, and what it takes the scene to be.
#[derive(Clone, Copy, Debug, Default)]
pub struct Climb {
    pub level: usize,
    /// With a price of an edge, the kernel is polished on each level too.
    pub price: Option<f32>,
    /// Whether it is ink on even paper.
    pub is_print: bool,
}

pub type Proposals = Result<Vec<Proposal>, Interrupted>;

impl Proposal {
    pub fn new(kernel: Kernel, curve: Curve, source: &'static str) -> Self {
        Self { kernel, curve, shape: None, source, climb: Climb::default(), is_polished: false }
    }

    pub fn named(shape: Shape, curve: Curve) -> Self {
        Self { shape: Some(shape), ..Self::new(shape.sketch(), curve, shape.description()) }
    }

    /// A short streak fills its few pixels as a spot does, but is none.
    pub fn is_spot(&self) -> bool {
        self.kernel.is_round() && !matches!(self.shape, Some(Shape::Motion { .. }))
    }

    /// The name of its family, as a search takes it.
    pub fn kind(&self) -> &'static str {
        match self.shape {
            Some(Shape::Gauss { .. }) => "gauss",
            Some(Shape::Disk { .. }) => "disk",
            Some(Shape::Motion { .. }) => "motion",
            None => "shake",
        }
    }
}
