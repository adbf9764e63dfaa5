//! Deciding each iteration's scalars from the residuals so far, in a way that batching cannot change.

use super::accelerated::AcceleratedSteps;
use super::douglas_rachford::SplittingSteps;
use super::inertial::InertialSteps;
use super::stopping::StopRule;
use super::watchdog::{Symptom, Watchdog};
use crate::engine::interface::MAX_BATCH;
use crate::engine::step::{Step, StopTest, Sums};
use crate::error::Error;

/// What iteration `n` shows takes effect at `n + LAG`, which no batch in flight can have reached.
const LAG: usize = 2 * MAX_BATCH;

/// A method's source of steps.
#[derive(Clone, Debug)]
pub enum Stepper {
    Accelerated(AcceleratedSteps),
    Inertial(InertialSteps),
    DouglasRachford(SplittingSteps),
    /// This relaxation, and penalties that are part of the problem.
    Steady(f64),
}

impl Stepper {
    /// The steps, if they have a safeguard that has not been used up.
    fn guarded(&mut self) -> Option<&mut InertialSteps> {
        match self {
            Self::Inertial(steps) if steps.safeguard && steps.is_bold() => Some(steps),
            _ => None,
        }
    }
}

/// Whether a run can go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Continue,
    /// It has diverged, and must start again from the first iterate with the controller's new steps.
    Restart,
}

/// Chooses one run's steps, and answers what its residuals show.
pub struct Controller {
    stepper: Stepper,
    pub stop: StopRule,
    watchdog: Watchdog,
    /// The number of values that the primal sums cover.
    pub samples: usize,
    pub issued: usize,
    pub observed: usize,
    /// A symptom, and the iteration from which to answer it.
    pending: Option<(usize, Symptom)>,
    /// The iteration from which a named schedule was replaced.
    pub safeguard_at: Option<usize>,
}

impl Controller {
    pub fn new(stepper: Stepper, stop: StopRule, contrast: f64, samples: usize) -> Self {
        Self {
            stepper,
            stop,
            watchdog: Watchdog::new(contrast, samples),
            samples,
            issued: 0,
            observed: 0,
            pending: None,
            safeguard_at: None,
        }
    }

    /// The next step. At most [`LAG`] steps may be issued beyond the last one observed.
    pub fn next_step(&mut self) -> Result<Step, Error> {
        self.issued += 1;
        let n = self.issued;
        match (self.pending.filter(|(due, _)| *due == n), self.stepper.guarded()) {
            (Some((_, Symptom::Rounding(change))), _) => self.stop.floor = self.stop.floor.max(1.5 * change),
            (Some(_), Some(steps)) => {
                steps.calm(n);
                self.safeguard_at = (!steps.is_automatic()).then_some(n);
            }
            _ => {}
        }
        let step = match &self.stepper {
            Stepper::Accelerated(steps) => steps.step(n),
            Stepper::Inertial(steps) => steps.step(n)?,
            Stepper::DouglasRachford(steps) => steps.step(n),
            &Stepper::Steady(weight) => {
                Step { tau: 1.0, sigma: 1.0, weight, momentum: 0.0, stop: StopTest::NEVER }
            }
        };
        Ok(Step { stop: self.stop.test(n, &step, self.samples), ..step })
    }

    pub fn observe(&mut self, sums: &Sums) -> Result<Verdict, Error> {
        self.observed += 1;
        let symptom = self.watchdog.observe(sums);
        if symptom == Some(Symptom::Divergence) {
            let steps = self.stepper.guarded().ok_or(Error::Diverged)?;
            steps.retreat();
            self.safeguard_at = (!steps.is_automatic()).then_some(self.observed + 1);
            (self.issued, self.pending) = (self.observed, None);
            self.watchdog.reset();
            return Ok(Verdict::Restart);
        }
        match (self.pending, symptom) {
            (Some((due, _)), _) if due == self.observed => {
                self.pending = None;
                self.watchdog.reset();
            }
            (None, Some(Symptom::Rounding(_))) if self.stop.floor == 0.0 => {}
            (None, Some(symptom)) => self.pending = Some((self.observed + LAG + 1, symptom)),
            _ => {}
        }
        Ok(Verdict::Continue)
    }
}
