//! Whether undoing a kernel's phase alone gathers a picture's detail into fewer edges.
//!
//! The power spectrum cannot tell a trail from the same trail turned around, nor from a scene that happens to
//! have its dips. This can. No amplitude changes, so a kernel gains nothing by merely sharpening.

use crate::estimate::blind::frame::{Frame, squares};
use crate::estimate::blind::plane::{combined, log};
use crate::simd::fft::whole::Spectrum;

const RINGS: usize = 32;

/// In nats for each pixel. It is about zero for a kernel without phase, and negative for a wrong one.
pub fn coherence(frame: &mut Frame, transfer: &Spectrum) -> f32 {
    // Evens out the power between rings of frequencies, as far as it stands above the noise.
    let observed = frame.forward(&frame.observed.clone());
    let ring = |roughness: f32| ((RINGS as f32 * (roughness / 8.0).sqrt()) as usize).min(RINGS - 1);
    let mut rings = [(f32::MIN_POSITIVE, 1.0); RINGS];
    for (&roughness, power) in frame.roughness.iter().zip(observed.power()) {
        let (sum, count) = &mut rings[ring(roughness)];
        (*sum, *count) = (*sum + power * roughness, *count + 1.0);
    }
    let (powers, noise) =
        (rings.map(|(sum, count)| sum / count), (2.0 * frame.noise).powi(2) * frame.count + 1e-12);
    let gain = |&roughness: &f32| {
        powers[ring(roughness)].sqrt() / (powers[ring(roughness)] + noise * roughness + 1e-12)
    };
    let whitened = observed.filtered(frame.roughness.iter().map(gain));

    // What passes where the kernel lets almost nothing through is grain and compression, and keeps its phase.
    let leaky = transfer.clone().plus(&Spectrum::real(vec![0.02; frame.roughness.len()]));
    let phase = leaky.clone().filtered(combined([&leaky.power()], |[power]| (power + 1e-12).sqrt().recip()));
    let [before, after] = [whitened.clone(), whitened.times_conjugate(&phase)].map(|spectrum| {
        let plane = frame.fft.inverse(spectrum);
        let squares = squares(&frame.gradient(&plane));
        let typical = frame.mean(&squares) + 1e-30;
        frame.mean(&combined([&squares], |[square]| log(square / typical + 0.2)))
    });
    before - after
}
