//! A layer of side 3 in half the products, by Winograd's minimal filtering along each row.
//!
//! A *tile* of four outputs reads six pixels. Those and the three taps are taken as polynomials, and multiplied at the
//! six *points* 0, ±1, ±2 and ∞. See Lavin and Gray, *Fast Algorithms for Convolutional Neural Networks*.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::lanes::{Kernel, Lanes, MAX_LANES};
use super::products::{Group, Row};

const POINTS: usize = 6;
const TILE: usize = 4;
/// The tiles whose sums are in the registers together.
const TILES: usize = 6;
const MOST_INPUTS: usize = 64;

/// For each point and tile, the inputs of the three rows in turn.
type Spread = [[[f32; PITCH]; TILES]; POINTS];
const PITCH: usize = 3 * MOST_INPUTS;

pub fn suits(side: usize, inputs: usize) -> bool {
    side == 3 && inputs.is_multiple_of(8) && inputs <= MOST_INPUTS
}

/// Three taps at each point.
fn at_points([a, b, c]: [f32; 3]) -> [f32; POINTS] {
    let (even, odd) = (a / 24.0 + c / 6.0, b / 12.0);
    [a / 4.0, -(a + b + c) / 6.0, -(a - b + c) / 6.0, even + odd, even - odd, c]
}

/// From taps by output, row, column and input to those by output, point, row and input.
pub fn transformed(taps: &[f32], inputs: usize) -> Vec<f32> {
    let mut all = vec![0.0; 2 * taps.len()];
    for (own, taps) in all.chunks_exact_mut(POINTS * 3 * inputs).zip(taps.chunks_exact(9 * inputs)) {
        for (row, taps) in taps.chunks_exact(3 * inputs).enumerate() {
            for input in 0..inputs {
                let values = at_points([0, 1, 2].map(|column| taps[column * inputs + input]));
                for (point, value) in values.into_iter().enumerate() {
                    own[(3 * point + row) * inputs + input] = value;
                }
            }
        }
    }
    all
}

pub struct Tiled<'a>(pub Row<'a>);

impl Kernel for Tiled<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(mut self, simd: S) {
        let mut spread = [[[0.0; PITCH]; TILES]; POINTS];
        for x in (0..self.0.sums.width).step_by(TILE * TILES) {
            self.spread(simd, x, &mut spread);
            for group in self.0.groups {
                match (V::LEN, group.len / MAX_LANES) {
                    (MAX_LANES, 1) => self.gather::<S, V, 1>(simd, x, &spread, group, 0),
                    (MAX_LANES, 3) => self.gather::<S, V, 3>(simd, x, &spread, group, 0),
                    _ => {
                        for part in (0..group.len).step_by(2 * V::LEN) {
                            self.gather::<S, V, 2>(simd, x, &spread, group, part);
                        }
                    }
                }
            }
        }
    }
}

impl Tiled<'_> {
    /// What lies past the row's border counts as zero. It would cancel in the end, but leave its rounding.
    #[inline(always)]
    fn spread<S: Simd>(&self, simd: S, x: usize, spread: &mut Spread) {
        let (inputs, end) = (self.0.inputs, self.0.sums.width + 2);
        for (row, pixels) in self.0.rows.iter().enumerate() {
            for (tile, first) in (x..).step_by(TILE).take(TILES).enumerate() {
                let mut six = [&[0.0; MOST_INPUTS][..inputs]; POINTS];
                for (pixel, x) in six.iter_mut().zip(first..end) {
                    *pixel = &pixels[x * inputs..][..inputs];
                }
                for at in (0..inputs).step_by(8) {
                    let mut d = [f32x8::splat(simd, 0.0); POINTS];
                    for (value, pixel) in d.iter_mut().zip(six) {
                        *value = Lanes::load(simd, pixel, at);
                    }
                    let (even, odd) = (d[2].mul_add(-4.0, d[4]), d[1].mul_add(-4.0, d[3]));
                    let (outer_even, outer_odd) = (d[4] - d[2], d[3] - d[1]);
                    let values = [
                        (d[0] - d[2]).mul_add(4.0, outer_even),
                        even + odd,
                        even - odd,
                        outer_odd.mul_add(2.0, outer_even),
                        outer_odd.mul_add(-2.0, outer_even),
                        outer_odd.mul_add(-4.0, d[5] - d[3]),
                    ];
                    for (value, point) in values.into_iter().zip(&mut *spread) {
                        value.store_slice(&mut point[tile][row * inputs + at..][..8]);
                    }
                }
            }
        }
    }

    /// `N` vectors of a group's outputs, from `part` on.
    #[inline(always)]
    fn gather<S: Simd, V: Lanes<S>, const N: usize>(
        &mut self,
        simd: S,
        x: usize,
        spread: &Spread,
        group: &Group,
        part: usize,
    ) {
        let (len, zero) = (3 * self.0.inputs, [V::splat(simd, 0.0); N]);
        let mut products = [[zero; TILES]; POINTS];
        for (point, (products, pixels)) in products.iter_mut().zip(spread).enumerate() {
            // Every output takes the product at 1 once.
            let mut sums = [if point == 1 { group.biases(simd, part) } else { zero }; TILES];
            group.accumulate(
                simd,
                part,
                point * len..(point + 1) * len,
                (pixels.as_flattened(), PITCH),
                &mut sums,
            );
            *products = sums;
        }
        for (tile, first) in (x..self.0.sums.width).step_by(TILE).take(TILES).enumerate() {
            let mut outputs = [zero; TILE];
            for n in 0..N {
                let [at_0, at_1, at_minus_1, at_2, at_minus_2, at_infinity] = &products;
                let (even, odd) = (at_1[tile][n] + at_minus_1[tile][n], at_1[tile][n] - at_minus_1[tile][n]);
                let (outer_even, outer_odd) =
                    (at_2[tile][n] + at_minus_2[tile][n], at_2[tile][n] - at_minus_2[tile][n]);
                outputs[0][n] = at_0[tile][n] + even + outer_even;
                outputs[1][n] = outer_odd.mul_add(2.0, odd);
                outputs[2][n] = outer_even.mul_add(4.0, even);
                outputs[3][n] = outer_odd.mul_add(8.0, odd + at_infinity[tile][n]);
            }
            for (x, sums) in (first..).zip(outputs) {
                self.0.store(simd, x, group.first + part, sums);
            }
        }
    }
}
