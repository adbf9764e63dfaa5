//! The general iteration: FPDHF as an instance of it, varying steps, and the projection step.

use std::ops::ControlFlow;

use nfb_gpu::splitting::{Conditions, Nfb, Schedule, Settings, Status, Warped};
use proptest::prelude::*;

use crate::fixture::*;

/// The paper's M, S, A and C on the pair (x, u).
#[derive(Clone, Copy)]
struct PrimalDual<'a> {
    f: &'a Planted,
    tau: f64,
    sigma: f64,
}

impl Warped for PrimalDual<'_> {
    fn dimension(&self) -> usize {
        PRIMAL + DUAL
    }

    fn m(&self, _: usize, pair: &[f64], out: &mut [f64]) {
        let (Self { f, tau, sigma }, (x, u)) = (*self, pair.split_at(PRIMAL));
        let primal = mix(&[(1.0 / tau, x), (-1.0, &f.d(x)), (-1.0, &f.l.transpose_times(u))]);
        let dual = mix(&[(-1.0, &f.l.times(x)), (tau, &f.l.times(&f.d(x))), (1.0 / sigma, u)]);
        out.copy_from_slice(&[primal, dual].concat());
    }

    /// M + A is block triangular, so x comes first and v follows.
    fn resolvent(&self, _: usize, pair: &mut [f64]) {
        let (Self { f, tau, sigma }, (r, s)) = (*self, pair.split_at(PRIMAL));
        let x = f.resolvent_a(tau, &mix(&[(tau, r)]));
        let coupling = f.l.times(&mix(&[(2.0, &x), (-tau, &f.d(&x))]));
        let v = f.resolvent_b_inverse(&mix(&[(sigma, s), (sigma, &coupling)]));
        pair.copy_from_slice(&[x, v].concat());
    }

    fn c(&self, pair: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[self.f.c(&pair[..PRIMAL]), vec![0.0; DUAL]].concat());
    }

    /// By conjugate gradients, so that nothing of FPDHF's shortcut `S⁻¹M = T` is assumed.
    fn s_inverse(&self, pair: &[f64], out: &mut [f64]) {
        let (mut x, mut r, mut direction) = (vec![0.0; pair.len()], pair.to_vec(), pair.to_vec());
        while norm(&r) > 1e-16 * norm(pair) {
            let image = self.f.metric(self.tau, self.sigma, &direction);
            let before = dot(&r, &r);
            let step = before / dot(&direction, &image);
            x = mix(&[(1.0, &x), (step, &direction)]);
            r = mix(&[(1.0, &r), (-step, &image)]);
            direction = mix(&[(1.0, &r), (dot(&r, &r) / before, &direction)]);
        }
        out.copy_from_slice(&x);
    }
}

/// `Mₙ = Id/γₙ − D`, which makes the general iteration FBHF with varying steps.
struct HalfForward<'a, F> {
    f: &'a Planted,
    gamma: F,
}

impl<F: Fn(usize) -> f64> Warped for HalfForward<'_, F> {
    fn dimension(&self) -> usize {
        PRIMAL
    }

    fn m(&self, n: usize, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&mix(&[(1.0 / (self.gamma)(n), x), (-1.0, &self.f.d(x))]));
    }

    fn resolvent(&self, n: usize, x: &mut [f64]) {
        let gamma = (self.gamma)(n);
        x.copy_from_slice(&self.f.resolvent_a(gamma, &mix(&[(gamma, x)])));
    }

    fn c(&self, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.f.c(x));
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn fpdhf_is_nfb_under_the_papers_kernel_and_metric(seed in 0..1000u64, lambda in 0.5..1.0) {
        let f = Planted::new(seed, FPDHF);
        let method = f.method();
        let (tau, sigma) = (method.steps().tau(), method.steps().sigma());
        let settings = || Settings::new().inertia(Schedule::Alpha2).relaxation(lambda);
        let expected = trajectory(&method, &f.start, settings(), 30);

        let warped = PrimalDual { f: &f, tau, sigma };
        let general = Nfb::new(&warped, |_| Ok(method.steps().conditions()));
        let outcome = general.solve_observed(&f.stacked_start(), &settings().max_iterations(30), |progress| {
            assert_close(progress.primal(), &expected[progress.iteration() - 1].0, 1e-10);
            ControlFlow::Continue(())
        });
        prop_assert_eq!(outcome.unwrap().iterations, 30);
    }
}

