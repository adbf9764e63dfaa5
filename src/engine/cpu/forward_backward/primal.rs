//! The primal step on one channel of one band: every operator fused over a block in registers.

use fearless_simd::prelude::*;

use super::layout::GUARD;
use super::setup::{DataTerm, Setup};
use crate::engine::step::{Step, Sums};
use crate::model::haar::BLOCK;
use crate::simd::lanes::{Kernel, Lanes, Strided};

/// Adding and subtracting this rounds away values that would decay into slow subnormal numbers.
const FLUSH: f32 = 1e-11;

/// The slices start at the band's first row, unless their comments say otherwise.
pub struct PrimalBand<'a> {
    pub setup: &'a Setup,
    pub step: &'a Step,
    pub band: usize,
    pub channel: usize,
    /// The whole field.
    pub search: &'a [f32],
    /// `T*b` for a separable PSF, and the finished gradient otherwise.
    pub data: &'a [f32],
    pub dual: [&'a [f32]; 2],
    /// The row of `dual[1]` above the band.
    pub dual_above: &'a [f32],
    pub iterate: &'a mut [f32],
    pub next_search: &'a mut [f32],
    /// Receives the point whose gradient drives the dual step.
    pub reflected: &'a mut [f32],
    /// `T*T` of the search point, for a separable PSF.
    pub lines: &'a [f32],
    pub sums: &'a mut Sums,
}

impl Kernel for PrimalBand<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(self, simd: S) {
        if self.setup.white.is_finite() {
            self.for_scheme::<S, V, true>(simd)
        } else {
            self.for_scheme::<S, V, false>(simd)
        }
    }
}

impl PrimalBand<'_> {
    #[inline(always)]
    fn for_scheme<S: Simd, V: Lanes<S>, const CLIPPED: bool>(self, simd: S) {
        match (self.setup.scheme.is_inertial(), self.setup.prior.huber.weight > 0.0) {
            (true, true) => self.blocks::<S, V, true, true, CLIPPED>(simd),
            (true, false) => self.blocks::<S, V, true, false, CLIPPED>(simd),
            (false, true) => self.blocks::<S, V, false, true, CLIPPED>(simd),
            (false, false) => self.blocks::<S, V, false, false, CLIPPED>(simd),
        }
    }

    #[inline(always)]
    fn blocks<S: Simd, V: Lanes<S>, const INERTIAL: bool, const WAVELET: bool, const CLIPPED: bool>(
        self,
        simd: S,
    ) {
        let Self { setup, step, data, dual: [dual_x, dual_y], iterate, next_search, reflected, .. } = self;
        let (layout, pitch) = (setup.layout, setup.layout.pitch() as u32);
        let search = &self.search[self.band * layout.band_len()..];
        let (tau, correction) = setup.scheme.step_lengths(step.tau);
        let (weight, momentum) = (step.weight as f32, step.momentum as f32);
        let (floor, ceiling) = (setup.prior.floor as f32, setup.prior.ceiling as f32);
        let (quarter_zeta, white) = (setup.haar.factor(), setup.white);
        let watched_rows: [bool; BLOCK] =
            std::array::from_fn(|row| setup.watched_rows.contains(&(self.band * BLOCK + row)));
        let zero = V::splat(simd, 0.0);
        let (mut change_sum, mut norm_sum) = (zero, zero);

        for vector in 0..layout.frame.width.div_ceil(V::LEN) {
            let x = vector * V::LEN;
            let at = self.channel * layout.stride + GUARD + x;
            let p = Strided::<_, V, BLOCK>::new(search, at, pitch);
            let data = Strided::<_, V, BLOCK>::new(data, at, pitch);
            let mut gradient = [zero; BLOCK];
            let mut data_sign = 1.0;
            if let DataTerm::Separable(filter) = &setup.data_term {
                (gradient, data_sign) =
                    (V::load_many(simd, self.lines, x, filter.line_stride() as u32), -1.0);
            }

            let left = Strided::<_, V, BLOCK>::new(dual_x, at - 1, pitch);
            let right = Strided::<_, V, BLOCK>::new(dual_x, at, pitch);
            let below = Strided::<_, V, BLOCK>::new(dual_y, at, pitch);
            let mut above = V::load(simd, self.dual_above, at);
            for (row, gradient) in gradient.iter_mut().enumerate() {
                let divergence =
                    (left.get(simd, row) - right.get(simd, row)) + (above - below.get(simd, row));
                *gradient = data.get(simd, row).mul_add(data_sign, *gradient) + divergence;
                above = below.get(simd, row);
            }

            let mut iterate = Strided::<_, V, BLOCK>::new_mut(iterate, at, pitch);
            let mut next_search = Strided::<_, V, BLOCK>::new_mut(next_search, at, pitch);
            let mut reflected = Strided::<_, V, BLOCK>::new_mut(reflected, at, pitch);
            let corner = [x, self.band * BLOCK];
            let huber_p = if WAVELET {
                setup.haar.clamped(simd, V::load_many(simd, search, at, pitch), corner)
            } else {
                [zero; BLOCK]
            };
            let mut projected = gradient;
            for row in 0..BLOCK {
                let gradient =
                    if WAVELET { huber_p[row].mul_add(quarter_zeta, gradient[row]) } else { gradient[row] };
                let start = if INERTIAL { p.get(simd, row) } else { iterate.get(simd, row) };
                projected[row] = gradient.mul_add(-tau, start).max(floor).min(ceiling);
            }
            let huber_x = if INERTIAL && WAVELET && correction > 0.0 {
                setup.haar.clamped(simd, projected, corner)
            } else {
                huber_p
            };

            let (mut changes, mut norms) = (zero, zero);
            for row in 0..BLOCK {
                let (x, p, old_iterate) = (projected[row], p.get(simd, row), iterate.get(simd, row));
                let (mut picture, mut change) = if INERTIAL {
                    let w = if WAVELET {
                        (huber_p[row] - huber_x[row]).mul_add(correction * quarter_zeta, x)
                    } else {
                        x
                    };
                    let z = (w - p).mul_add(weight, p);
                    iterate.set(row, z);
                    reflected.set(row, x + (w - p));
                    next_search.set(row, (z - old_iterate).mul_add(momentum, z) + FLUSH - FLUSH);
                    (z, z - old_iterate)
                } else {
                    let average = (x - old_iterate).mul_add(weight, p);
                    let y = (x - average).mul_add(momentum, average) + FLUSH - FLUSH;
                    iterate.set(row, x);
                    reflected.set(row, x + (x - old_iterate));
                    next_search.set(row, y);
                    (y, y - p)
                };
                if watched_rows[row] {
                    if CLIPPED {
                        (picture, change) =
                            (picture.min(white), picture.min(white) - (picture - change).min(white));
                    }
                    (changes, norms) = (change.mul_add(change, changes), picture.mul_add(picture, norms));
                }
            }
            let watched = V::load(simd, &setup.watched_columns, x);
            change_sum = changes.mul_add(watched, change_sum);
            norm_sum = norms.mul_add(watched, norm_sum);
        }
        self.sums.primal_change += f64::from(change_sum.reduce_sum());
        self.sums.primal_norm += f64::from(norm_sum.reduce_sum());
    }
}
