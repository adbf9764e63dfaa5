//! The general nonlinear forward-backward iteration.

use std::cell::RefCell;
use std::ops::ControlFlow;

use super::conditions::Conditions;
use super::driver::{Outcome, Progress, Run, drive};
use super::error::{Error, require, require_finite, require_size};
use super::iterate::Change;
use super::settings::Settings;
use super::vector::{Inertial, Map, add_scaled, dot, subtract};

/// The inclusion `0 ∈ Ax + Cx`, with the kernels Mₙ and the metric S that [`Nfb`] solves it in.
///
/// Iterations count from n = 1, and every `out` must be overwritten.
pub trait Warped {
    /// The size of x.
    fn dimension(&self) -> usize;

    /// `out ← Mₙx`. The kernel may be nonlinear.
    fn m(&self, n: usize, x: &[f64], out: &mut [f64]);

    /// `x ← (Mₙ + A)⁻¹ x`
    fn resolvent(&self, n: usize, x: &mut [f64]);

    /// `out ← Cx`. By default there is no C.
    fn c(&self, _x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
    }

    /// `out ← S⁻¹x`. By default S is the identity.
    fn s_inverse(&self, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(x);
    }
}

/// Relaxed and inertial nonlinear forward-backward splitting (NFB).
///
/// **Problem.** Find x with `0 ∈ Ax + Cx`.
///
/// **Assumptions.** A is maximally monotone, C is cocoercive, S is symmetric positive definite, and a
/// solution exists. Each constructor states what it needs of Mₙ.
///
/// ```text
/// y = z + αₙ (z − zₚᵣₑᵥ)
/// x = (Mₙ + A)⁻¹ (Mₙy − Cy)
/// w = y − γₙ S⁻¹ (Mₙy − Mₙx)
/// z = λₙ w + (1 − λₙ) y
/// ```
///
/// **Reference.** Maulén, Roldán and Vega, *Relaxed and Inertial Nonlinear Forward-Backward Algorithm*,
/// section 3.
pub struct Nfb<'a, W: ?Sized> {
    problem: &'a W,
    rule: StepRule<'a>,
}

enum StepRule<'a> {
    Given(Box<dyn Fn(usize) -> Result<Conditions, Error> + 'a>),
    Projection { beta: f64, p: Map<'a> },
}

impl<'a, W: Warped + ?Sized> Nfb<'a, W> {
    /// With given steps: `steps(n)` states γₙ and the Lipschitz constant ζₙ of `γₙMₙ − S`.
    ///
    /// The steps must stay away from zero, and from their upper bound, as n grows.
    pub fn new(problem: &'a W, steps: impl Fn(usize) -> Result<Conditions, Error> + 'a) -> Self {
        Self { problem, rule: StepRule::Given(Box::new(steps)) }
    }

    /// With the step that projects y, in the metric S, onto a half-space that holds every solution:
    ///
    /// ```text
    /// γₙ = (⟨Mₙy − Mₙx, y − x⟩ − ‖y − x‖²_P / 4β) / ‖Mₙy − Mₙx‖²_S⁻¹
    /// ```
    ///
    /// Here `γₙMₙ` need not be close to S. The Mₙ must be uniformly Lipschitz and 1-strongly monotone, and
    /// C `beta`-cocoercive with `beta > 1/4`, in a symmetric positive definite metric P that the closure
    /// `|x, out|` applies.
    ///
    /// A projection has ψ = 2. The paper's factor θₙ on this step only multiplies λₙ, so give it as the
    /// relaxation.
    pub fn projecting(problem: &'a W, beta: f64, p: impl Fn(&[f64], &mut [f64]) + 'a) -> Result<Self, Error> {
        require(beta > 0.25, "beta", beta, "beta > 1/4; scaling both M and P up raises it")?;
        Ok(Self { problem, rule: StepRule::Projection { beta, p: Box::new(p) } })
    }

    /// Iterates from `start` until the settings say to stop.
    pub fn solve(&self, start: &[f64], settings: &Settings) -> Result<Outcome, Error> {
        self.solve_observed(start, settings, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), calling `observer` after each iteration. It stops the run by breaking.
    pub fn solve_observed(
        &self,
        start: &[f64],
        settings: &Settings,
        observer: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Outcome, Error> {
        require_size("the start", self.problem.dimension(), start.len())?;
        require_finite("the start", start)?;
        let run = NfbRun {
            method: self,
            z: Inertial::new(start.to_vec()),
            x: start.to_vec(),
            normal: start.to_vec(),
            c_y: start.to_vec(),
            scratch: RefCell::new([start.to_vec(), start.to_vec()]),
        };
        drive(run, settings, observer)
    }
}

struct NfbRun<'a, W: ?Sized> {
    method: &'a Nfb<'a, W>,
    z: Inertial,
    x: Vec<f64>,
    /// `Mₙy − Mₙx`, the normal of the half-space that separates y from the solutions.
    normal: Vec<f64>,
    c_y: Vec<f64>,
    scratch: RefCell<[Vec<f64>; 2]>,
}

impl<W: Warped + ?Sized> Run for NfbRun<'_, W> {
    fn conditions(&self, n: usize) -> Result<Conditions, Error> {
        match &self.method.rule {
            StepRule::Given(steps) => steps(n),
            // A projection is firmly nonexpansive, as is a plain resolvent: ζ = ε = 0.
            StepRule::Projection { .. } => Conditions::new(1.0, f64::INFINITY, 0.0),
        }
    }

    fn step(&mut self, n: usize, mut gamma: f64, lambda: f64, next_alpha: f64) -> Change {
        let problem = self.method.problem;
        let (y, x, normal) = (&self.z.extrapolated, &mut self.x, &mut self.normal);
        let [first, second] = self.scratch.get_mut();

        problem.m(n, y, normal);
        problem.c(y, &mut self.c_y);
        subtract(normal, &self.c_y, x);
        problem.resolvent(n, x);
        problem.m(n, x, first);
        add_scaled(normal, -1.0, first);

        let separation = match &self.method.rule {
            StepRule::Given(_) => None,
            StepRule::Projection { beta, p } => {
                subtract(y, x, first);
                p(first, second);
                Some(dot(normal, first) - dot(first, second) / (4.0 * beta))
            }
        };
        let (direction, w) = (first, second);
        problem.s_inverse(normal, direction);
        if let Some(separation) = separation {
            // The normal vanishes only at a solution, where any step stays put.
            let length_squared = dot(normal, direction);
            gamma = if length_squared == 0.0 { 0.0 } else { separation / length_squared };
        }
        w.copy_from_slice(y);
        add_scaled(w, -gamma, direction);

        let (primal_change, primal_norm) = self.z.advance(w, lambda, next_alpha);
        Change { primal_change, primal_norm, ..Change::default() }
    }

    fn primal(&self) -> &[f64] {
        &self.z.current
    }

    fn dual(&self) -> &[f64] {
        &[]
    }

    fn feasible(&self) -> &[f64] {
        &self.x
    }

    fn residual(&self) -> f64 {
        let [residual, _] = &mut *self.scratch.borrow_mut();
        self.method.problem.c(&self.x, residual);
        add_scaled(residual, -1.0, &self.c_y);
        add_scaled(residual, 1.0, &self.normal);
        dot(residual, residual).sqrt()
    }
}
