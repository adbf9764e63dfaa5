//! The terms of the objective: each is a bank of filters and a prox.

use std::ops::Range;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use crate::engine::cpu::fft::complex::Vector;
use crate::model::periodic::{GRADIENT, IDENTITY};

/// Weights on 3×3 pixels, row by row.
pub type Stencil = [[f32; 3]; 3];

/// The outputs of `N` filters for each of `C` channels, at one column.
pub type Values<S, const N: usize, const C: usize> = [[f32x8<S>; N]; C];

/// A term, as it applies to one row.
pub trait Term<const N: usize, const C: usize> {
    fn filters(&self) -> [Stencil; N];

    /// `ρ` for the pull, and the `ρ` of the state over that.
    fn penalty(&self) -> [f32; 2];

    /// `s` less the prox at `s`.
    fn excess<S: Simd>(&self, simd: S, x: usize, s: Values<S, N, C>) -> Values<S, N, C>;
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
    pub seen: Mask,
    /// That of the states, and that of the pulls.
    pub penalties: [f32; 2],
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
    fn excess<S: Simd>(&self, simd: S, x: usize, mut s: Values<S, 1, C>) -> Values<S, 1, C> {
        let share = self.seen.at(simd, x) * (1.0 + self.penalties[0]).recip();
        for ([s], b) in s.iter_mut().zip(&self.observed[x]) {
            *s = share * (*s - f32x8::load_array_ref(simd, b));
        }
        s
    }
}

pub struct Bounds<'a, const C: usize> {
    pub penalty: f32,
    pub floor: f32,
    pub ceiling: f32,
    /// How far each state is from the mean of its mirror images. Empty if there are none.
    pub asymmetry: &'a [[Vector; C]],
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
    fn excess<S: Simd>(&self, simd: S, x: usize, mut s: Values<S, 1, C>) -> Values<S, 1, C> {
        for (channel, [s]) in s.iter_mut().enumerate() {
            let mut mean = *s;
            if let Some(asymmetry) = self.asymmetry.get(x) {
                mean -= f32x8::load_array_ref(simd, &asymmetry[channel]);
            }
            *s -= mean.max(self.floor).min(self.ceiling);
        }
        s
    }
}

pub struct Variation {
    pub penalty: f32,
    /// `μ₁/ρ`.
    pub radius: f32,
    pub isotropic: bool,
    pub counted: [Mask; 2],
}

impl<const C: usize> Term<2, C> for Variation {
    #[inline(always)]
    fn filters(&self) -> [Stencil; 2] {
        const { [GRADIENT[0].stencil(), GRADIENT[1].stencil()] }
    }

    #[inline(always)]
    fn penalty(&self) -> [f32; 2] {
        [self.penalty, 1.0]
    }

    #[inline(always)]
    fn excess<S: Simd>(&self, simd: S, x: usize, mut s: Values<S, 2, C>) -> Values<S, 2, C> {
        // A length above zero keeps a radius of zero from giving NaN.
        let mut length_squared = f32x8::splat(simd, f32::MIN_POSITIVE);
        for s in &mut s {
            for (value, counted) in s.iter_mut().zip(&self.counted) {
                *value *= counted.at(simd, x);
                length_squared = value.mul_add(*value, length_squared);
            }
        }
        if self.isotropic {
            let shrink = self.radius / length_squared.sqrt().max(self.radius);
            for value in s.as_flattened_mut() {
                *value *= shrink;
            }
        } else {
            for value in s.as_flattened_mut() {
                *value = value.max(-self.radius).min(self.radius);
            }
        }
        s
    }
}
