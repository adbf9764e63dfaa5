//! What the theorems promise, and solutions checked by other means.

use nfb_gpu::splitting::{
    Cocoercive, Conditions, Fpdhf, Lipschitz, Resolvent, Schedule, Settings, Status, Steps,
};
use proptest::prelude::*;

use crate::fixture::*;

/// Each Hₙ with its `‖zₙ − zₙ₋₁‖²`, for constant inertia and relaxation.
fn lyapunov(
    method: &Fpdhf,
    start: &[f64],
    solution: &[f64],
    (alpha, lambda): (f64, f64),
    squared_norm: impl Fn(&[f64]) -> f64,
) -> Vec<(f64, f64)> {
    let rho = method.steps().conditions().rho(lambda).unwrap();
    let settings = Settings::new().inertia(Schedule::Constant(alpha)).relaxation(lambda);
    let mut first = start.to_vec();
    first.resize(solution.len(), 0.0);
    let mut points = vec![first.clone(), first];
    points.extend(trajectory(method, start, settings, 60).into_iter().map(|(z, _)| z));
    let error = |z: &[f64]| squared_norm(&minus(z, solution));
    points
        .windows(2)
        .map(|pair| {
            let moved = squared_norm(&minus(&pair[1], &pair[0]));
            (error(&pair[1]) - alpha * error(&pair[0]) + (1.0 - alpha) * rho * moved, moved)
        })
        .collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_lyapunov_quantity_falls_by_its_stated_margin(
        seed in 0..1000u64,
        terms in prop::sample::select(FAMILY.to_vec()),
        [t, kappa1, kappa2, relaxation, inertia] in prop::array::uniform5(0.05..0.999),
    ) {
        let f = Planted::new(seed, terms);
        let steps = Steps::initialise(f.method().constants(), t, kappa1, kappa2).unwrap();
        let method = f.method().with_steps(steps).unwrap();
        let lambda = relaxation * steps.psi();
        let alpha = inertia * steps.max_inertia(lambda).unwrap();
        let rho = steps.conditions().rho(lambda).unwrap();
        let delta = Conditions::delta(alpha, rho, alpha, rho).unwrap();
        prop_assert!(delta > 0.0);

        let in_metric = |z: &[f64]| dot(z, &f.metric(steps.tau(), steps.sigma(), z));
        for pair in lyapunov(&method, &f.start, &f.solution, (alpha, lambda), in_metric).windows(2) {
            let [(before, moved), (after, _)] = [pair[0], pair[1]];
            prop_assert!(after <= before - delta * moved + 1e-11, "{before} → {after}");
        }
    }
}

#[test]
fn every_method_finds_the_planted_solution() {
    // Without C or D the solution need not be unique, so only the residual is checked there.
    for terms in FAMILY {
        let f = Planted::new(30, terms);
        let settings = || Settings::new().inertia(Schedule::Alpha3);
        let (z, residual) = trajectory(&f.method(), &f.start, settings(), 5000).pop().unwrap();
        assert!(residual < 1e-9, "{terms:?}: {residual}");
        if terms.c || terms.d {
            assert_close(&z[..PRIMAL], &f.solution[..PRIMAL], 1e-7);
        }
    }
}

const WEIGHT: f64 = 0.07;
const DELTA: f64 = 0.01;

/// FBF on `½‖x − b‖² + μ H_δ(x)`, with the paper's step `τ = 0.9 δ/μ`.
fn huber_denoising(b: &[f64]) -> Fpdhf<'_> {
    let fit = Resolvent::new(move |tau, x| {
        x.iter_mut().zip(b).for_each(|(x, b)| *x = (*x + tau * b) / (1.0 + tau))
    });
    let method = Fpdhf::fbf(fit, Lipschitz::huber(WEIGHT, DELTA).unwrap()).unwrap();
    let steps = Steps::initialise(method.constants(), 0.9, 1.0, 0.0).unwrap();
    method.with_steps(steps).unwrap()
}

