//! The small filters whose outputs the priors penalise.

use std::f32::consts::SQRT_2;
use std::ops::Range;

use super::colour::Sample;
use super::geometry::{Region, Size};

/// A separable filter on 3×3 pixels, as its weights on the offsets −1, 0 and 1.
#[derive(Clone, Copy, Debug)]
pub struct Filter {
    pub across: [f32; 3],
    pub down: [f32; 3],
}

const SAME: [f32; 3] = [0.0, 1.0, 0.0];
const DIFFERENCE: [f32; 3] = [0.0, -1.0, 1.0];
const CURVATURE: [f32; 3] = [1.0, -2.0, 1.0];

pub const IDENTITY: [Filter; 1] = [Filter { across: SAME, down: SAME }];
pub const GRADIENT: [Filter; 2] =
    [Filter { across: DIFFERENCE, down: SAME }, Filter { across: SAME, down: DIFFERENCE }];
/// `∂xx`, `∂yy` and `√2 ∂xy`, whose joint length is the Frobenius norm of the second derivatives.
pub const HESSIAN: [Filter; 3] = [
    Filter { across: CURVATURE, down: SAME },
    Filter { across: SAME, down: CURVATURE },
    Filter { across: [0.0, -SQRT_2, SQRT_2], down: DIFFERENCE },
];

impl Filter {
    /// The part of a frame over which the filter stays within it. Elsewhere its output carries no penalty.
    pub fn counted(&self, frame: &Region) -> Region {
        let inner = |frame: &Range<usize>, [before, _, after]: [f32; 3]| {
            let start = frame.start + usize::from(before != 0.0);
            start..(frame.end - usize::from(after != 0.0)).max(start)
        };
        Region { x: inner(&frame.x, self.across), y: inner(&frame.y, self.down) }
    }

    /// Each weight that is not zero, and how far right and down its pixel is from the middle one.
    pub fn taps(&self) -> impl Iterator<Item = ([isize; 2], f32)> + use<> {
        let stencil = self.stencil();
        let tap = move |n: usize| ([n as isize % 3 - 1, n as isize / 3 - 1], stencil[n / 3][n % 3]);
        (0..9).map(tap).filter(|(_, weight)| *weight != 0.0)
    }

    /// Adds `factor` times the filter's output on a plane to `out`, where it is counted.
    pub fn add_to<T: Sample>(&self, plane: &[T], size: Size, factor: f32, out: &mut [T]) {
        for row in self.counted(&Region::whole(size)).rows(size.width).filter(|row| !row.is_empty()) {
            for ([dx, dy], weight) in self.taps() {
                let offset = dy * size.width as isize + dx;
                let (weight, inputs) =
                    (T::from(factor * weight), &plane[row.start.wrapping_add_signed(offset)..]);
                out[row.clone()]
                    .iter_mut()
                    .zip(inputs)
                    .for_each(|(sum, &value)| *sum = *sum + weight * value);
            }
        }
    }

    /// The weights row by row.
    #[inline(always)]
    pub const fn stencil(&self) -> [[f32; 3]; 3] {
        let ([a, b, c], [above, here, below]) = (self.across, self.down);
        [[above * a, above * b, above * c], [here * a, here * b, here * c], [below * a, below * b, below * c]]
    }
}
