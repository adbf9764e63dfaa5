//! Deciding each iteration's scalars from the residuals so far, in a way that batching cannot change.

use super::accelerated::AcceleratedSteps;
use super::error::Error;
use super::inertial::InertialSteps;
use super::stopping::StopRule;
use super::watchdog::{Symptom, Watchdog};
use crate::engine::{MAX_BATCH, Step, Sums};

/// What iteration `n` shows takes effect at `n + LAG`, which no batch in flight can have reached.
const LAG: usize = 2 * MAX_BATCH;

/// A method's source of steps.
#[derive(Clone, Debug)]
pub enum Stepper {
    Accelerated(AcceleratedSteps),
    Inertial(InertialSteps),
}

impl Stepper {
    pub fn caveat(&self) -> Option<String> {
        if let Self::Inertial(steps) = self { steps.caveat() } else { None }
    }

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
pub enum Course {
    Continue,
    /// It has diverged, and must start again from the first iterate with the pilot's new steps.
    Restart,
}

/// Steers one run.
pub struct Pilot {
    stepper: Stepper,
    pub stop: StopRule,
    watchdog: Watchdog,
    /// The number of values that the primal sums cover.
    pub samples: usize,
    pub planned: usize,
    pub observed: usize,
    /// A symptom, and the iteration from which to answer it.
    pending: Option<(usize, Symptom)>,
    /// The iteration from which a named schedule was replaced.
    pub safeguard_at: Option<usize>,
}

impl Pilot {
    pub fn new(stepper: Stepper, stop: StopRule, contrast: f64, samples: usize) -> Self {
        Self {
            stepper,
            stop,
            watchdog: Watchdog::new(contrast, samples),
            samples,
            planned: 0,
            observed: 0,
            pending: None,
            safeguard_at: None,
        }
    }

    /// The next step. At most [`LAG`] steps may be planned beyond the last one observed.
    pub fn plan(&mut self) -> Result<Step, Error> {
        self.planned += 1;
        let n = self.planned;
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
        };
        Ok(Step { stop: self.stop.test(n, &step, self.samples), ..step })
    }

    pub fn observe(&mut self, sums: &Sums) -> Result<Course, Error> {
        self.observed += 1;
        let symptom = self.watchdog.observe(sums);
        if symptom == Some(Symptom::Divergence) {
            let steps = self.stepper.guarded().ok_or(Error::Diverged)?;
            steps.retreat();
            self.safeguard_at = (!steps.is_automatic()).then_some(self.observed + 1);
            (self.planned, self.pending) = (self.observed, None);
            self.watchdog.reset();
            return Ok(Course::Restart);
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
        Ok(Course::Continue)
    }
}