fn huber_minimiser(b: &[f64]) -> Vec<f64> {
    let shrink = |b: f64| {
        if b.abs() <= DELTA + WEIGHT { b * DELTA / (DELTA + WEIGHT) } else { b - WEIGHT * b.signum() }
    };
    b.iter().copied().map(shrink).collect()
}

#[test]
fn huber_denoising_matches_its_closed_form_and_inertia_shortens_it() {
    let b = mix(&[(0.1, &gaussian(1, 500))]);
    let method = huber_denoising(&b);
    let constant = Schedule::Constant(0.99 * method.steps().max_inertia(1.0).unwrap());
    let fastest = Schedule::strongly_monotone(WEIGHT / DELTA).unwrap();
    let counts = [Schedule::None, constant, Schedule::Alpha3, fastest].map(|inertia| {
        let outcome = method.solve(&b, &Settings::new().inertia(inertia).tolerance(1e-9)).unwrap();
        assert_eq!(outcome.status, Status::Converged);
        assert_close(&outcome.primal, &huber_minimiser(&b), 1e-7);
        outcome.iterations
    });
    assert!(counts.is_sorted_by(|slower, faster| slower > faster), "{counts:?}");
}

#[test]
fn huber_denoising_converges_at_the_stated_linear_rate() {
    let b = mix(&[(0.1, &gaussian(2, 100))]);
    let method = huber_denoising(&b);
    for (alpha, lambda) in [(0.0, 1.0), (0.05, 1.0), (0.2, 0.6)] {
        let rate = method.steps().conditions().linear_rate(1.0, alpha, lambda).unwrap();
        assert!(0.0 < rate && rate < 0.995, "{rate}");
        for pair in lyapunov(&method, &b, &huber_minimiser(&b), (alpha, lambda), |z| dot(z, z)).windows(2) {
            assert!(0.0 < pair[1].0 && pair[1].0 <= rate * pair[0].0);
        }
    }
}

#[test]
fn constrained_least_squares_meets_the_kkt_conditions() {
    let (m, s, b) =
        (Matrix::gaussian(1, 40, 30), Matrix::gaussian(2, 8, 30), mix(&[(6.0, &gaussian(3, 40))]));
    let (m_operator, s_operator) = (m.linear(), s.linear());
    let settings = Settings::new().inertia(Schedule::Alpha3).tolerance(1e-13);

    for (build, size) in [(Fpdhf::fbhf_stacked as fn(_, _, _, _) -> _, 38), (Fpdhf::condat_vu, 30)] {
        let unit_box = Resolvent::bounds(0.0, 1.0).unwrap();
        let non_positive = Resolvent::bounds(f64::NEG_INFINITY, 0.0).unwrap();
        let fit = Cocoercive::least_squares(&m_operator, &b).unwrap();
        let method = build(unit_box, non_positive, &s_operator, fit).unwrap();
        let outcome = method.solve(&vec![0.0; size], &settings).unwrap();
        assert_eq!(outcome.status, Status::Converged);

        let pair = [outcome.feasible, outcome.dual].concat();
        let (x, u) = pair.split_at(30);
        for (slack, multiplier) in s.times(x).iter().zip(u) {
            assert!(*slack < 1e-8 && *multiplier > -1e-8 && (slack * multiplier).abs() < 1e-7);
        }
        let gradient =
            mix(&[(1.0, &m.transpose_times(&minus(&m.times(x), &b))), (1.0, &s.transpose_times(u))]);
        for (x, gradient) in x.iter().zip(gradient) {
            assert!((0.0..=1.0).contains(x));
            assert!((*x == 0.0 || gradient < 1e-7) && (*x == 1.0 || gradient > -1e-7));
        }
        assert!(u.iter().any(|u| *u > 0.1) && x.contains(&0.0) && x.contains(&1.0), "a constraint is idle");
    }
}