#[test]
fn the_fpdhf_residual_is_the_general_one_with_its_blocks_scaled_by_the_steps() {
    let f = Planted::new(3, FPDHF);
    let method = f.method();
    let (tau, sigma) = (method.steps().tau(), method.steps().sigma());
    let warped = PrimalDual { f: &f, tau, sigma };
    let forward = |pair: &[f64]| {
        let (mut m, mut c) = (pair.to_vec(), pair.to_vec());
        warped.m(1, pair, &mut m);
        warped.c(pair, &mut c);
        minus(&m, &c)
    };

    let (mut z, mut y) = (f.stacked_start(), f.stacked_start());
    let settings = Settings::new().inertia(Schedule::Constant(0.02));
    for (next, residual) in trajectory(&method, &f.start, settings.relaxation(0.9), 20) {
        let mut x = forward(&y);
        warped.resolvent(1, &mut x);
        let gap = minus(&forward(&y), &forward(&x));
        let expected = (tau * norm(&gap[..PRIMAL])).hypot(sigma * norm(&gap[PRIMAL..]));
        assert_close(&[residual], &[expected], 1e-11);
        y = mix(&[(1.02, &next), (-0.02, &z)]);
        z = next;
    }
}

#[test]
fn steps_and_relaxation_may_vary() {
    let f = Planted::new(5, FBHF);
    let constants = f.method().constants();
    let gamma = |n: usize| constants.chi() * (0.6 + 0.3 * (n as f64).sin());
    let lambda = |n: usize| 1.0 - 0.5 / n as f64;
    let warped = HalfForward { f: &f, gamma };
    let method =
        Nfb::new(&warped, |n| Conditions::new(gamma(n), constants.beta(), gamma(n) * constants.zeta()));

    let mut z = f.start.clone();
    let settings = Settings::new().relaxation_sequence(lambda).tolerance(1e-12);
    let outcome = method.solve_observed(&f.start, &settings, |progress| {
        let (gamma, lambda) = (gamma(progress.iteration()), lambda(progress.iteration()));
        let forward = |x: &[f64]| mix(&[(1.0, x), (-gamma, &f.c(x)), (-gamma, &f.d(x))]);
        let x = f.resolvent_a(gamma, &forward(&z));
        assert_close(&[gamma * progress.residual()], &[norm(&minus(&forward(&z), &forward(&x)))], 1e-11);
        let w = mix(&[(1.0, &x), (gamma, &f.d(&z)), (-gamma, &f.d(&x))]);
        z = mix(&[(lambda, &w), (1.0 - lambda, &z)]);
        assert_close(progress.primal(), &z, 1e-11);
        ControlFlow::Continue(())
    });
    assert_close(&outcome.unwrap().primal, &f.solution, 1e-9);
}

#[test]
fn the_projection_step_approaches_the_solution_beyond_the_fixed_step_bound() {
    let f = Planted::new(7, FBHF);
    let constants = f.method().constants();
    // M = Id/γ − D is strongly monotone with modulus 1/γ − 1, as only tanh counts against it.
    let modulus = 0.3 / constants.beta();
    let gamma = 1.0 / (modulus + 1.0);
    assert!(gamma > constants.chi());
    let warped = HalfForward { f: &f, gamma: |_| gamma };
    let p = |x: &[f64], out: &mut [f64]| out.copy_from_slice(&mix(&[(modulus, x)]));
    let method = Nfb::projecting(&warped, constants.beta() * modulus, p).unwrap();

    let mut distance = f64::INFINITY;
    let settings = Settings::new().relaxation(1.9).tolerance(1e-12);
    let outcome = method.solve_observed(&f.start, &settings, |progress| {
        let next = norm(&minus(progress.primal(), &f.solution));
        assert!(next <= distance + 1e-14);
        distance = next;
        ControlFlow::Continue(())
    });
    assert_eq!(outcome.unwrap().status, Status::Converged);
    assert!(distance < 1e-9);

    let inertial = Settings::new().inertia(Schedule::Constant(0.3)).tolerance(1e-12);
    assert_close(&method.solve(&f.start, &inertial).unwrap().primal, &f.solution, 1e-9);
    assert_close(&method.solve(&f.solution, &inertial).unwrap().primal, &f.solution, 1e-12);
    assert!(method.solve(&f.start, &Settings::new().relaxation(2.0)).is_err());
    assert!(Nfb::projecting(&warped, 0.25, p).is_err());
}
