//! The evidence for a kernel, from the power and from the phase of a view.

use super::coherence::Coherence;
use super::kernel::Kernel;
use super::likelihood::{Fit, Likelihood};
use super::periodogram::Periodogram;
use super::view::View;
use crate::fitted::blind::search::MOST_WINDOWS;
use crate::fitted::blind::verdict as fitted;

pub struct Judge {
    pub likelihood: Likelihood,
    coherence: Coherence,
    pixels: f32,
    /// With no kernel. Its softness stands for a Gaussian.
    pub smooth: Fit,
}

/// In nats, over a Gaussian blur or none.
#[derive(Clone, Copy, Debug)]
pub struct Evidence {
    pub power: f32,
    pub phase: f32,
    /// The kernel's area over the view's. The greater it is, the more a free form can gain by chance.
    pub freedom: f32,
}

impl Evidence {
    pub fn total(self) -> f32 {
        self.power + fitted::PHASE_WEIGHT * self.phase
    }

    /// Whether the power and the phase would each do alone.
    pub fn is_twofold(self) -> bool {
        self.power.min(self.phase) > fitted::TWOFOLD
    }
}

impl Judge {
    /// For kernels of up to this reach.
    pub fn new(view: &View, reach: usize) -> Self {
        let mut likelihood = Likelihood::new(Periodogram::new(view, reach, MOST_WINDOWS));
        Self {
            smooth: likelihood.smooth(),
            likelihood,
            coherence: Coherence::new(view, reach),
            pixels: view.size().area() as f32,
        }
    }

    /// Whether the detail lies at about one frequency. That is a pattern, whose waves no blur has shaped.
    pub fn sees_pattern(&self) -> bool {
        let bins = || self.likelihood.periodogram.all_bins();
        let least = fitted::PATTERN_POWER * bins().map(|(_, power)| power).fold(0.0, f32::max);
        let strong = || bins().filter(|(_, power)| *power > least);
        let [total, first, second] = [0, 1, 2]
            .map(|order| strong().map(|([x, y], power)| power * x.hypot(y).powi(order)).sum::<f32>());
        second * total < (1.0 + fitted::PATTERN_BANDWIDTH.powi(2)) * first * first
    }

    pub fn weigh(&mut self, kernel: &Kernel) -> Evidence {
        let fit = self.likelihood.fit(kernel, None, 10);
        self.weigh_fitted(kernel, &fit)
    }

    /// The kernel without those faint parts that the evidence does not miss. A scene's straight lines hide a
    /// kernel's length along them, and too long a one does far more harm than too short a one.
    pub fn trimmed(&mut self, kernel: Kernel) -> (Kernel, Evidence) {
        let (whole, strength) = (self.weigh(&kernel), kernel.0.smoothed(fitted::TRIM_BLUR));
        let cores = fitted::TRIMS.into_iter().map(|share| kernel.clone().pruned(&strength, share));
        let mut weighed = cores.map(|core| (self.weigh(&core), core));
        let is_enough = |(evidence, _): &(Evidence, Kernel)| {
            evidence.total() > whole.total() - fitted::TRIM_COST * whole.total().abs()
        };
        weighed.find(is_enough).map_or((kernel.clone(), whole), |(evidence, core)| (core, evidence))
    }

    pub fn weigh_fitted(&mut self, kernel: &Kernel, fit: &Fit) -> Evidence {
        Evidence {
            power: self.smooth.cost - fit.cost,
            phase: self.coherence.gain(kernel),
            freedom: kernel.area() / self.pixels,
        }
    }
}
