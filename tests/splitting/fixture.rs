//! Naive linear algebra, and a random problem whose solution is known.

use std::ops::ControlFlow;

use nfb_gpu::splitting::{Cocoercive, Fpdhf, Linear, Lipschitz, Resolvent, Settings};
use proptest::test_runner::{Config, RngSeed};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn gaussian(seed: u64, count: usize) -> Vec<f64> {
    StandardNormal.sample_iter(ChaCha8Rng::seed_from_u64(seed)).take(count).collect()
}

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// A linear combination of vectors.
pub fn mix(terms: &[(f64, &[f64])]) -> Vec<f64> {
    (0..terms[0].1.len()).map(|i| terms.iter().map(|(weight, x)| weight * x[i]).sum()).collect()
}

pub fn minus(x: &[f64], y: &[f64]) -> Vec<f64> {
    mix(&[(1.0, x), (-1.0, y)])
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let distance = norm(&minus(found, expected));
    assert!(distance <= tolerance, "{distance:e} apart:\n{found:?}\n{expected:?}");
}

pub struct Matrix(pub Vec<Vec<f64>>);

impl Matrix {
    pub fn gaussian(seed: u64, rows: usize, columns: usize) -> Self {
        Self(gaussian(seed, rows * columns).chunks(columns).map(<[f64]>::to_vec).collect())
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| dot(row, x)).collect()
    }

    pub fn transpose_times(&self, u: &[f64]) -> Vec<f64> {
        mix(&u.iter().zip(&self.0).map(|(u, row)| (*u, row.as_slice())).collect::<Vec<_>>())
    }

    pub fn linear(&self) -> Linear<'static> {
        Linear::dense(self.0.len(), self.0[0].len(), self.0.concat()).unwrap()
    }
}

pub const PRIMAL: usize = 6;
pub const DUAL: usize = 4;
const L1_WEIGHT: f64 = 0.3;

/// Which terms a problem has besides A.
#[derive(Clone, Copy, Debug)]
pub struct Terms {
    pub b: bool,
    pub c: bool,
    pub d: bool,
}

pub const FPDHF: Terms = Terms { b: true, c: true, d: true };
pub const FB: Terms = Terms { b: false, c: true, d: false };
pub const FBF: Terms = Terms { b: false, c: false, d: true };
pub const FBHF: Terms = Terms { b: false, c: true, d: true };
pub const CHAMBOLLE_POCK: Terms = Terms { b: true, c: false, d: false };
pub const CONDAT_VU: Terms = Terms { b: true, c: true, d: false };
pub const CHAMBOLLE_POCK_FBF: Terms = Terms { b: true, c: false, d: true };
pub const FAMILY: [Terms; 7] = [FPDHF, FB, FBF, FBHF, CHAMBOLLE_POCK, CONDAT_VU, CHAMBOLLE_POCK_FBF];

/// A is the normal cone of `[−1, 1]ⁿ` plus a constant that plants the solution, B comes from an ℓ₁ norm,
/// C from least squares, and D is a rotation plus `tanh`, so it is neither linear nor a gradient.
pub struct Planted {
    terms: Terms,
    m: Matrix,
    data: Vec<f64>,
    offset: Vec<f64>,
    operators: [Linear<'static>; 2],
    pub l: Matrix,
    pub start: Vec<f64>,
    /// x followed by u.
    pub solution: Vec<f64>,
}

impl Planted {
    pub fn new(seed: u64, terms: Terms) -> Self {
        let (m, l) = (Matrix::gaussian(seed, 9, PRIMAL), Matrix::gaussian(seed + 1, DUAL, PRIMAL));
        let x: Vec<f64> = gaussian(seed + 2, PRIMAL).iter().map(|x| x.clamp(-1.0, 1.0)).collect();
        let u: Vec<f64> = l.times(&x).iter().filter(|_| terms.b).map(|y| L1_WEIGHT * y.signum()).collect();
        let mut problem = Self {
            terms,
            data: gaussian(seed + 3, 9),
            offset: Vec::new(),
            operators: [m.linear(), l.linear()],
            start: mix(&[(2.0, &gaussian(seed + 4, PRIMAL))]),
            solution: [x.as_slice(), &u].concat(),
            m,
            l,
        };
        problem.offset = mix(&[(-1.0, &problem.c(&x)), (-1.0, &problem.d(&x))]);
        if terms.b {
            problem.offset = minus(&problem.offset, &problem.l.transpose_times(&u));
        }
        problem
    }

