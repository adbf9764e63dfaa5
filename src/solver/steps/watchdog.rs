//! Telling from the residuals alone that a run has stopped making progress.

use crate::engine::step::Sums;

/// Residuals are averaged over this many iterations, which hides the phase of an oscillation.
const WINDOW: usize = 32;

/// The first iteration at which a stall is believed. `alpha1` oscillates by design until about then.
const FIRST_VERDICT: usize = 192;

/// Progress means that the change has fallen to this share since half as many iterations.
const PROGRESS: f64 = 0.85;

/// The mean square of a diverged iterate. The working values are near 1.
const DIVERGED: f64 = 1e12;

/// A dual that makes progress travels no further than so many times its own length.
const DUAL_SPAN: f64 = 4.0;

/// A relative change of a few units in float32's last place.
const ROUNDING: f64 = 2e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symptom {
    /// The iterate has left all proportion to the data.
    Divergence,
    /// The iterate keeps moving further than any real progress could take it.
    Oscillation,
    /// The iterate jitters at this relative change, which is float32's rounding.
    Rounding(f64),
}

#[derive(Clone, Debug)]
pub struct Watchdog {
    /// The norm of a picture whose every sample is as large as the contrast.
    picture_span: f64,
    divergent_norm: f64,
    windows: Vec<Sums>,
    current: Sums,
    seen: usize,
}

impl Watchdog {
    pub fn new(contrast: f64, samples: usize) -> Self {
        let samples = samples as f64;
        Self {
            picture_span: contrast * samples.sqrt(),
            divergent_norm: DIVERGED * samples,
            windows: Vec::new(),
            current: Sums::default(),
            seen: 0,
        }
    }

    /// Forgets the run so far, whose parameters have changed.
    pub fn reset(&mut self) {
        (self.windows, self.current, self.seen) = (Vec::new(), Sums::default(), 0);
    }

    pub fn observe(&mut self, sums: &Sums) -> Option<Symptom> {
        // Written so that NaN counts as divergence.
        let bounded = sums.primal_norm + sums.dual_norm < self.divergent_norm
            && (sums.primal_change + sums.dual_change).is_finite();
        if !bounded {
            return Some(Symptom::Divergence);
        }
        self.current = self.current + *sums;
        self.seen += 1;
        if !self.seen.is_multiple_of(WINDOW) {
            return None;
        }
        let now = std::mem::take(&mut self.current);
        self.windows.push(now);
        if self.seen < FIRST_VERDICT {
            return None;
        }

        let before = self.windows[self.windows.len() / 2 - 1];
        let stalled = |now: f64, before: f64| now > PROGRESS * PROGRESS * before;
        let travel = |change: f64| self.seen as f64 * (change / WINDOW as f64).sqrt();
        let primal_cycles =
            stalled(now.primal_change, before.primal_change) && travel(now.primal_change) > self.picture_span;
        let dual_cycles = stalled(now.dual_change, before.dual_change)
            && travel(now.dual_change) > DUAL_SPAN * (now.dual_norm / WINDOW as f64).sqrt();
        let change = now.relative_change();
        if change < ROUNDING && change > PROGRESS * before.relative_change() {
            Some(Symptom::Rounding(change))
        } else {
            (primal_cycles || dual_cycles).then_some(Symptom::Oscillation)
        }
    }
}
