//! Least squares with a few unknowns and many equations.

use crate::simd::lanes::widely;

pub fn product(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

pub fn dot(a: &[f32], b: &[f32]) -> f64 {
    let ((a, rest_a), (b, rest_b)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0f32; 16];
    widely(
        #[inline(always)]
        || a.iter().zip(b).for_each(|(a, b)| (0..16).for_each(|lane| sums[lane] += a[lane] * b[lane])),
    );
    sums.into_iter().chain(product(rest_a, rest_b)).map(f64::from).sum()
}

/// The factors on the columns that come nearest to the target. Each is also drawn, with some weight, to some value.
pub fn least_squares<const N: usize>(
    columns: &[Vec<f32>; N],
    target: &[f32],
    pulls: [[f32; 2]; N],
) -> [f32; N] {
    // The normal equations are symmetric and positive, so elimination needs only their upper half, and no pivoting.
    let mut matrix: [[f64; N]; N] = std::array::from_fn(|row| {
        std::array::from_fn(|column| {
            if column < row {
                0.0
            } else {
                dot(&columns[row], &columns[column]) + f64::from(pulls[row][0] * f32::from(row == column))
            }
        })
    });
    let mut solution: [f64; N] =
        std::array::from_fn(|row| dot(&columns[row], target) + f64::from(pulls[row][0] * pulls[row][1]));
    for pivot in 0..N {
        let above = matrix[pivot];
        for row in pivot + 1..N {
            let factor = above[row] / above[pivot];
            (row..N).for_each(|column| matrix[row][column] -= factor * above[column]);
            solution[row] -= factor * solution[pivot];
        }
    }
    for row in (0..N).rev() {
        let known: f64 = (row + 1..N).map(|column| matrix[row][column] * solution[column]).sum();
        solution[row] = (solution[row] - known) / matrix[row][row];
    }
    solution.map(|factor| factor as f32)
}
