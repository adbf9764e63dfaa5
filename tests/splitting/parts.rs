//! The ready-made operators.

use std::f64::consts::PI;

use nfb_gpu::splitting::{Cocoercive, Fpdhf, Linear, Lipschitz, Resolvent, Settings, Steps};

use crate::fixture::*;

/// One step of a method without a dual variable, at step `tau`.
fn one_step(method: Fpdhf, tau: f64, x: &[f64]) -> Vec<f64> {
    let steps = Steps::new(method.constants(), tau, 0.0).unwrap();
    method.with_steps(steps).unwrap().solve(x, &Settings::new().max_iterations(1)).unwrap().feasible
}

#[test]
fn resolvents_take_their_known_values() {
    let resolve = |a| {
        let none = Lipschitz::new(0.0, |_, out| out.fill(0.0)).unwrap();
        one_step(Fpdhf::fbf(a, none).unwrap(), 2.0, &[-3.0, 0.25, 4.0])
    };
    assert_eq!(resolve(Resolvent::zero()), [-3.0, 0.25, 4.0]);
    assert_eq!(resolve(Resolvent::bounds(-1.0, 2.0).unwrap()), [-1.0, 0.25, 2.0]);
    assert_eq!(resolve(Resolvent::non_negative()), [0.0, 0.25, 4.0]);
    assert_eq!(resolve(Resolvent::non_negative().inverse()), [-3.0, 0.0, 0.0]);
    assert_eq!(resolve(Resolvent::l1(0.5).unwrap()), [-2.0, 0.0, 3.0]);
    assert_eq!(resolve(Resolvent::l1(0.5).unwrap().inverse()), [-0.5, 0.25, 0.5]);
    assert_eq!(resolve(Resolvent::l1(0.5).unwrap().inverse().inverse()), [-2.0, 0.0, 3.0]);
}

#[test]
fn dense_products_and_gradients_match_naive_sums() {
    // The last shape spans several bands of rows, and ends in a partial one.
    for (rows, columns) in [(1, 1), (1, 7), (7, 1), (13, 29), (75, 1001)] {
        let m = Matrix::gaussian(1, rows, columns);
        let (x, b) = (gaussian(2, columns), gaussian(3, rows));
        let dense = m.linear();
        let (mut image, mut back) = (vec![f64::NAN; rows], vec![f64::NAN; columns]);
        dense.apply(&x, &mut image).unwrap();
        dense.apply_adjoint(&b, &mut back).unwrap();
        assert_close(&image, &m.times(&x), 1e-11);
        assert_close(&back, &m.transpose_times(&b), 1e-11);

        let closures = Linear::new(
            rows,
            columns,
            |x, out| out.copy_from_slice(&m.times(x)),
            |u, out| out.copy_from_slice(&m.transpose_times(u)),
        );
        let expected = mix(&[(1.0, &x), (-1e-4, &m.transpose_times(&minus(&m.times(&x), &b)))]);
        for operator in [&dense, &closures] {
            let fit = Cocoercive::least_squares(operator, &b).unwrap();
            let descent = Fpdhf::forward_backward(Resolvent::zero(), fit).unwrap();
            assert_close(&one_step(descent, 1e-4, &x), &expected, 1e-11);
        }
    }
}

#[test]
fn the_norm_estimate_finds_the_top_of_a_crowded_spectrum() {
    for (n, tolerance) in [(2, 1e-12), (50, 1e-10), (5000, 4e-6)] {
        let difference = Linear::new(
            n - 1,
            n,
            |x, out| out.iter_mut().zip(x.windows(2)).for_each(|(out, pair)| *out = pair[1] - pair[0]),
            |u, out| {
                for (i, out) in out.iter_mut().enumerate() {
                    *out = i.checked_sub(1).map_or(0.0, |before| u[before]) - u.get(i).unwrap_or(&0.0);
                }
            },
        );
        assert_close(&[difference.norm().unwrap()], &[2.0 * (PI / (2 * n) as f64).cos()], tolerance);
    }
}

#[test]
fn the_norm_of_degenerate_matrices_is_exact() {
    let norm =
        |rows, columns, entries: &[f64]| Linear::dense(rows, columns, entries).unwrap().norm().unwrap();
    assert_eq!([norm(0, 3, &[]), norm(3, 0, &[]), norm(2, 2, &[0.0; 4])], [0.0; 3]);
    assert_close(
        &[norm(2, 2, &[3.0, 4.0, 6.0, 8.0]), norm(2, 2, &[1.0, 0.0, 0.0, 1.0])],
        &[125f64.sqrt(), 1.0],
        1e-13,
    );
    assert_eq!(Linear::dense(1, 1, vec![1.0]).unwrap().with_norm(3.0).unwrap().norm(), Ok(3.0));
}
