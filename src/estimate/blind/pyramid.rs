//! The picture at scales √2 apart, and the rounds that take a kernel from each to the next.

use std::f32::consts::SQRT_2;

use super::alternation::{Alternation, Step};
use super::kernel::Kernel;
use super::view::View;
use super::watch::{Interrupted, Watch};
use crate::fitted::blind::search as fitted;
use crate::model::geometry::Region;

pub struct Pyramid<'a> {
    view: &'a View,
    place: &'a Region,
    watch: &'a Watch<'a>,
    /// The factor that brings the picture to the contrast that the prices were fitted at.
    gain: f32,
    /// At full scale, after that factor.
    noise: f32,
}

/// A level counts the steps down from full scale.
pub fn scale(level: usize) -> f32 {
    0.5f32.powf(0.5 * level as f32)
}

/// The reach that a kernel may grow to, once it is magnified by this factor.
pub fn room(kernel: &Kernel, factor: f32) -> usize {
    (fitted::ROOM * factor * kernel.extent() + fitted::ROOM_PIXELS) as usize
}

/// A way up the pyramid.
#[derive(Clone, Copy)]
pub struct Climb {
    /// The level at which it ends, and the most that the kernel may reach there.
    pub top: usize,
    pub reach: usize,
    pub step: Step,
    /// About the side that the kernel has on the first level.
    pub coarsest: f32,
}

impl Climb {
    /// The levels from one at which the kernel is a few pixels wide.
    pub fn levels(&self) -> usize {
        1 + (2.0 * ((2 * self.reach + 1) as f32 / self.coarsest).log2()).max(0.0) as usize
    }

    pub fn reach_at(&self, level: usize) -> usize {
        (((self.reach as f32 + 0.5) * scale(level - self.top) - 0.5).ceil() as usize).max(1)
    }
}

impl<'a> Pyramid<'a> {
    pub fn new(view: &'a View, place: &'a Region, watch: &'a Watch<'a>) -> Self {
        let part = view.around(place, 2 * fitted::WINDOW, 1.0);
        let gain = (fitted::DEVIATION / part.grey.deviation())
            .min(fitted::RMS_SLOPE / part.grey.smoothed(1.0).slope());
        Self { view, place, watch, gain, noise: (gain * part.noise()).max(1e-4) }
    }

    /// Finer levels than this show more noise than edges.
    pub fn finest_level(&self) -> usize {
        (2.0 * (self.noise / fitted::MOST_NOISE).log2()).ceil().max(0.0) as usize
    }

    /// Enough of the picture for kernels of this reach.
    pub fn view(&self, level: usize, reach: usize) -> View {
        let side = fitted::WINDOW.max(fitted::WINDOW_REACHES * reach);
        self.view.around(self.place, side, scale(level)).amplified(self.gain)
    }

    fn alternation(&self, level: usize, kernel: Kernel) -> Alternation {
        Alternation::new(&self.view(level, kernel.reach()), kernel, self.noise * scale(level))
    }

    /// From a kernel that suits the level `from`. The price of an edge falls all the way.
    pub fn climb(&self, climb: Climb, mut kernel: Kernel, from: usize) -> Result<Kernel, Interrupted> {
        for level in (climb.top..=from).rev() {
            let factor = if level == from { 1.0 } else { SQRT_2 };
            let room = room(&kernel, factor);
            let mut alternation =
                self.alternation(level, kernel.scaled(factor, room.min(climb.reach_at(level))));
            let rounds = match level {
                0 => fitted::TOP_ROUNDS,
                2.. if climb.reach_at(level) <= fitted::SMALL_REACH => fitted::MANY_ROUNDS,
                _ => fitted::FEW_ROUNDS,
            };
            let mut last = alternation.kernel.clone();
            for round in 0..rounds {
                self.watch.step()?;
                let left = ((level - climb.top + 1) as f32 - round as f32 / (rounds - 1) as f32)
                    / climb.levels() as f32;
                let price = fitted::LAST_PRICE * (fitted::FIRST_PRICE / fitted::LAST_PRICE).powf(left);
                let found = alternation
                    .round(price.max(fitted::NOISE_PRICE * (scale(level) * self.noise).powi(2)), climb.step);
                let mut next = found.clone();
                if (1..rounds - 1).contains(&round) {
                    next.0
                        .values
                        .iter_mut()
                        .zip(&last.0.values)
                        .for_each(|(tap, last)| *tap += fitted::INERTIA * (*tap - last));
                }
                alternation.set_kernel(next.normalised());
                last = found;
            }
            kernel = alternation.kernel;
        }
        Ok(kernel)
    }

    /// Further rounds on one level, at prices low enough for faint edges.
    pub fn refine(&self, kernel: &Kernel, level: usize, reach: usize) -> Result<Kernel, Interrupted> {
        let reach = reach.min((kernel.extent() + fitted::ROOM_PIXELS) as usize);
        let (mut alternation, rounds) =
            (self.alternation(level, kernel.scaled(1.0, reach)), fitted::FINE_ROUNDS);
        for round in 0..rounds {
            self.watch.step()?;
            let price = fitted::FIRST_FINE_PRICE
                * (fitted::LAST_FINE_PRICE / fitted::FIRST_FINE_PRICE)
                    .powf(round as f32 / (rounds - 1) as f32);
            let found = alternation
                .round(price.max(fitted::FINE_NOISE_PRICE * (scale(level) * self.noise).powi(2)), Step::Fine);
            alternation.set_kernel(found);
        }
        Ok(alternation.kernel)
    }
}
