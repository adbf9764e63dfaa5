//! Forward-primal-dual-half-forward splitting, and its special cases as presets.

use std::ops::ControlFlow;

use super::conditions::Conditions;
use super::driver::{Outcome, Progress, Run, drive};
use super::error::{Error, require, require_finite, require_size};
use super::forward::{Cocoercive, Lipschitz};
use super::iterate::{Change, Iterate, Operators};
use super::linear::Linear;
use super::resolvent::Resolvent;
use super::settings::Settings;
use super::steps::{Constants, Steps};
use super::vector::scale;

/// Relaxed and inertial forward-primal-dual-half-forward splitting (FPDHF).
///
/// **Problem.** Find x with `0 ∈ Ax + L*BLx + Cx + Dx`, and a dual `u ∈ BLx`. With subdifferentials and
/// gradients for operators, this minimises `f(x) + g(Lx) + d(x) + h(x)`.
///
/// **Assumptions.** A and B are maximally monotone, C is cocoercive, D is monotone and Lipschitz, L is
/// linear, and a solution exists.
///
/// ```text
/// (p, q) = (z, u) + αₙ ((z, u) − (z, u)ₚᵣₑᵥ)
/// x      = (Id + τA)⁻¹ (p − τ (L*q + Dp + Cp))
/// w      = x − τ (Dx − Dp)
/// v      = (Id + σB⁻¹)⁻¹ (q + σ L(x + w − p))
/// (z, u) = λₙ (w, v) + (1 − λₙ) (p, q)
/// ```
///
/// Each preset is this iteration with some terms absent. All start with the τ and σ of
/// [`Steps::initialise`] at `t = κ₂ = 0.99` and `κ₁ = 0.5`.
///
/// **Reference.** Maulén, Roldán and Vega, *Relaxed and Inertial Nonlinear Forward-Backward Algorithm*,
/// section 4.
pub struct Fpdhf<'a> {
    terms: Terms<'a>,
    /// The size of x, if any term fixes it.
    dimension: Option<usize>,
    steps: Steps,
    dual_start: Vec<f64>,
}

struct Terms<'a> {
    a: Resolvent<'a>,
    c: Cocoercive<'a>,
    d: Lipschitz<'a>,
    composite: Option<Composite<'a>>,
}

/// The term `L*BL`.
struct Composite<'a> {
    b_inverse: Resolvent<'a>,
    l: &'a Linear<'a>,
}

impl<'a> Fpdhf<'a> {
    /// The full method: `0 ∈ Ax + L*BLx + Cx + Dx`.
    pub fn new(
        a: Resolvent<'a>,
        b: Resolvent<'a>,
        l: &'a Linear<'a>,
        c: Cocoercive<'a>,
        d: Lipschitz<'a>,
    ) -> Result<Self, Error> {
        require_same_domain(l, &c)?;
        let l_norm = l.norm()?;
        require(l_norm > 0.0, "l_norm", l_norm, "l_norm > 0; if L is zero, use a preset without B and L")?;
        let composite = Some(Composite { b_inverse: b.inverse(), l });
        let method = Self::from_terms(Terms { a, c, d, composite }, l_norm)?;
        Ok(Self { dimension: Some(l.columns()), dual_start: vec![0.0; l.rows()], ..method })
    }

    /// Forward-backward: `0 ∈ Ax + Cx`.
    pub fn forward_backward(a: Resolvent<'a>, c: Cocoercive<'a>) -> Result<Self, Error> {
        Self::fbhf(a, c, Lipschitz::zero())
    }

    /// Tseng's forward-backward-forward: `0 ∈ Ax + Dx`.
    pub fn fbf(a: Resolvent<'a>, d: Lipschitz<'a>) -> Result<Self, Error> {
        Self::fbhf(a, Cocoercive::zero(), d)
    }

    /// Briceño-Arias and Davis's forward-backward-half-forward: `0 ∈ Ax + Cx + Dx`.
    pub fn fbhf(a: Resolvent<'a>, c: Cocoercive<'a>, d: Lipschitz<'a>) -> Result<Self, Error> {
        Self::from_terms(Terms { a, c, d, composite: None }, 0.0)
    }

    /// Chambolle–Pock: `0 ∈ Ax + L*BLx`.
    pub fn chambolle_pock(a: Resolvent<'a>, b: Resolvent<'a>, l: &'a Linear<'a>) -> Result<Self, Error> {
        Self::new(a, b, l, Cocoercive::zero(), Lipschitz::zero())
    }

    /// Condat–Vũ: `0 ∈ Ax + L*BLx + Cx`.
    pub fn condat_vu(
        a: Resolvent<'a>,
        b: Resolvent<'a>,
        l: &'a Linear<'a>,
        c: Cocoercive<'a>,
    ) -> Result<Self, Error> {
        Self::new(a, b, l, c, Lipschitz::zero())
    }

    /// Chambolle–Pock combined with forward-backward-forward: `0 ∈ Ax + L*BLx + Dx`.
    pub fn chambolle_pock_fbf(
        a: Resolvent<'a>,
        b: Resolvent<'a>,
        l: &'a Linear<'a>,
        d: Lipschitz<'a>,
    ) -> Result<Self, Error> {
        Self::new(a, b, l, Cocoercive::zero(), d)
    }

