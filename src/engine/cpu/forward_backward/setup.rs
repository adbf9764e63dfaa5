//! The constants and tables of one problem.

use std::ops::Range;

use super::haar::HaarWeights;
use super::layout::Layout;
use super::separable::SeparableFilter;
use crate::engine::step::Scheme;
use crate::model::problem::{Prior, Problem};
use crate::simd::field::Field;
use crate::simd::lanes::VectorUnit;

/// What the kernels know of a problem.
pub struct Setup {
    pub unit: VectorUnit,
    pub scheme: Scheme,
    pub layout: Layout,
    pub prior: Prior,
    pub data_term: DataTerm,
    pub haar: HaarWeights,
    pub white: f32,
    pub watched_rows: Range<usize>,
    /// Masks of ones and zeros.
    pub watched_columns: Field,
    pub has_right_neighbour: Field,
}

pub enum DataTerm {
    Separable(SeparableFilter),
    Staged,
}

impl Setup {
    pub fn new(problem: &Problem, scheme: Scheme, unit: VectorUnit, data_term: DataTerm) -> Self {
        let frame = problem.blur.frame();
        let layout = Layout::new(frame, problem.channels());
        Self {
            unit,
            scheme,
            layout,
            prior: problem.prior,
            haar: HaarWeights::new(problem.prior.huber, frame, unit.lanes()),
            data_term,
            watched_columns: Field::mask(layout.stride, &problem.watched.x),
            white: problem.white,
            watched_rows: problem.watched.y.clone(),
            has_right_neighbour: Field::mask(layout.stride, &(0..frame.width - 1)),
        }
    }
}
