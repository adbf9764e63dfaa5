//! The reference engine: plain float64 operators, run through [`crate::splitting`].

use super::interface::{Batch, Engine, Fault, FinishedBatches, PrimalDual};
use super::step::{Scheme, Step, Sums};
use crate::model::blur::Blur;
use crate::model::problem::{Problem, widen};
use crate::model::tv;
use crate::splitting::{Iterate, Operators};

#[derive(Default)]
pub struct ReferenceEngine {
    run: Option<(Split, State)>,
    batches: FinishedBatches,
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
            Scheme::CondatVu | Scheme::Accelerated => prior.huber.gradient(x, blur.frame(), out),
        }
        let area = blur.frame().area();
        for ((plane, out), observed) in
            x.chunks_exact(area).zip(out.chunks_exact_mut(area)).zip(self.problem.observed_planes())
        {
            out.iter_mut()
                .zip(blur.adjoint(&blur.residual(plane, observed)))
                .for_each(|(sum, term)| *sum += term);
        }
    }

    fn d(&self, x: &[f64], out: &mut [f64]) {
        match self.scheme {
            Scheme::Fpdhf | Scheme::Fbf => {
                self.problem.prior.huber.gradient(x, self.problem.blur.frame(), out)
            }
            Scheme::CondatVu | Scheme::Accelerated => out.fill(0.0),
        }
    }

    fn l(&self, x: &[f64], out: &mut [f64]) {
        tv::gradient(x, self.problem.blur.frame(), out);
    }

    fn l_adjoint(&self, u: &[f64], out: &mut [f64]) {
        tv::gradient_adjoint(u, self.problem.blur.frame(), out);
    }
}

impl State {
    fn advance(&mut self, split: &Split, step: &Step) -> Sums {
        let before = self.picture().to_vec();
        let mut sums = Sums::default();
        match self {
            State::Inertial(iterate) => {
                let change = iterate.step(split, step.tau, step.sigma, step.weight, step.momentum);
                (sums.dual_change, sums.dual_norm) = (change.dual_change, change.dual_norm);
            }
            State::Accelerated { search, iterate, dual } => {
                accelerated_step(split, step, search, iterate, dual)
            }
        }
        let (frame, watched) = (split.problem.blur.frame(), &split.problem.watched);
        for (plane, before) in
            self.picture().chunks_exact(frame.area()).zip(before.chunks_exact(frame.area()))
        {
            for row in watched.rows(frame.width) {
                for (now, before) in plane[row.clone()].iter().zip(&before[row]) {
                    sums.primal_change += (now - before).powi(2);
                    sums.primal_norm += now * now;
                }
            }
        }
        sums
    }

    fn picture(&self) -> &[f64] {
        match self {
            State::Inertial(iterate) => iterate.primal(),
            State::Accelerated { search, .. } => search,
        }
    }

    fn dual(&self) -> &[f64] {
        match self {
            State::Inertial(iterate) => iterate.dual(),
            State::Accelerated { dual, .. } => dual,
        }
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

impl ReferenceEngine {
    /// The picture on the frame, unrounded.
    pub fn picture(&self) -> &[f64] {
        self.run.as_ref().map_or(&[], |(_, state)| state.picture())
    }

    /// The residual that the paper plots for deblurring, after FPDHF's last step.
    pub fn paper_residual(&self) -> Option<f64> {
        match &self.run {
            Some((split, State::Inertial(iterate))) => Some(iterate.residual(split)),
            _ => None,
        }
    }
}

impl Engine for ReferenceEngine {
    fn footprint(&self, blur: &Blur, channels: usize, _scheme: Scheme) -> Option<usize> {
        Some(8 * 24 * channels * blur.padded().area())
    }

    fn load(&mut self, problem: &Problem, scheme: Scheme) -> Result<(), Fault> {
        let start = widen(&problem.start());
        let dual = vec![0.0; 2 * start.len()];
        let state = match scheme {
            Scheme::Fpdhf | Scheme::CondatVu | Scheme::Fbf => {
                State::Inertial(Box::new(Iterate::new(start, dual)))
            }
            Scheme::Accelerated => State::Accelerated { search: start.clone(), iterate: start, dual },
        };
        *self = Self {
            run: Some((Split { problem: problem.clone(), scheme }, state)),
            batches: FinishedBatches::default(),
        };
        Ok(())
    }

    fn submit(&mut self, steps: &[Step]) -> Result<(), Fault> {
        let (split, state) = self.run.as_mut().ok_or_else(Fault::unloaded)?;
        self.batches.run(steps, |step| state.advance(split, step));
        Ok(())
    }

    fn collect(&mut self) -> Result<Batch, Fault> {
        Ok(self.batches.pop())
    }

    fn fetch(&mut self) -> Result<PrimalDual, Fault> {
        let (_, state) = self.run.as_ref().ok_or_else(Fault::unloaded)?;
        let narrow = |values: &[f64]| values.iter().map(|&value| value as f32).collect();
        Ok(PrimalDual { picture: narrow(state.picture()), dual: narrow(state.dual()) })
    }
}
