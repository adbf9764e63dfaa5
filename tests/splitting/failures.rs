//! Bad input, and every way that a run can end.

use std::ops::ControlFlow;

use nfb_gpu::splitting::{
    Cocoercive, Conditions, Constants, Error, Fpdhf, Linear, Lipschitz, Progress, Resolvent, Schedule,
    Settings, Status, Steps,
};

use crate::fixture::*;

#[track_caller]
fn refused<T>(result: Result<T, Error>) -> &'static str {
    match result.err() {
        Some(Error::Inadmissible { name, .. }) => name,
        other => panic!("expected an inadmissible parameter, got {other:?}"),
    }
}

#[track_caller]
fn sizes<T>(result: Result<T, Error>) -> (usize, usize) {
    match result.err() {
        Some(Error::Dimension { expected, found, .. }) => (expected, found),
        other => panic!("expected a dimension error, got {other:?}"),
    }
}

#[test]
fn mismatched_dimensions_are_refused() {
    let (m, l) = (Matrix::gaussian(1, 2, 3).linear(), Matrix::gaussian(2, 2, 4).linear());
    let fit = || Cocoercive::least_squares(&m, &[0.0; 2]).unwrap();
    let zero = Resolvent::zero;
    assert_eq!(sizes(Linear::dense(2, 3, vec![0.0; 5])), (6, 5));
    assert_eq!(sizes(m.apply(&[0.0; 2], &mut [0.0; 2])), (3, 2));
    assert_eq!(sizes(m.apply_adjoint(&[0.0; 2], &mut [0.0; 2])), (3, 2));
    assert_eq!(sizes(Cocoercive::least_squares(&m, &[0.0; 3])), (2, 3));
    assert_eq!(sizes(Fpdhf::condat_vu(zero(), zero(), &l, fit())), (4, 3));
    assert_eq!(sizes(Fpdhf::fbhf_stacked(zero(), zero(), &l, fit())), (4, 3));
    assert_eq!(
        sizes(Fpdhf::forward_backward(zero(), fit()).unwrap().solve(&[0.0], &Settings::new())),
        (3, 1)
    );
    assert_eq!(sizes(Fpdhf::chambolle_pock(zero(), zero(), &l).unwrap().with_dual_start(&[0.0])), (2, 1));
}

#[test]
fn inadmissible_parameters_are_named() {
    let [full, no_d, no_dual] =
        [(1.0, 1.0), (0.0, 1.0), (1.0, 0.0)].map(|(zeta, l_norm)| Constants::new(1.0, zeta, l_norm).unwrap());
    assert_eq!(refused(Constants::new(f64::NAN, 0.0, 0.0)), "beta");
    assert_eq!(refused(Constants::new(1.0, -1.0, 0.0)), "zeta");
    assert_eq!(refused(Steps::initialise(full, 0.0, 0.5, 0.5)), "t");
    assert_eq!(refused(Steps::initialise(no_d, 1.0, 0.5, 0.5)), "t");
    assert_eq!(refused(Steps::initialise(full, 0.9, 1.0, 0.5)), "kappa1");
    assert_eq!(refused(Steps::initialise(no_dual, 1.0, 1.0, 0.0)), "kappa1");
    assert_eq!(refused(Steps::initialise(full, 0.9, 0.5, 0.0)), "kappa2");
    assert!(
        Steps::initialise(full, 1.0, 0.5, 0.5).is_ok() && Steps::initialise(no_dual, 0.999, 1.0, 0.0).is_ok()
    );
    assert_eq!(refused(Steps::new(full, full.chi(), 1e-9)), "tau");
    assert_eq!(refused(Steps::new(no_dual, 0.1, 0.1)), "sigma");
    assert_eq!(refused(Conditions::new(1.5, 1.0, 0.5)), "gamma");
    assert_eq!(refused(Resolvent::bounds(1.0, 0.0)), "lower");
    assert_eq!(refused(Resolvent::bounds(0.0, f64::NAN)), "upper");
    assert_eq!(refused(Lipschitz::huber(1.0, 0.0)), "delta");

    let f = Planted::new(1, FPDHF);
    let solve = |settings: Settings| f.method().solve(&f.start, &settings);
    let growing = Schedule::Decreasing { limit: 0.0, offset: 2.0, rate: -1.0, power: 2.0 };
    assert_eq!(refused(solve(Settings::new().inertia(growing))), "rate");
    assert_eq!(refused(solve(Settings::new().inertia(Schedule::Constant(0.5)))), "alpha");
    assert_eq!(refused(solve(Settings::new().relaxation_sequence(|n| 0.5 * n as f64))), "lambda");
    assert_eq!(refused(solve(Settings::new().tolerance(f64::NAN))), "tolerance");
    assert_eq!(refused(f.method().with_steps(Steps::initialise(full, 0.9, 0.9, 0.9).unwrap())), "tau");
}