    pub fn resolvent_a(&self, tau: f64, x: &[f64]) -> Vec<f64> {
        mix(&[(1.0, x), (-tau, &self.offset)]).iter().map(|x| x.clamp(-1.0, 1.0)).collect()
    }

    pub fn resolvent_b_inverse(&self, u: &[f64]) -> Vec<f64> {
        u.iter().map(|u| u.clamp(-L1_WEIGHT, L1_WEIGHT)).collect()
    }

    pub fn c(&self, x: &[f64]) -> Vec<f64> {
        let gradient = self.m.transpose_times(&minus(&self.m.times(x), &self.data));
        mix(&[(f64::from(self.terms.c), &gradient)])
    }

    pub fn d(&self, x: &[f64]) -> Vec<f64> {
        let rotated = |i: usize| if i.is_multiple_of(2) { x[i + 1] } else { -x[i - 1] };
        (0..PRIMAL).map(|i| f64::from(self.terms.d) * (3.0 * rotated(i) + x[i].tanh())).collect()
    }

    /// The paper's S, which is the identity when there is no dual variable.
    pub fn metric(&self, tau: f64, sigma: f64, pair: &[f64]) -> Vec<f64> {
        let (x, u) = pair.split_at(PRIMAL);
        if u.is_empty() {
            return x.to_vec();
        }
        let primal = mix(&[(1.0, x), (-tau, &self.l.transpose_times(u))]);
        [primal, mix(&[(-tau, &self.l.times(x)), (tau / sigma, u)])].concat()
    }

    /// The start, followed by the dual start of zero.
    pub fn stacked_start(&self) -> Vec<f64> {
        [self.start.clone(), vec![0.0; self.solution.len() - PRIMAL]].concat()
    }

    pub fn method(&self) -> Fpdhf<'_> {
        let [m, l] = &self.operators;
        let a = Resolvent::new(|tau, x| x.copy_from_slice(&self.resolvent_a(tau, x)));
        let b = Resolvent::l1(L1_WEIGHT).unwrap();
        let c = Cocoercive::least_squares(m, &self.data).unwrap();
        let d = Lipschitz::new(4.0, |x, out| out.copy_from_slice(&self.d(x))).unwrap();
        match (self.terms.b, self.terms.c, self.terms.d) {
            (false, true, false) => Fpdhf::forward_backward(a, c),
            (false, false, _) => Fpdhf::fbf(a, d),
            (false, true, true) => Fpdhf::fbhf(a, c, d),
            (true, false, false) => Fpdhf::chambolle_pock(a, b, l),
            (true, true, false) => Fpdhf::condat_vu(a, b, l, c),
            (true, false, true) => Fpdhf::chambolle_pock_fbf(a, b, l, d),
            (true, true, true) => Fpdhf::new(a, b, l, c, d),
        }
        .unwrap()
    }
}

/// The first `count` iterates, each as z followed by u, with their residuals.
pub fn trajectory(method: &Fpdhf, start: &[f64], settings: Settings, count: usize) -> Vec<(Vec<f64>, f64)> {
    let mut seen = Vec::new();
    method
        .solve_observed(start, &settings.tolerance(0.0).max_iterations(count), |progress| {
            seen.push(([progress.primal(), progress.dual()].concat(), progress.residual()));
            ControlFlow::Continue(())
        })
        .unwrap();
    assert_eq!(seen.len(), count);
    seen
}
