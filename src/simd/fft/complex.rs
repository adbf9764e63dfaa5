//! Eight complex numbers at once: one from each of eight lines.

use std::ops::{Add, Sub};

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

pub const LANES: usize = 8;

/// A vector in memory.
pub type Vector = [f32; LANES];

/// The real parts, and then the imaginary parts.
pub type Pair = [Vector; 2];

#[derive(Clone, Copy)]
pub struct Complex<S: Simd> {
    pub re: f32x8<S>,
    pub im: f32x8<S>,
}

impl<S: Simd> Complex<S> {
    #[inline(always)]
    pub fn load(simd: S, [re, im]: &Pair) -> Self {
        Self { re: f32x8::load_array_ref(simd, re), im: f32x8::load_array_ref(simd, im) }
    }

    #[inline(always)]
    pub fn splat(simd: S, [re, im]: [f32; 2]) -> Self {
        Self { re: f32x8::splat(simd, re), im: f32x8::splat(simd, im) }
    }

    #[inline(always)]
    pub fn store(self, [re, im]: &mut Pair) {
        self.re.store_array(re);
        self.im.store_array(im);
    }

    /// Exchanging the parts before and after a forward transform makes it the inverse one.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self { re: self.im, im: self.re }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self {
            re: self.re.mul_sub(other.re, self.im * other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }

    #[inline(always)]
    pub fn times_conjugate(self, other: Self) -> Self {
        self.swapped().times(other).swapped()
    }

    #[inline(always)]
    pub fn scaled(self, factor: impl SimdInto<f32x8<S>, S> + Copy) -> Self {
        let factor = factor.simd_into(self.re.simd);
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `self + factor · other`
    #[inline(always)]
    pub fn plus(self, factor: f32, other: Self) -> Self {
        Self { re: other.re.mul_add(factor, self.re), im: other.im.mul_add(factor, self.im) }
    }

    /// `self ∓ i · factor · other`
    #[inline(always)]
    pub fn turned(self, factor: f32, other: Self) -> [Self; 2] {
        [
            Self { re: other.im.mul_add(factor, self.re), im: other.re.mul_add(-factor, self.im) },
            Self { re: other.im.mul_add(-factor, self.re), im: other.re.mul_add(factor, self.im) },
        ]
    }
}

impl<S: Simd> Add for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

/// Lane `j` of vector `i` becomes lane `i` of vector `j`.
#[inline(always)]
pub fn transposed<S: Simd>(simd: S, mut vectors: [f32x8<S>; LANES]) -> [f32x8<S>; LANES] {
    // AVX2 interleaves whole vectors at twice the cost of their halves.
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        use std::arch::x86_64::*;
        fearless_simd::kernel!(
            #[inline(always)]
            fn half<const HALVES: i32>(avx2: Avx2, v: [__m256; LANES]) -> [__m256; 4] {
                let (a, b) = (
                    _mm256_permute2f128_ps::<HALVES>(v[0], v[4]),
                    _mm256_permute2f128_ps::<HALVES>(v[1], v[5]),
                );
                let (c, d) = (
                    _mm256_permute2f128_ps::<HALVES>(v[2], v[6]),
                    _mm256_permute2f128_ps::<HALVES>(v[3], v[7]),
                );
                let low = (_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d));
                let high = (_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d));
                [
                    _mm256_shuffle_ps::<0x44>(low.0, low.1),
                    _mm256_shuffle_ps::<0xEE>(low.0, low.1),
                    _mm256_shuffle_ps::<0x44>(high.0, high.1),
                    _mm256_shuffle_ps::<0xEE>(high.0, high.1),
                ]
            }
        );
        let mut native = [vectors[0].into(); LANES];
        for lane in 0..LANES {
            native[lane] = vectors[lane].into();
        }
        let halves = [half::<0x20>(avx2, native), half::<0x31>(avx2, native)];
        for lane in 0..LANES {
            vectors[lane] = halves[lane / 4][lane % 4].simd_into(simd);
        }
        return vectors;
    }
    let _ = simd;
    for _ in 0..3 {
        let before = vectors;
        for index in 0..LANES / 2 {
            (vectors[2 * index], vectors[2 * index + 1]) =
                before[index].interleave(before[index + LANES / 2]);
        }
    }
    vectors
}
