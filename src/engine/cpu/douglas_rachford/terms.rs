//! The terms of the objective: each is a bank of filters and a prox.

use std::ops::Range;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use crate::model::colour::OPPONENT;
use crate::model::filters::{GRADIENT, HESSIAN, IDENTITY};
use crate::simd::fft::complex::Vector;
use crate::simd::lanes::prefetch_ahead;

/// Weights on 3×3 pixels, row by row.
pub type Stencil = [[f32; 3]; 3];

/// The outputs of `N` filters for each of `C` channels, at one column.
pub type Values<S, const N: usize, const C: usize> = [[f32x8<S>; N]; C];

/// A term, as it applies to one row.
pub trait Term<const N: usize, const C: usize> {
    fn filters(&self) -> [Stencil; N];

    /// A factor on the filters.
    #[inline(always)]
    fn gain(&self, _channel: usize) -> f32 {
        1.0
    }

    /// `ρ` for the pull, and the `ρ` of the state over that.
    fn penalty(&self) -> [f32; 2];

    /// `s` less the prox at `s`.
    fn excess<S: Simd>(&self, simd: S, x: usize, s: Values<S, N, C>) -> Excess<S, N, C>;
}

pub enum Excess<S: Simd, const N: usize, const C: usize> {
    Values(Values<S, N, C>),
    /// As a factor on `s` for each filter, which takes fewer steps to use.
    Factors([f32x8<S>; N]),
}

/// A region's part of one row.
pub struct Mask {
    pub columns: Range<usize>,
    /// 1 or 0.
    pub lanes: Vector,
}

impl Mask {
    #[inline(always)]
    pub fn at<S: Simd>(&self, simd: S, x: usize) -> f32x8<S> {
        let inside = x.wrapping_sub(self.columns.start) < self.columns.end - self.columns.start;
        f32x8::load_array_ref(simd, if inside { &self.lanes } else { &[0.0; 8] })
    }
}

pub struct Data<'a, const C: usize> {
    /// The blur, if it is applied directly.
    pub stencil: Stencil,
    pub observed: &'a [[Vector; C]],
    /// Empty if every seen pixel counts in full.
    pub weights: &'a [[Vector; C]],
    pub has_whole_weights: bool,
    pub threshold: f32,
    pub seen: Mask,
    /// That of the states, and that of the pulls.
    pub penalties: [f32; 2],
    pub is_opponent: bool,
}

impl<const C: usize> Term<1, C> for Data<'_, C> {
    #[inline(always)]
    fn filters(&self) -> [Stencil; 1] {
        [self.stencil]
    }

    #[inline(always)]
    fn penalty(&self) -> [f32; 2] {
        [self.penalties[1], self.penalties[0] / self.penalties[1]]
    }

    #[inline(always)]
    fn excess<S: Simd>(&self, simd: S, x: usize, s: Values<S, 1, C>) -> Excess<S, 1, C> {
        let (penalty, zero) = (self.penalties[0], f32x8::splat(simd, 0.0));
        let mut s = rotated::<S, C, true>(self.is_opponent, s);
        prefetch_ahead(&self.observed[x]);
        if let Some(weights) = self.weights.get(x) {
            prefetch_ahead(weights);
        }
        for (channel, [s]) in s.iter_mut().enumerate() {
            let residual = *s - f32x8::load_array_ref(simd, &self.observed[x][channel]);
            let Some(weights) = self.weights.get(x) else {
                *s = residual * (self.seen.at(simd, x) * (1.0 + penalty).recip());
                continue;
            };
            let signed = f32x8::load_array_ref(simd, &weights[channel]);
            let weight = signed.abs();
            let (root, share) = match self.has_whole_weights {
                true => (weight, weight * (1.0 + penalty).recip()),
                false => (weight.sqrt(), weight / (weight + penalty)),
            };
            let limit = root * (self.threshold / penalty);
            *s = (residual * share).max(-limit).min(signed.simd_lt(zero).select(zero, limit));
        }
        Excess::Values(rotated::<S, C, false>(self.is_opponent, s))
    }
}

pub struct Bounds<'a, const C: usize> {
    pub penalty: f32,
    pub floor: f32,
    pub ceiling: f32,
    /// Empty if the one floor serves everywhere.
    pub floors: &'a [[Vector; C]],
    /// How far each state is from the mean of its mirror images. Empty if there are none.
    pub asymmetry: &'a [[Vector; C]],
    pub is_opponent: bool,
}

