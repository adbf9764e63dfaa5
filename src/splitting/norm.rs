//! The norm of a linear operator, by the Lanczos method on `L*L`.
//!
//! Step sizes sit within 0.1% of their bound, and power iteration needs thousands of products to get
//! that close when the top singular values cluster. Lanczos needs about the square root of that. The
//! largest Ritz value survives the loss of orthogonality, so no basis is kept.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::vector::{add_scaled, dot, scale};

const MAX_STEPS: usize = 1000;
const STEPS_BETWEEN_CHECKS: usize = 10;
const TOLERANCE: f64 = 1e-12;

/// One row of the Lanczos tridiagonal matrix.
struct Row {
    below_diagonal: f64,
    diagonal: f64,
}

/// Takes the sizes of `x` and `Lx`. Not finite if the operator's values are not.
pub(super) fn estimate_norm(
    [domain, range]: [usize; 2],
    forward: impl Fn(&[f64], &mut [f64]),
    adjoint: impl Fn(&[f64], &mut [f64]),
) -> f64 {
    if domain == 0 || range == 0 {
        return 0.0;
    }
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut next: Vec<f64> = (0..domain).map(|_| rng.random_range(-1.0..1.0)).collect();
    let mut length = dot(&next, &next).sqrt();
    let (mut previous, mut current) = (vec![0.0; domain], vec![0.0; domain]);
    let mut image = vec![0.0; range];
    let mut rows = Vec::new();
    let mut estimate = 0.0;

    for step in 1..=MAX_STEPS {
        std::mem::swap(&mut previous, &mut current);
        std::mem::swap(&mut current, &mut next);
        scale(&mut current, 1.0 / length);
        forward(&current, &mut image);
        adjoint(&image, &mut next);
        let row = Row { below_diagonal: if step == 1 { 0.0 } else { length }, diagonal: dot(&image, &image) };
        add_scaled(&mut next, -row.diagonal, &current);
        add_scaled(&mut next, -row.below_diagonal, &previous);
        length = dot(&next, &next).sqrt();
        if !length.is_finite() {
            return length;
        }

        let exhausted = length <= TOLERANCE * row.diagonal;
        rows.push(row);
        if exhausted || step % STEPS_BETWEEN_CHECKS == 0 {
            let earlier = std::mem::replace(&mut estimate, largest_eigenvalue(&rows));
            if exhausted || estimate - earlier <= TOLERANCE * estimate {
                break;
            }
        }
    }
    estimate.sqrt()
}

/// Bisects on the fact that `shift − T` has positive pivots exactly when `shift` is above T's spectrum.
fn largest_eigenvalue(rows: &[Row]) -> f64 {
    let above_spectrum = |shift: f64| {
        let mut pivot = 1.0;
        rows.iter().all(|row| {
            pivot = shift - row.diagonal - row.below_diagonal * row.below_diagonal / pivot;
            pivot > 0.0
        })
    };
    // No entry of a positive semidefinite matrix exceeds the largest diagonal one, and a row has three.
    let mut low = rows.iter().fold(0.0, |largest, row| row.diagonal.max(largest));
    let mut high = 3.0 * low;
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = 0.5 * (low + high);
        if above_spectrum(middle) { high = middle } else { low = middle }
    }
    high
}
