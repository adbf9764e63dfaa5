//! The dual step on one row: gradient, projection, relaxation and inertia.

use fearless_simd::prelude::*;

use super::layout::GUARD;
use super::setup::Setup;
use crate::engine::step::{Step, Sums};
use crate::model::tv::Tv;
use crate::simd::lanes::{Kernel, Lanes, prefetch};

/// Every slice starts at the row.
pub struct DualRow<'a> {
    pub setup: &'a Setup,
    pub step: &'a Step,
    pub reflected: &'a [f32],
    /// The next row of `reflected`, or this one again at the bottom of the frame.
    pub reflected_below: &'a [f32],
    /// The dual variable that the primal step reads, along x and y: `q` in FPDHF.
    pub dual: [&'a mut [f32]; 2],
    /// FPDHF's `u`.
    pub dual_iterate: [&'a mut [f32]; 2],
    pub sums: &'a mut Sums,
}

impl Kernel for DualRow<'_> {
    #[inline(always)]
    fn run<S: Simd, V: Lanes<S>>(mut self, simd: S) {
        match (
            self.setup.scheme.is_inertial(),
            self.setup.prior.tv == Tv::Isotropic,
            self.setup.layout.channels,
        ) {
            (true, true, 1) => self.vectors::<S, V, true, true, 1>(simd, 0),
            (true, true, _) => self.vectors::<S, V, true, true, 3>(simd, 0),
            (false, true, 1) => self.vectors::<S, V, false, true, 1>(simd, 0),
            (false, true, _) => self.vectors::<S, V, false, true, 3>(simd, 0),
            (true, false, _) => self.channels_apart::<S, V, true>(simd),
            (false, false, _) => self.channels_apart::<S, V, false>(simd),
        }
    }
}

impl DualRow<'_> {
    #[inline(always)]
    fn channels_apart<S: Simd, V: Lanes<S>, const INERTIAL: bool>(&mut self, simd: S) {
        for channel in 0..self.setup.layout.channels {
            self.vectors::<S, V, INERTIAL, false, 1>(simd, channel);
        }
    }

    /// Updates `CHANNELS` channels from `first` on.
    #[inline(always)]
    fn vectors<S: Simd, V: Lanes<S>, const INERTIAL: bool, const ISOTROPIC: bool, const CHANNELS: usize>(
        &mut self,
        simd: S,
        first: usize,
    ) {
        let Self { setup, step, .. } = *self;
        let (sigma, weight, momentum) = (step.sigma as f32, step.weight as f32, step.momentum as f32);
        let (radius, zero) = (V::splat(simd, setup.prior.tv_weight as f32), V::splat(simd, 0.0));

        // Cutting every slice to one length lets the compiler drop the loop's bounds checks.
        let (start, stride) = (first * setup.layout.stride + GUARD, setup.layout.stride as u32);
        let width = setup.layout.frame.width.next_multiple_of(V::LEN);
        let len = (CHANNELS - 1) * stride as usize + width;
        let (here, has_right_neighbour) =
            (&self.reflected[start..][..len], &setup.has_right_neighbour[..width]);
        let neighbours = [&self.reflected[start + 1..][..len], &self.reflected_below[start..][..len]];
        let ([dual_x, dual_y], [iterate_x, iterate_y]) = (&mut self.dual, &mut self.dual_iterate);
        let dual = [&mut dual_x[start..][..len], &mut dual_y[start..][..len]];
        let iterate = if INERTIAL {
            [&mut iterate_x[start..][..len], &mut iterate_y[start..][..len]]
        } else {
            Default::default()
        };
        let (mut changes, mut norms, ahead) = ([zero; 2], [zero; 2], 4 * setup.layout.pitch());

        for vector in 0..width / V::LEN {
            let x = vector * V::LEN;
            let here = V::load_many::<CHANNELS>(simd, here, x, stride);
            let steps = [V::load(simd, has_right_neighbour, x) * sigma, V::splat(simd, sigma)];
            let old =
                [V::load_many::<CHANNELS>(simd, dual[0], x, stride), V::load_many(simd, dual[1], x, stride)];
            let (mut new, mut length_squared) = (old, zero);
            for axis in 0..2 {
                for (channel, neighbour) in
                    V::load_many::<CHANNELS>(simd, neighbours[axis], x, stride).into_iter().enumerate()
                {
                    let value = (neighbour - here[channel]).mul_add(steps[axis], old[axis][channel]);
                    (new[axis][channel], length_squared) = (value, value.mul_add(value, length_squared));
                }
            }
            let shrink = radius / length_squared.sqrt().max(radius);
            for value in new.as_flattened_mut() {
                *value = if ISOTROPIC { *value * shrink } else { value.max(-radius).min(radius) };
            }

            for axis in 0..2 {
                if INERTIAL {
                    let mut u = V::load_many::<CHANNELS>(simd, iterate[axis], x, stride);
                    for channel in 0..CHANNELS {
                        prefetch(iterate[axis], x + channel * stride as usize + ahead);
                        let (q, v) = (old[axis][channel], new[axis][channel]);
                        let relaxed = (v - q).mul_add(weight, q);
                        let change = relaxed - u[channel];
                        changes[axis] = change.mul_add(change, changes[axis]);
                        norms[axis] = relaxed.mul_add(relaxed, norms[axis]);
                        (u[channel], new[axis][channel]) = (relaxed, change.mul_add(momentum, relaxed));
                    }
                    V::store_many(u, iterate[axis], x, stride);
                }
                V::store_many(new[axis], dual[axis], x, stride);
            }
        }
        self.sums.dual_change += f64::from((changes[0] + changes[1]).reduce_sum());
        self.sums.dual_norm += f64::from((norms[0] + norms[1]).reduce_sum());
    }
}
