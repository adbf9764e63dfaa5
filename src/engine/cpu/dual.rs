//! The dual step on one row: gradient, projection, relaxation and inertia.

use fearless_simd::prelude::*;

use super::Plan;
use super::field::GUARD;
use super::lanes::{Kernel, Lanes, prefetch};
use crate::engine::{Step, Sums};
use crate::model::tv::Tv;

/// Every slice starts at the row.
pub struct DualRow<'a> {
    pub plan: &'a Plan,
    pub step: &'a Step,
    pub reflected: &'a [f32],
    /// The next row of `reflected`, or this one again at the bottom of the frame.
    pub reflected_below: &'a [f32],
    /// The dual variable that the primal step reads, along x and y: `q` in FPDHF.
    pub dual: [&'a mut [f32]; 2],
    /// FPDHF's `u`.
    pub dual_anchor: [&'a mut [f32]; 2],
    pub sums: &'a mut Sums,
}

impl Kernel for DualRow<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(self, simd: S) {
        match (self.plan.scheme.is_inertial(), self.plan.layout.channels) {
            (true, 1) => self.vectors::<S, V, true, 1>(simd),
            (true, _) => self.vectors::<S, V, true, 3>(simd),
            (false, 1) => self.vectors::<S, V, false, 1>(simd),
            (false, _) => self.vectors::<S, V, false, 3>(simd),
        }
    }
}

impl DualRow<'_> {
    #[inline(always)]
    fn vectors<S: Simd, V: Lanes<S>, const INERTIAL: bool, const CHANNELS: usize>(self, simd: S) {
        let Self { plan, step, reflected, reflected_below, dual, dual_anchor, sums } = self;
        let stride = plan.layout.stride as u32;
        let (sigma, weight, momentum) = (step.sigma as f32, step.weight as f32, step.momentum as f32);
        let radius = V::splat(simd, plan.prior.tv_weight as f32);
        let isotropic = plan.prior.tv == Tv::Isotropic;
        let has_right_neighbour = &plan.has_right_neighbour[..];
        let zero = V::splat(simd, 0.0);
        let (mut changes, mut norms) = ([zero; 2], [zero; 2]);

        for x in (0..plan.layout.frame.width).step_by(V::LEN) {
            let at = GUARD + x;
            let here = V::load_many::<CHANNELS>(simd, reflected, at, stride);
            let neighbours = [
                V::load_many::<CHANNELS>(simd, reflected, at + 1, stride),
                V::load_many::<CHANNELS>(simd, reflected_below, at, stride),
            ];
            let steps = [V::load(simd, has_right_neighbour, x) * sigma, V::splat(simd, sigma)];
            let old = [
                V::load_many::<CHANNELS>(simd, dual[0], at, stride),
                V::load_many(simd, dual[1], at, stride),
            ];
            let (mut new, mut length_squared) = (old, zero);
            for axis in 0..2 {
                for channel in 0..CHANNELS {
                    let value =
                        (neighbours[axis][channel] - here[channel]).mul_add(steps[axis], old[axis][channel]);
                    length_squared = value.mul_add(value, length_squared);
                    new[axis][channel] = value;
                }
            }
            if isotropic {
                let shrink = radius / length_squared.sqrt().max(radius);
                for value in new.as_flattened_mut() {
                    *value *= shrink;
                }
            } else {
                for value in new.as_flattened_mut() {
                    *value = value.max(-radius).min(radius);
                }
            }

            for axis in 0..2 {
                if INERTIAL {
                    prefetch(dual_anchor[axis], at + 2 * plan.layout.pitch());
                    let mut u = V::load_many::<CHANNELS>(simd, dual_anchor[axis], at, stride);
                    for channel in 0..CHANNELS {
                        let (q, v) = (old[axis][channel], new[axis][channel]);
                        let relaxed = (v - q).mul_add(weight, q);
                        let change = relaxed - u[channel];
                        changes[axis] = change.mul_add(change, changes[axis]);
                        norms[axis] = relaxed.mul_add(relaxed, norms[axis]);
                        (u[channel], new[axis][channel]) = (relaxed, change.mul_add(momentum, relaxed));
                    }
                    V::store_many(u, dual_anchor[axis], at, stride);
                }
                V::store_many(new[axis], dual[axis], at, stride);
            }
        }
        sums.dual_change = f64::from((changes[0] + changes[1]).reduce_sum());
        sums.dual_norm = f64::from((norms[0] + norms[1]).reduce_sum());
    }
}
