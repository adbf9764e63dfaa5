//! Forward Fourier transforms of a few points, in registers.
//!
//! Lengths with coprime factors use Good's index map, which needs no twiddle factors.

use std::f32::consts::FRAC_1_SQRT_2;

use fearless_simd::Simd;

use super::complex::Complex;

/// Each length that has a butterfly, and roughly the instructions for each point in a pass of that radix.
pub const RADICES: [(usize, usize); 9] =
    [(2, 12), (3, 14), (4, 14), (5, 16), (6, 16), (8, 17), (9, 20), (10, 20), (12, 21)];

pub trait Butterfly {
    fn transformed(self) -> Self;
}

impl<S: Simd> Butterfly for [Complex<S>; 2] {
    #[inline(always)]
    fn transformed(self) -> Self {
        [self[0] + self[1], self[0] - self[1]]
    }
}

impl<S: Simd> Butterfly for [Complex<S>; 3] {
    #[inline(always)]
    fn transformed(self) -> Self {
        const SIN_120: f32 = 0.866_025_4;
        let [sum, difference] = [self[1], self[2]].transformed();
        let [y1, y2] = self[0].plus(-0.5, sum).turned(SIN_120, difference);
        [self[0] + sum, y1, y2]
    }
}

impl<S: Simd> Butterfly for [Complex<S>; 4] {
    #[inline(always)]
    fn transformed(self) -> Self {
        let (even, odd) = ([self[0], self[2]].transformed(), [self[1], self[3]].transformed());
        let [y1, y3] = even[1].turned(1.0, odd[1]);
        [even[0] + odd[0], y1, even[0] - odd[0], y3]
    }
}

impl<S: Simd> Butterfly for [Complex<S>; 5] {
    #[inline(always)]
    fn transformed(self) -> Self {
        const QUARTER_ROOT_5: f32 = 0.559_017;
        const SIN_72: f32 = 0.951_056_54;
        const SIN_144_OVER_SIN_72: f32 = 0.618_034;
        let (outer, inner) = ([self[1], self[4]].transformed(), [self[2], self[3]].transformed());
        let [sum, spread] = [outer[0], inner[0]].transformed();
        let middle = self[0].plus(-0.25, sum);
        let [y1, y4] =
            middle.plus(QUARTER_ROOT_5, spread).turned(SIN_72, outer[1].plus(SIN_144_OVER_SIN_72, inner[1]));
        let [y3, y2] = middle
            .plus(-QUARTER_ROOT_5, spread)
            .turned(SIN_72, inner[1].plus(-SIN_144_OVER_SIN_72, outer[1]));
        [self[0] + sum, y1, y2, y3, y4]
    }
}

impl<S: Simd> Butterfly for [Complex<S>; 6] {
    #[inline(always)]
    fn transformed(self) -> Self {
        let a = [self[0], self[2], self[4]].transformed();
        let b = [self[3], self[5], self[1]].transformed();
        [a[0] + b[0], a[1] - b[1], a[2] + b[2], a[0] - b[0], a[1] + b[1], a[2] - b[2]]
    }
}

impl<S: Simd> Butterfly for [Complex<S>; 8] {
    #[inline(always)]
    fn transformed(self) -> Self {
        let a = [self[0], self[2], self[4], self[6]].transformed();
        let b = [self[1], self[3], self[5], self[7]].transformed();
        // The odd eighths of a turn, but for their factor of √½.
        let (first, third) = (b[1].turned(1.0, b[1])[0], b[3].turned(1.0, b[3])[1]);
        let [y1, y5] = [a[1].plus(FRAC_1_SQRT_2, first), a[1].plus(-FRAC_1_SQRT_2, first)];
        let [y2, y6] = a[2].turned(1.0, b[2]);
        let [y3, y7] = [a[3].plus(-FRAC_1_SQRT_2, third), a[3].plus(FRAC_1_SQRT_2, third)];
        [a[0] + b[0], y1, y2, y3, a[0] - b[0], y5, y6, y7]
    }
}

impl<S: Simd> Butterfly for [Complex<S>; 9] {
    #[inline(always)]
    fn transformed(self) -> Self {
        let simd = self[0].re.simd;
        let one_ninth = Complex::splat(simd, [0.766_044_44, -0.642_787_64]);
        let two_ninths = Complex::splat(simd, [0.173_648_18, -0.984_807_7]);
        let four_ninths = Complex::splat(simd, [-0.939_692_6, -0.342_020_15]);
        let a = [self[0], self[3], self[6]].transformed();
        let b = [self[1], self[4], self[7]].transformed();
        let c = [self[2], self[5], self[8]].transformed();
        let [y0, y3, y6] = [a[0], b[0], c[0]].transformed();
        let [y1, y4, y7] = [a[1], b[1].times(one_ninth), c[1].times(two_ninths)].transformed();
        let [y2, y5, y8] = [a[2], b[2].times(two_ninths), c[2].times(four_ninths)].transformed();
        [y0, y1, y2, y3, y4, y5, y6, y7, y8]
    }
}

impl<S: Simd> Butterfly for [Complex<S>; 10] {
    #[inline(always)]
    fn transformed(self) -> Self {
        let a = [self[0], self[2], self[4], self[6], self[8]].transformed();
        let b = [self[5], self[7], self[9], self[1], self[3]].transformed();
        let ([y0, y5], [y6, y1]) = ([a[0], b[0]].transformed(), [a[1], b[1]].transformed());
        let ([y2, y7], [y8, y3]) = ([a[2], b[2]].transformed(), [a[3], b[3]].transformed());
        let [y4, y9] = [a[4], b[4]].transformed();
        [y0, y1, y2, y3, y4, y5, y6, y7, y8, y9]
    }
}

impl<S: Simd> Butterfly for [Complex<S>; 12] {
    #[inline(always)]
    fn transformed(self) -> Self {
        let a = [self[0], self[3], self[6], self[9]].transformed();
        let b = [self[4], self[7], self[10], self[1]].transformed();
        let c = [self[8], self[11], self[2], self[5]].transformed();
        let [y0, y4, y8] = [a[0], b[0], c[0]].transformed();
        let [y9, y1, y5] = [a[1], b[1], c[1]].transformed();
        let [y6, y10, y2] = [a[2], b[2], c[2]].transformed();
        let [y3, y7, y11] = [a[3], b[3], c[3]].transformed();
        [y0, y1, y2, y3, y4, y5, y6, y7, y8, y9, y10, y11]
    }
}