    /// `0 ∈ Ax + L*BLx + Cx` by [FBHF](Self::fbhf) on the pair `(x, u)`, with the skew operator
    /// `D(x, u) = (L*u, −Lx)`. This is how the paper treats linear constraints.
    ///
    /// The start and the outcome's `primal` hold x followed by u.
    pub fn fbhf_stacked(
        a: Resolvent<'a>,
        b: Resolvent<'a>,
        l: &'a Linear<'a>,
        c: Cocoercive<'a>,
    ) -> Result<Self, Error> {
        require_same_domain(l, &c)?;
        let (n, b_inverse) = (l.columns(), b.inverse());
        let separable = Resolvent::new(move |tau, pair| {
            let (x, u) = pair.split_at_mut(n);
            a.apply(tau, x);
            b_inverse.apply(tau, u);
        });
        let padded = Cocoercive::new(c.beta, move |pair, out| {
            (c.apply)(&pair[..n], &mut out[..n]);
            out[n..].fill(0.0);
        })?;
        let skew = Lipschitz::new(l.norm()?, move |pair, out| {
            l.adjoint(&pair[n..], &mut out[..n]);
            l.forward(&pair[..n], &mut out[n..]);
            scale(&mut out[n..], -1.0);
        })?;
        Ok(Self { dimension: Some(n + l.rows()), ..Self::fbhf(separable, padded, skew)? })
    }

    fn from_terms(terms: Terms<'a>, l_norm: f64) -> Result<Self, Error> {
        let constants = Constants::new(terms.c.beta, terms.d.zeta, l_norm)?;
        let initial = Steps::initialise(constants, 0.99, 0.5, 0.99)?;
        // The same steps with the smallest ε admit more inertia and relaxation.
        let steps = Steps::new(constants, initial.tau(), initial.sigma())?;
        Ok(Self { dimension: terms.c.dimension, terms, steps, dual_start: Vec::new() })
    }

    /// The problem's β, ζ and ‖L‖, from which to make [`Steps`].
    pub fn constants(&self) -> Constants {
        self.steps.constants()
    }

    /// The steps in use.
    pub fn steps(&self) -> Steps {
        self.steps
    }

    /// Replaces the steps. Ones made for other constants are checked again, against this problem's.
    pub fn with_steps(self, mut steps: Steps) -> Result<Self, Error> {
        if steps.constants() != self.constants() {
            steps = Steps::new(self.constants(), steps.tau(), steps.sigma())?;
        }
        Ok(Self { steps, ..self })
    }

    /// Starts the dual variable here instead of at zero.
    pub fn with_dual_start(self, dual: &[f64]) -> Result<Self, Error> {
        require_size("the dual start", self.dual_start.len(), dual.len())?;
        require_finite("the dual start", dual)?;
        Ok(Self { dual_start: dual.to_vec(), ..self })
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
        require_size("the start", self.dimension.unwrap_or(start.len()), start.len())?;
        require_finite("the start", start)?;
        let iterate = Iterate::new(start.to_vec(), self.dual_start.clone());
        drive(FpdhfRun { terms: &self.terms, steps: self.steps, iterate }, settings, observer)
    }
}

fn require_same_domain(l: &Linear, c: &Cocoercive) -> Result<(), Error> {
    require_size("the domain of C", l.columns(), c.dimension.unwrap_or(l.columns()))
}

impl Operators for Terms<'_> {
    fn resolvent_a(&self, tau: f64, x: &mut [f64]) {
        self.a.apply(tau, x);
    }

    fn resolvent_b_inverse(&self, sigma: f64, u: &mut [f64]) {
        if let Some(composite) = &self.composite {
            composite.b_inverse.apply(sigma, u);
        }
    }

    fn c(&self, x: &[f64], out: &mut [f64]) {
        (self.c.apply)(x, out);
    }

    fn d(&self, x: &[f64], out: &mut [f64]) {
        (self.d.apply)(x, out);
    }

    fn l(&self, x: &[f64], out: &mut [f64]) {
        if let Some(composite) = &self.composite {
            composite.l.forward(x, out);
        }
    }

    fn l_adjoint(&self, u: &[f64], out: &mut [f64]) {
        match &self.composite {
            Some(composite) => composite.l.adjoint(u, out),
            None => out.fill(0.0),
        }
    }
}

struct FpdhfRun<'a> {
    terms: &'a Terms<'a>,
    steps: Steps,
    iterate: Iterate,
}

impl Run for FpdhfRun<'_> {
    fn conditions(&self, _n: usize) -> Result<Conditions, Error> {
        Ok(self.steps.conditions())
    }

    fn step(&mut self, _n: usize, tau: f64, lambda: f64, next_alpha: f64) -> Change {
        self.iterate.step(self.terms, tau, self.steps.sigma(), lambda, next_alpha)
    }

    fn primal(&self) -> &[f64] {
        self.iterate.primal()
    }

    fn dual(&self) -> &[f64] {
        self.iterate.dual()
    }

    fn feasible(&self) -> &[f64] {
        self.iterate.feasible()
    }

    fn residual(&self) -> f64 {
        self.iterate.residual(self.terms)
    }
}
