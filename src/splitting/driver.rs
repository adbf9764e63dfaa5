//! The loop that runs any method: it checks parameters, reports progress and decides when to stop.

use std::ops::ControlFlow;

use super::conditions::Conditions;
use super::error::{Error, require_non_negative};
use super::iterate::Change;
use super::settings::Settings;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The relative change fell to the tolerance.
    Converged,
    /// The iteration limit came first.
    MaxIterations,
    /// The observer asked to stop.
    Interrupted,
    /// The iterates overflowed or became NaN. Check that the operators are monotone and have the
    /// constants stated for them, or use less inertia.
    Diverged,
}

/// The end of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it ended.
    pub status: Status,
    /// The number of iterations done.
    pub iterations: usize,
    /// The last iterate z.
    pub primal: Vec<f64>,
    /// The last dual iterate u, empty if the method has none.
    pub dual: Vec<f64>,
    /// The resolvent's last output x, or the start if no iteration ran. It has the same limit as z and,
    /// unlike z, meets A's constraints exactly.
    pub feasible: Vec<f64>,
}

/// What an observer sees after each iteration.
pub struct Progress<'a> {
    iteration: usize,
    relative_change: f64,
    run: &'a dyn Run,
}

impl Progress<'_> {
    /// The number of iterations done, from 1.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// The iterate z.
    pub fn primal(&self) -> &[f64] {
        self.run.primal()
    }

    /// The dual iterate u, empty if the method has none.
    pub fn dual(&self) -> &[f64] {
        self.run.dual()
    }

    /// The number that the stopping rule compares with the tolerance.
    pub fn relative_change(&self) -> f64 {
        self.relative_change
    }

    /// How far the resolvent's output is from solving the inclusion. Each call evaluates operators.
    ///
    /// For [`Fpdhf`](super::Fpdhf) this is `‖(p − w − τ(L*(q − v) + Cp − Cx), q − v + σL(w − p))‖`, the
    /// paper's plotted residual. Without a dual variable it equals the one plotted for FBHF, and τ times
    /// the one plotted for FBF. For [`Nfb`](super::Nfb) it is `‖Mₙy − Mₙx − Cy + Cx‖`.
    pub fn residual(&self) -> f64 {
        self.run.residual()
    }
}

/// A method in progress.
pub(super) trait Run {
    /// The conditions on the step that iteration `n` will take.
    fn conditions(&self, n: usize) -> Result<Conditions, Error>;
    fn step(&mut self, n: usize, gamma: f64, lambda: f64, next_alpha: f64) -> Change;
    fn primal(&self) -> &[f64];
    fn dual(&self) -> &[f64];
    fn feasible(&self) -> &[f64];
    fn residual(&self) -> f64;
}

pub(super) fn drive(
    mut run: impl Run,
    settings: &Settings,
    mut observer: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    let Settings { inertia, ref relaxation, tolerance, max_iterations } = *settings;
    inertia.validate()?;
    require_non_negative("tolerance", tolerance)?;

    let mut iteration = 0;
    let status = loop {
        if iteration == max_iterations {
            break Status::MaxIterations;
        }
        iteration += 1;
        let (conditions, lambda) = (run.conditions(iteration)?, relaxation(iteration));
        conditions.check(inertia.limit(), lambda)?;

        let change = run.step(iteration, conditions.gamma(), lambda, inertia.alpha(iteration));
        let moved = change.primal_change + change.dual_change;
        let size = change.primal_norm + change.dual_norm;
        if !(moved.is_finite() && size.is_finite()) {
            break Status::Diverged;
        }
        // A run at rest at the origin has converged; 0/0 would say otherwise.
        let relative_change = if moved == 0.0 { 0.0 } else { (moved / size).sqrt() };
        let flow = observer(&Progress { iteration, relative_change, run: &run });
        if tolerance > 0.0 && relative_change <= tolerance {
            break Status::Converged;
        }
        if flow.is_break() {
            break Status::Interrupted;
        }
    };
    Ok(Outcome {
        status,
        iterations: iteration,
        primal: run.primal().to_vec(),
        dual: run.dual().to_vec(),
        feasible: run.feasible().to_vec(),
    })
}
