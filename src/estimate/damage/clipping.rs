//! Where the sensor stopped counting.

use crate::fitted::clipping as fitted;

/// The value from which one channel's samples count as clipped, if any do.
///
/// A file's full scale is a ceiling as soon as it is reached. Any other, such as 4095 in a 16-bit file, shows
/// as a pile of samples at the greatest value, where an unclipped picture's would thin out.
pub fn ceiling<'a>(samples: impl Iterator<Item = &'a [f32]>, compression_noise: f64) -> Option<f32> {
    // The two greatest values, and how often each occurs.
    let (mut top, mut next) = ((f32::MIN, 0_usize), (f32::MIN, 0_usize));
    for &sample in samples.flatten() {
        if sample > top.0 {
            (next, top) = (top, (sample, 1));
        } else if sample == top.0 {
            top.1 += 1;
        } else if sample >= next.0 {
            next = (sample, if sample == next.0 { next.1 + 1 } else { 1 });
        }
    }
    let is_full_scale = top.0 == 1.0 && top.1 > 1;
    let is_piled = top.1 >= fitted::LEAST_PILE.max(fitted::PILE_RATIO * next.1);
    // Compression scatters a clipped area's values below the ceiling.
    (next.1 > 0 && (is_full_scale || is_piled))
        .then_some(top.0 - (fitted::JPEG_SCATTER * compression_noise) as f32)
}
