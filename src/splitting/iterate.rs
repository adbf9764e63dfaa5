//! The one FPDHF iteration, unchecked, with its scalars given at every step.

use std::cell::RefCell;

use super::vector::{Inertial, add_scaled, dot, subtract};

/// The terms of `0 ∈ Ax + L*BLx + Cx + Dx`. Every output is overwritten.
pub(crate) trait Operators {
    /// `x ← (Id + τA)⁻¹ x`
    fn resolvent_a(&self, tau: f64, x: &mut [f64]);
    /// `u ← (Id + σB⁻¹)⁻¹ u`
    fn resolvent_b_inverse(&self, sigma: f64, u: &mut [f64]);
    fn c(&self, x: &[f64], out: &mut [f64]);
    fn d(&self, x: &[f64], out: &mut [f64]);
    fn l(&self, x: &[f64], out: &mut [f64]);
    fn l_adjoint(&self, u: &[f64], out: &mut [f64]);
}

/// The squared Euclidean norms of one step's moves, and of the points it reached.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Change {
    pub primal_change: f64,
    pub dual_change: f64,
    pub primal_norm: f64,
    pub dual_norm: f64,
}

/// The state of FPDHF. With an empty dual variable, B and L are never called.
#[derive(Clone, Debug)]
pub(crate) struct Iterate {
    z: Inertial,
    u: Inertial,
    x: Vec<f64>,
    w: Vec<f64>,
    v: Vec<f64>,
    tau: f64,
    sigma: f64,
    /// In a cell so that an observer holding a shared reference can ask for the residual.
    scratch: RefCell<Scratch>,
}

#[derive(Clone, Debug)]
struct Scratch {
    sum: Vec<f64>,
    term: Vec<f64>,
    dual: Vec<f64>,
}

impl Iterate {
    pub fn new(primal: Vec<f64>, dual: Vec<f64>) -> Self {
        Self {
            scratch: RefCell::new(Scratch { sum: primal.clone(), term: primal.clone(), dual: dual.clone() }),
            x: primal.clone(),
            w: primal.clone(),
            v: dual.clone(),
            z: Inertial::new(primal),
            u: Inertial::new(dual),
            tau: 0.0,
            sigma: 0.0,
        }
    }

    /// Steps from the extrapolated point `(p, q)`, relaxes, and extrapolates for the next step.
    pub fn step(
        &mut self,
        operators: &impl Operators,
        tau: f64,
        sigma: f64,
        lambda: f64,
        next_alpha: f64,
    ) -> Change {
        (self.tau, self.sigma) = (tau, sigma);
        let (p, q) = (&self.z.extrapolated, &self.u.extrapolated);
        let (x, w, v) = (&mut self.x, &mut self.w, &mut self.v);
        let Scratch { sum, term, .. } = self.scratch.get_mut();

        // x = J_τA(p − τ(Cp + L*q + Dp)), leaving Dp in `term`.
        operators.c(p, sum);
        if !q.is_empty() {
            operators.l_adjoint(q, term);
            add_scaled(sum, 1.0, term);
        }
        operators.d(p, term);
        for (i, x) in x.iter_mut().enumerate() {
            *x = p[i] - tau * (sum[i] + term[i]);
        }
        operators.resolvent_a(tau, x);

        // w = x − τ(Dx − Dp)
        operators.d(x, w);
        for (i, w) in w.iter_mut().enumerate() {
            *w = x[i] - tau * (*w - term[i]);
        }

        // v = J_σB⁻¹(q + σL(x + w − p))
        if !q.is_empty() {
            for (i, sum) in sum.iter_mut().enumerate() {
                *sum = x[i] + w[i] - p[i];
            }
            operators.l(sum, v);
            for (v, q) in v.iter_mut().zip(q) {
                *v = q + sigma * *v;
            }
            operators.resolvent_b_inverse(sigma, v);
        }

        let (primal_change, primal_norm) = self.z.advance(w, lambda, next_alpha);
        let (dual_change, dual_norm) = self.u.advance(v, lambda, next_alpha);
        Change { primal_change, dual_change, primal_norm, dual_norm }
    }

    pub fn primal(&self) -> &[f64] {
        &self.z.current
    }

    pub fn dual(&self) -> &[f64] {
        &self.u.current
    }

    /// The last output `x` of A's resolvent.
    pub fn feasible(&self) -> &[f64] {
        &self.x
    }

    /// `‖(p − w − τ(L*(q − v) + Cp − Cx), q − v + σL(w − p))‖` for the last step.
    pub fn residual(&self, operators: &impl Operators) -> f64 {
        let (p, q) = (&self.z.origin, &self.u.origin);
        let Scratch { sum, term, dual } = &mut *self.scratch.borrow_mut();

        subtract(p, &self.w, sum);
        let mut dual_part = 0.0;
        if !q.is_empty() {
            operators.l(sum, dual);
            for (i, dual) in dual.iter_mut().enumerate() {
                let moved = q[i] - self.v[i];
                dual_part += (moved - self.sigma * *dual).powi(2);
                *dual = moved;
            }
            operators.l_adjoint(dual, term);
            add_scaled(sum, -self.tau, term);
        }
        operators.c(p, term);
        add_scaled(sum, -self.tau, term);
        operators.c(&self.x, term);
        add_scaled(sum, self.tau, term);
        (dot(sum, sum) + dual_part).sqrt()
    }
}
