//! A logarithm for loops that should vectorise.

/// The natural logarithm of a normal number, within 1e-7 and with a small relative error near 1.
#[inline(always)]
pub fn log(value: f32) -> f32 {
    // The rest lies from √½ to √2.
    let octave = (value.to_bits() as i32 - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let rest = f32::from_bits((value.to_bits() as i32 - (octave << 23)) as u32);
    let ratio = (rest - 1.0) / (rest + 1.0);
    let square = ratio * ratio;
    octave as f32 * std::f32::consts::LN_2
        + ratio * (2.0 + square * (2.0 / 3.0 + square * (0.4 + square * 2.0 / 7.0)))
}