#[test]
fn a_refusal_gives_the_inequality_and_its_range() {
    let steps = Steps::new(Constants::new(1.0, 0.0, 0.0).unwrap(), 1.0, 0.0).unwrap();
    let message = |alpha, lambda| steps.check(alpha, lambda).unwrap_err().to_string();
    assert_eq!(message(0.0, 1.75), "lambda = 1.75 is not admissible: it must satisfy 0 < lambda < ψ = 1.5");
    assert!(message(0.5, 0.75).contains("alpha < ᾱ(λ) = 0.333"));
    assert!(message(0.5, 0.75).ends_with("0 < lambda < ψφ(α) = 0.375"));
}

#[test]
fn data_that_is_not_finite_is_refused() {
    assert!(matches!(Linear::dense(1, 2, vec![0.0, f64::NAN]), Err(Error::NotFinite { index: 1, .. })));
    let f = Planted::new(1, FB);
    let outcome = f.method().solve(&[f64::INFINITY; PRIMAL], &Settings::new());
    assert!(matches!(outcome, Err(Error::NotFinite { index: 0, .. })));
    assert!(Linear::new(1, 1, |_, out| out.fill(f64::NAN), |_, out| out.fill(0.0)).norm().is_err());
}

#[test]
fn a_false_constant_or_a_nan_ends_as_diverged() {
    for factor in [10.0, f64::NAN] {
        let c = Cocoercive::new(1.0, |x, out| out[0] = factor * x[0]).unwrap();
        let method = Fpdhf::forward_backward(Resolvent::l1(0.1).unwrap(), c).unwrap();
        let outcome = method.solve(&[1.0], &Settings::new()).unwrap();
        assert_eq!(outcome.status, Status::Diverged);
        assert!(outcome.iterations < 200);
    }
}

#[test]
fn all_zero_data_converges_at_once() {
    let m = Matrix::gaussian(1, 3, 3).linear();
    let method = Fpdhf::chambolle_pock(Resolvent::non_negative(), Resolvent::l1(1.0).unwrap(), &m).unwrap();
    let outcome = method.solve(&[0.0; 3], &Settings::new()).unwrap();
    assert_eq!((outcome.status, outcome.iterations), (Status::Converged, 1));
    let outcome = method.solve(&[0.0; 3], &Settings::new().tolerance(0.0).max_iterations(5)).unwrap();
    assert_eq!((outcome.status, outcome.iterations), (Status::MaxIterations, 5));
}

#[test]
fn an_interrupted_run_resumes_where_it_stopped() {
    let f = Planted::new(1, FPDHF);
    let stop_at_three = |progress: &Progress| match progress.iteration() {
        3 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let first = f.method().solve_observed(&f.start, &Settings::new(), stop_at_three).unwrap();
    assert_eq!((first.status, first.iterations), (Status::Interrupted, 3));

    let resumed = f.method().with_dual_start(&first.dual).unwrap();
    let uninterrupted = trajectory(&f.method(), &f.start, Settings::new(), 7);
    assert_eq!(trajectory(&resumed, &first.primal, Settings::new(), 4), uninterrupted[3..]);
}