impl<const C: usize> Term<1, C> for Bounds<'_, C> {
    #[inline(always)]
    fn filters(&self) -> [Stencil; 1] {
        const { [IDENTITY[0].stencil()] }
    }

    #[inline(always)]
    fn penalty(&self) -> [f32; 2] {
        [self.penalty, 1.0]
    }

    #[inline(always)]
    fn excess<S: Simd>(&self, simd: S, x: usize, mut s: Values<S, 1, C>) -> Excess<S, 1, C> {
        let mut z = s;
        if let Some(asymmetry) = self.asymmetry.get(x) {
            for ([z], asymmetry) in z.iter_mut().zip(asymmetry) {
                *z -= f32x8::load_array_ref(simd, asymmetry);
            }
        }
        let mut z = rotated::<S, C, true>(self.is_opponent, z);
        for (channel, [z]) in z.iter_mut().enumerate() {
            let floor = match self.floors.get(x) {
                Some(floors) => f32x8::load_array_ref(simd, &floors[channel]),
                None => f32x8::splat(simd, self.floor),
            };
            *z = z.max(floor).min(self.ceiling);
        }
        for ([s], [z]) in s.iter_mut().zip(rotated::<S, C, false>(self.is_opponent, z)) {
            *s -= z;
        }
        Excess::Values(s)
    }
}

/// The variation if `N` is 2, and the curvature if it is 3.
pub struct Smoothness<const N: usize> {
    pub penalty: f32,
    /// `μ/ρ`.
    pub radius: f32,
    pub isotropic: bool,
    /// The factor on every channel but the first.
    pub chroma: f32,
    pub counted: [Mask; N],
}

impl<const N: usize, const C: usize> Term<N, C> for Smoothness<N> {
    #[inline(always)]
    fn filters(&self) -> [Stencil; N] {
        const {
            let (mut stencils, mut n) = ([[[0.0; 3]; 3]; N], 0);
            while n < N {
                stencils[n] = if N == GRADIENT.len() { GRADIENT[n].stencil() } else { HESSIAN[n].stencil() };
                n += 1;
            }
            stencils
        }
    }

    #[inline(always)]
    fn gain(&self, channel: usize) -> f32 {
        if channel == 0 { 1.0 } else { self.chroma }
    }

    #[inline(always)]
    fn penalty(&self) -> [f32; 2] {
        [self.penalty, 1.0]
    }

    #[inline(always)]
    fn excess<S: Simd>(&self, simd: S, x: usize, mut s: Values<S, N, C>) -> Excess<S, N, C> {
        let mut counted = [f32x8::splat(simd, 0.0); N];
        for (counted, mask) in counted.iter_mut().zip(&self.counted) {
            *counted = mask.at(simd, x);
        }
        if N != HESSIAN.len() && !self.isotropic {
            for s in &mut s {
                for (value, counted) in s.iter_mut().zip(counted) {
                    *value = value.max(-self.radius).min(self.radius) * counted;
                }
            }
            return Excess::Values(s);
        }
        // A length above zero keeps a radius of zero from giving NaN.
        let mut length_squared = f32x8::splat(simd, f32::MIN_POSITIVE);
        for filter in 0..N {
            let mut square = s[0][filter] * s[0][filter];
            for s in &s[1..] {
                square = s[filter].mul_add(s[filter], square);
            }
            length_squared = square.mul_add(counted[filter], length_squared);
        }
        let shrink = self.radius / length_squared.sqrt().max(self.radius);
        for counted in &mut counted {
            *counted *= shrink;
        }
        Excess::Factors(counted)
    }
}

/// To opponent colours, or `BACK` from them, if they are in use.
#[inline(always)]
pub fn rotated<S: Simd, const C: usize, const BACK: bool>(
    is_opponent: bool,
    values: Values<S, 1, C>,
) -> Values<S, 1, C> {
    let mut mixed = values;
    if C == 3 && is_opponent {
        for (to, [sum]) in mixed.iter_mut().enumerate() {
            let entry = |from: usize| if BACK { OPPONENT[from][to] } else { OPPONENT[to][from] };
            *sum = values[0][0] * entry(0);
            for (from, [value]) in values.into_iter().enumerate().skip(1) {
                *sum = value.mul_add(entry(from), *sum);
            }
        }
    }
    mixed
}
