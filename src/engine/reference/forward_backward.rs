//! FPDHF and the accelerated method, on plain float64 operators and through [`crate::splitting`].

use crate::engine::step::{Scheme, Step};
use crate::model::problem::{PrimalDual, Problem, narrow, widen};
use crate::model::tv;
use crate::splitting::{Iterate, Operators};

pub struct ForwardBackward {
    split: Split,
    state: State,
}

enum State {
    Inertial(Box<Iterate>),
    Accelerated { search: Vec<f64>, iterate: Vec<f64>, dual: Vec<f64> },
}

/// The image problem, split into A, B, C, D and L as a scheme splits it.
struct Split {
    problem: Problem,
    scheme: Scheme,
}

impl Operators for Split {
    fn resolvent_a(&self, tau: f64, x: &mut [f64]) {
        let Problem { observed, prior, .. } = &self.problem;
        if self.scheme == Scheme::Fbf {
            x.iter_mut().zip(observed).for_each(|(x, &b)| *x = (*x + tau * f64::from(b)) / (1.0 + tau));
        }
        x.iter_mut().for_each(|value| *value = value.clamp(prior.floor, prior.ceiling));
    }

    fn resolvent_b_inverse(&self, _sigma: f64, u: &mut [f64]) {
        let Problem { blur, prior, .. } = &self.problem;
        prior.tv.project(u, blur.frame(), prior.tv_weight);
    }

    fn c(&self, x: &[f64], out: &mut [f64]) {
        let Problem { blur, prior, .. } = &self.problem;
        match self.scheme {
            Scheme::Fbf => return out.fill(0.0),
            Scheme::Fpdhf => out.fill(0.0),
            _ => prior.huber.gradient(x, blur.frame(), out),
        }
        let area = blur.frame().area();
        for (channel, (plane, out)) in x.chunks_exact(area).zip(out.chunks_exact_mut(area)).enumerate() {
            out.iter_mut().zip(self.problem.misfit(channel, plane).1).for_each(|(sum, term)| *sum += term);
        }
    }

    fn d(&self, x: &[f64], out: &mut [f64]) {
        match self.scheme {
            Scheme::Fpdhf | Scheme::Fbf => {
                self.problem.prior.huber.gradient(x, self.problem.blur.frame(), out)
            }
            _ => out.fill(0.0),
        }
    }

    fn l(&self, x: &[f64], out: &mut [f64]) {
        tv::gradient(x, self.problem.blur.frame(), out);
    }

    fn l_adjoint(&self, u: &[f64], out: &mut [f64]) {
        tv::gradient_adjoint(u, self.problem.blur.frame(), out);
    }
}

impl ForwardBackward {
    pub fn new(problem: &Problem, scheme: Scheme) -> Self {
        let start = widen(&problem.start());
        let dual = vec![0.0; 2 * start.len()];
        let state = match scheme.is_inertial() {
            true => State::Inertial(Box::new(Iterate::new(start, dual))),
            false => State::Accelerated { search: start.clone(), iterate: start, dual },
        };
        Self { split: Split { problem: problem.clone(), scheme }, state }
    }

    /// Returns the squared norms of the dual variable's change and of itself, in FPDHF.
    pub fn advance(&mut self, step: &Step) -> [f64; 2] {
        match &mut self.state {
            State::Inertial(iterate) => {
                let change = iterate.step(&self.split, step.tau, step.sigma, step.weight, step.momentum);
                [change.dual_change, change.dual_norm]
            }
            State::Accelerated { search, iterate, dual } => {
                accelerated_step(&self.split, step, search, iterate, dual);
                [0.0; 2]
            }
        }
    }

    pub fn picture(&self) -> &[f64] {
        match &self.state {
            State::Inertial(iterate) => iterate.primal(),
            State::Accelerated { search, .. } => search,
        }
    }

    pub fn primal_dual(&self) -> PrimalDual {
        let dual = match &self.state {
            State::Inertial(iterate) => iterate.dual(),
            State::Accelerated { dual, .. } => dual,
        };
        PrimalDual { picture: narrow(self.picture()), dual: narrow(dual) }
    }

    pub fn paper_residual(&self) -> Option<f64> {
        if let State::Inertial(iterate) = &self.state { Some(iterate.residual(&self.split)) } else { None }
    }
}

fn accelerated_step(split: &Split, step: &Step, y: &mut [f64], x: &mut [f64], u: &mut [f64]) {
    let [mut smooth, mut divergence] = [(); 2].map(|()| vec![0.0; x.len()]);
    split.c(y, &mut smooth);
    split.l_adjoint(u, &mut divergence);
    let mut next: Vec<f64> = (0..x.len()).map(|i| x[i] - step.tau * (smooth[i] + divergence[i])).collect();
    split.resolvent_a(step.tau, &mut next);

    let reflected: Vec<f64> = next.iter().zip(&*x).map(|(next, x)| 2.0 * next - x).collect();
    let mut gradient = vec![0.0; u.len()];
    split.l(&reflected, &mut gradient);
    u.iter_mut().zip(gradient).for_each(|(u, gradient)| *u += step.sigma * gradient);
    split.resolvent_b_inverse(step.sigma, u);

    for ((y, x), next) in y.iter_mut().zip(x).zip(next) {
        let average = *y + step.weight * (next - *x);
        (*y, *x) = (average + step.momentum * (next - average), next);
    }
}
