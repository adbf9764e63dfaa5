//! A free form for a page or a sign. Blurred print has no lone edges, but it has only two tones.

use super::proposal::{Climb, Proposal, Proposals};
use crate::estimate::blind::subject::Subject;
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::print as fitted;
use crate::model::statistics::mean;
use crate::model::tone::Curve;

pub fn propose(subject: &Subject, _: &[Proposal]) -> Proposals {
    // Ink departs from the paper in one direction only.
    let grey = &subject.view(Curve::None, subject.coarsest() / 2).grey;
    let shading = grey.smoothed(fitted::SHADING * grey.size.width as f32);
    let [second, third] =
        [2, 3].map(|power| mean(grey.values.iter().zip(&shading.values).map(|(a, b)| (a - b).powi(power))));
    if -third < fitted::LEAST_SKEW * second.powf(1.5) {
        return Ok(Vec::new());
    }
    let climb =
        Climb { level: subject.coarsest().saturating_sub(fitted::FINER), price: None, is_print: true };
    Ok(vec![Proposal { climb, ..Proposal::new(Kernel::point(0), Curve::Camera, "print") }])
}
