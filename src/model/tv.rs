//! Total variation: the gradient `L`, its adjoint, and the dual projection.
//!
//! A field holds all channels' differences along x, and then all channels' differences along y.

use serde::{Deserialize, Serialize};

use super::geometry::Size;

/// `‖L‖²`.
pub const GRADIENT_NORM_SQUARED: f64 = 8.0;

/// How total variation measures a pixel's gradient.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Tv {
    /// Its Euclidean length over both directions and all channels, so that colours share their edges.
    Isotropic,
    /// The sum of its components' magnitudes, as in the paper.
    Anisotropic,
}

/// Forward differences, which are zero in the last column and row.
pub fn gradient(planes: &[f64], size: Size, field: &mut [f64]) {
    field.fill(0.0);
    let (along_x, along_y) = field.split_at_mut(planes.len());
    for (row, out) in planes.chunks_exact(size.width).zip(along_x.chunks_exact_mut(size.width)) {
        out.iter_mut().zip(row.iter().zip(&row[1..])).for_each(|(out, (here, next))| *out = next - here);
    }
    for (plane, out) in planes.chunks_exact(size.area()).zip(along_y.chunks_exact_mut(size.area())) {
        out.iter_mut()
            .zip(plane.iter().zip(&plane[size.width..]))
            .for_each(|(out, (here, next))| *out = next - here);
    }
}

/// `L*`, the negative divergence.
pub fn gradient_adjoint(field: &[f64], size: Size, planes: &mut [f64]) {
    planes.fill(0.0);
    let (along_x, along_y) = field.split_at(planes.len());
    for (differences, len, step) in [(along_x, size.width, 1), (along_y, size.area(), size.width)] {
        for (out, differences) in planes.chunks_exact_mut(len).zip(differences.chunks_exact(len)) {
            let differences = &differences[..len - step];
            out.iter_mut().zip(differences).for_each(|(out, difference)| *out -= difference);
            out[step..].iter_mut().zip(differences).for_each(|(out, difference)| *out += difference);
        }
    }
}

impl Tv {
    /// Each pixel's share of the total variation.
    pub fn magnitudes(self, field: &[f64], size: Size) -> Vec<f64> {
        let mut sums = vec![0.0; size.area()];
        for component in field.chunks_exact(size.area()) {
            for (sum, value) in sums.iter_mut().zip(component) {
                *sum += if self == Tv::Isotropic { value * value } else { value.abs() };
            }
        }
        if self == Tv::Isotropic {
            sums.iter_mut().for_each(|sum| *sum = sum.sqrt());
        }
        sums
    }

    /// Projects a field onto the dual ball of radius `weight`.
    pub fn project(self, field: &mut [f64], size: Size, weight: f64) {
        if self == Tv::Anisotropic {
            return field.iter_mut().for_each(|value| *value = value.clamp(-weight, weight));
        }
        let lengths = self.magnitudes(field, size);
        for component in field.chunks_exact_mut(size.area()) {
            for (value, length) in component.iter_mut().zip(&lengths).filter(|(_, length)| **length > weight)
            {
                *value *= weight / length;
            }
        }
    }
}
