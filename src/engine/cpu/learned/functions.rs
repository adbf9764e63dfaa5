//! The network's two functions, as plain arithmetic that vectorises. Both are right to about 1e-7.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

const MANTISSA_BITS: u32 = 23;

/// `ln(1 + x)`, for `x ≥ 0`.
#[inline(always)]
pub fn ln_1p(x: f32) -> f32 {
    let bits = (1.0 + x).to_bits() as i32;
    let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> MANTISSA_BITS;
    let mantissa = f32::from_bits((bits - (exponent << MANTISSA_BITS)) as u32);
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let square = t * t;
    exponent as f32 * LN_2 + t * (2.0 + square * (2.0 / 3.0 + square * (0.4 + square * (2.0 / 7.0))))
}

/// `value / (1 + e⁻ˣ)`.
#[inline(always)]
pub fn gated(value: f32, x: f32) -> f32 {
    // Adding this leaves a whole number in the lowest bits.
    const ROUNDING: f32 = (3 << (MANTISSA_BITS - 1)) as f32;
    let power = -LOG2_E * x.clamp(-30.0, 30.0);
    let whole = power + ROUNDING;
    let rest = LN_2 * (power - (whole - ROUNDING));
    let series = [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    let near = series.into_iter().fold(1.0 / 720.0, |sum: f32, term| sum * rest + term);
    value / (1.0 + f32::from_bits(near.to_bits().wrapping_add(whole.to_bits() << MANTISSA_BITS)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_follow_the_standard_library() {
        for n in -4000..4000 {
            let (x, size) = (n as f32 / 100.0, (n as f32 / 200.0).exp());
            assert!((gated(1.0, x) - 1.0 / (1.0 + (-x).exp())).abs() < 3e-7, "{x}");
            assert!((ln_1p(size) - size.ln_1p()).abs() < 2e-7 * (1.0 + size.ln_1p()), "{size}");
        }
    }
}
