//! Each preset against the recurrence it is known by.

use nfb_gpu::splitting::{Schedule, Settings};

use crate::fixture::*;

/// `recurrence(problem, tau, sigma, x, u)` gives the next x followed by the next u.
fn assert_follows(terms: Terms, recurrence: impl Fn(&Planted, f64, f64, &[f64], &[f64]) -> Vec<f64>) {
    let problem = Planted::new(10, terms);
    let method = problem.method();
    let (tau, sigma) = (method.steps().tau(), method.steps().sigma());

    for (inertia, lambda) in [(Schedule::None, 1.0), (Schedule::Alpha2, 0.8)] {
        let settings = Settings::new().inertia(inertia).relaxation(lambda);
        let (mut z, mut y) = (problem.stacked_start(), problem.stacked_start());
        for (n, (found, _)) in (1..).zip(trajectory(&method, &problem.start, settings, 40)) {
            let stepped = recurrence(&problem, tau, sigma, &y[..PRIMAL], &y[PRIMAL..]);
            let next = mix(&[(lambda, &stepped), (1.0 - lambda, &y)]);
            y = mix(&[(1.0, &next), (inertia.alpha(n), &minus(&next, &z))]);
            z = next;
            assert_close(&found, &z, 1e-12);
        }
    }
}

#[test]
fn forward_backward() {
    assert_follows(FB, |f, tau, _, x, _| f.resolvent_a(tau, &mix(&[(1.0, x), (-tau, &f.c(x))])));
}

#[test]
fn forward_backward_forward() {
    assert_follows(FBF, |f, tau, _, x, _| {
        let forward = mix(&[(1.0, x), (-tau, &f.d(x))]);
        let backward = f.resolvent_a(tau, &forward);
        mix(&[(1.0, x), (-1.0, &forward), (1.0, &backward), (-tau, &f.d(&backward))])
    });
}

#[test]
fn forward_backward_half_forward() {
    assert_follows(FBHF, |f, tau, _, x, _| {
        let y = f.resolvent_a(tau, &mix(&[(1.0, x), (-tau, &f.c(x)), (-tau, &f.d(x))]));
        mix(&[(1.0, &y), (tau, &f.d(x)), (-tau, &f.d(&y))])
    });
}

fn dual_ascent(f: &Planted, sigma: f64, u: &[f64], at: &[f64]) -> Vec<f64> {
    f.resolvent_b_inverse(&mix(&[(1.0, u), (sigma, &f.l.times(at))]))
}

#[test]
fn chambolle_pock() {
    assert_follows(CHAMBOLLE_POCK, |f, tau, sigma, x, u| {
        let y = f.resolvent_a(tau, &mix(&[(1.0, x), (-tau, &f.l.transpose_times(u))]));
        let v = dual_ascent(f, sigma, u, &mix(&[(2.0, &y), (-1.0, x)]));
        [y, v].concat()
    });
}

#[test]
fn condat_vu() {
    assert_follows(CONDAT_VU, |f, tau, sigma, x, u| {
        let y = f.resolvent_a(tau, &mix(&[(1.0, x), (-tau, &f.c(x)), (-tau, &f.l.transpose_times(u))]));
        let v = dual_ascent(f, sigma, u, &mix(&[(2.0, &y), (-1.0, x)]));
        [y, v].concat()
    });
}

#[test]
fn chambolle_pock_with_forward_backward_forward() {
    assert_follows(CHAMBOLLE_POCK_FBF, |f, tau, sigma, x, u| {
        let y = f.resolvent_a(tau, &mix(&[(1.0, x), (-tau, &f.d(x)), (-tau, &f.l.transpose_times(u))]));
        let correction = mix(&[(tau, &f.d(x)), (-tau, &f.d(&y))]);
        let v = dual_ascent(f, sigma, u, &mix(&[(2.0, &y), (-1.0, x), (1.0, &correction)]));
        [mix(&[(1.0, &y), (1.0, &correction)]), v].concat()
    });
}

#[test]
fn the_residual_without_a_dual_variable_is_the_one_plotted_for_fbhf() {
    let f = Planted::new(20, FBHF);
    let method = f.method();
    let tau = method.steps().tau();
    let forward = |x: &[f64]| mix(&[(1.0, x), (-tau, &f.c(x)), (-tau, &f.d(x))]);
    let mut p = f.start.clone();
    for (z, residual) in trajectory(&method, &f.start, Settings::new(), 20) {
        let x = f.resolvent_a(tau, &forward(&p));
        assert_close(&[residual], &[norm(&minus(&forward(&p), &forward(&x)))], 1e-12);
        p = z;
    }
}
