//! The primal step on one channel of one band: every operator fused over a block in registers.

use fearless_simd::prelude::*;

use super::field::GUARD;
use super::lanes::{Kernel, Lanes, prefetch};
use super::{DataTerm, Plan};
use crate::engine::{Step, Sums};
use crate::model::haar::BLOCK;

/// Adding and subtracting this rounds away values that would decay into slow subnormal numbers.
const FLUSH: f32 = 1e-11;

/// The slices start at the band's first row, unless their comments say otherwise.
pub struct PrimalBand<'a> {
    pub plan: &'a Plan,
    pub step: &'a Step,
    pub band: usize,
    pub channel: usize,
    /// The whole field.
    pub probe: &'a [f32],
    /// `T*b` for a separable PSF, and the finished gradient otherwise.
    pub data: &'a [f32],
    pub dual: [&'a [f32]; 2],
    /// The row of `dual[1]` above the band.
    pub dual_above: &'a [f32],
    pub anchor: &'a mut [f32],
    pub next_probe: &'a mut [f32],
    /// Receives the point whose gradient drives the dual step.
    pub reflected: &'a mut [f32],
    pub lines: &'a mut [f32],
    pub sums: &'a mut Sums,
}

impl Kernel for PrimalBand<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(self, simd: S) {
        if let DataTerm::Separable(filter) = &self.plan.data_term {
            filter.down::<S, V>(simd, self.probe, self.channel, self.band, self.lines);
        }
        match (self.plan.scheme.is_inertial(), self.plan.prior.huber.weight > 0.0) {
            (true, true) => self.blocks::<S, V, true, true>(simd),
            (true, false) => self.blocks::<S, V, true, false>(simd),
            (false, true) => self.blocks::<S, V, false, true>(simd),
            (false, false) => self.blocks::<S, V, false, false>(simd),
        }
    }
}

impl PrimalBand<'_> {
    #[inline(always)]
    fn blocks<S: Simd, V: Lanes<S>, const INERTIAL: bool, const WAVELET: bool>(self, simd: S) {
        let Self { plan, step, data, dual: [dual_x, dual_y], anchor, next_probe, reflected, .. } = self;
        let (layout, pitch) = (plan.layout, plan.layout.pitch() as u32);
        let probe = &self.probe[self.band * layout.band_len()..];
        let (tau, correction) = plan.scheme.step_lengths(step.tau);
        let (weight, momentum) = (step.weight as f32, step.momentum as f32);
        let (floor, ceiling) = (plan.prior.floor as f32, plan.prior.ceiling as f32);
        let zeta = plan.haar.lipschitz();
        let watched_rows = &plan.watched_rows[self.band * BLOCK..][..BLOCK];
        let all_rows_watched = watched_rows.iter().all(|&share| share == 1.0);
        let zero = V::splat(simd, 0.0);
        let (mut change_sum, mut norm_sum) = (zero, zero);

        for x in (0..layout.frame.width).step_by(V::LEN) {
            let at = self.channel * layout.stride + GUARD + x;
            let ahead = layout.band_len() + BLOCK * (at - GUARD);
            for line in (ahead..ahead + BLOCK * V::LEN).step_by(16) {
                for field in [data, dual_x, dual_y, anchor, next_probe] {
                    prefetch(field, line);
                }
                prefetch(probe, line + plan.probe_lead);
            }

            let mut gradient = V::load_many::<BLOCK>(simd, data, at, pitch);
            if let DataTerm::Separable(filter) = &plan.data_term {
                let normal = filter.across::<S, V>(simd, self.lines, x);
                gradient = V::load_many::<BLOCK>(simd, data, at, pitch);
                for row in 0..BLOCK {
                    gradient[row] = normal[row] - gradient[row];
                }
            }

            let (left, here) = (
                V::load_many::<BLOCK>(simd, dual_x, at - 1, pitch),
                V::load_many::<BLOCK>(simd, dual_x, at, pitch),
            );
            let mut above = V::load(simd, self.dual_above, at);
            for (row, below) in V::load_many::<BLOCK>(simd, dual_y, at, pitch).into_iter().enumerate() {
                gradient[row] += (left[row] - here[row]) + (above - below);
                above = below;
            }

            let p = V::load_many::<BLOCK>(simd, probe, at, pitch);
            let haar = plan.haar.block(x + V::LEN >= layout.frame.width, self.band + 1 == layout.bands());
            let mut huber_p = [zero; BLOCK];
            if WAVELET {
                huber_p = haar.clamped(simd, p);
                for row in 0..BLOCK {
                    gradient[row] = huber_p[row].mul_add(zeta, gradient[row]);
                }
            }

            let old_anchor = V::load_many::<BLOCK>(simd, anchor, at, pitch);
            let mut projected = if INERTIAL { p } else { old_anchor };
            for row in 0..BLOCK {
                projected[row] = gradient[row].mul_add(-tau, projected[row]).max(floor).min(ceiling);
            }
            let huber_x =
                if INERTIAL && WAVELET && correction > 0.0 { haar.clamped(simd, projected) } else { huber_p };

            let (mut new_anchor, mut new_probe, mut new_reflected) = (projected, p, p);
            let (mut change, mut picture) = (p, p);
            for row in 0..BLOCK {
                let (x, p) = (projected[row], p[row]);
                if INERTIAL {
                    let w =
                        if WAVELET { (huber_p[row] - huber_x[row]).mul_add(correction * zeta, x) } else { x };
                    let z = (w - p).mul_add(weight, p);
                    (picture[row], change[row]) = (z, z - old_anchor[row]);
                    new_reflected[row] = x + (w - p);
                    new_anchor[row] = z;
                    new_probe[row] = change[row].mul_add(momentum, z) + FLUSH - FLUSH;
                } else {
                    let stride = x - old_anchor[row];
                    let average = stride.mul_add(weight, p);
                    new_reflected[row] = x + stride;
                    new_probe[row] = (x - average).mul_add(momentum, average) + FLUSH - FLUSH;
                    (picture[row], change[row]) = (new_probe[row], new_probe[row] - p);
                }
            }
            V::store_many(new_anchor, anchor, at, pitch);
            V::store_many(new_probe, next_probe, at, pitch);
            V::store_many(new_reflected, reflected, at, pitch);

            let (mut changes, mut norms) = (zero, zero);
            for row in 0..BLOCK {
                if all_rows_watched || watched_rows[row] == 1.0 {
                    changes = change[row].mul_add(change[row], changes);
                    norms = picture[row].mul_add(picture[row], norms);
                }
            }
            let watched = V::load(simd, &plan.watched_columns, x);
            change_sum = changes.mul_add(watched, change_sum);
            norm_sum = norms.mul_add(watched, norm_sum);
        }
        self.sums.primal_change += f64::from(change_sum.reduce_sum());
        self.sums.primal_norm += f64::from(norm_sum.reduce_sum());
    }
}
