//! Improves any kernel, by finding the scene's sharp edges and the kernel in turns.
//!
//! Two small networks, trained on the simulated camera, do what thresholds would otherwise: one says which edges are
//! real, and one which taps are. The kernel's step between them is least squares on the picture itself.

mod network;
pub mod pilot;
pub mod polish;
pub mod round;
mod step;

use polish::polish;
use round::round;

use super::subject::{Subject, scale};
use super::watch::Interrupted;
use crate::estimate::grey::frame::Frame;
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::search as fitted;
use crate::model::tone::Curve;
use crate::simd::convolution::Spares;

/// From a kernel on one level to the finest that it fits on, and from there enlarged to full scale.
pub fn climb(
    subject: &Subject,
    curve: Curve,
    belief: Belief,
    mut kernel: Kernel,
    mut level: usize,
) -> Result<Kernel, Interrupted> {
    let spares = &mut Spares::default();
    loop {
        let (view, most) = (subject.view(curve, level), subject.reach_at(level));
        // Small views cost little, and that is where a kernel takes shape.
        let is_small = 2 * view.size().area() < subject.side * subject.side && level > 1;
        for _ in 0..fitted::ROUNDS + usize::from(is_small) {
            subject.watch.step()?;
            kernel = kernel.roomy(1.0, most);
            kernel = round(&mut Frame::new(view, kernel.side() + 1), &kernel, belief.is_print, spares).kernel;
        }
        let mut larger = kernel.roomy(scale(1).recip(), usize::MAX);
        if level == 0 || larger.reach() > fitted::WIDEST {
            return Ok(kernel.roomy(scale(level).recip(), subject.reach).within(subject.reach));
        }
        if let Some(price) = belief.price {
            larger = polish(view, &kernel, [price / scale(level)], subject.watch)?[0]
                .roomy(scale(1).recip(), usize::MAX);
        }
        (kernel, level) = (larger, level - 1);
    }
}

/// What a climb takes the scene to be.
#[derive(Clone, Copy, Debug, Default)]
pub struct Belief {
    /// With a price of an edge, the kernel is polished on each level too.
    pub price: Option<f32>,
    /// Whether it is ink on even paper.
    pub is_print: bool,
}
