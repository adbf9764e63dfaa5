//! How a quick restoration looks in the file's own values. A wrong kernel, or a wrong light, fills it with ripples
//! and leaves more of the picture unexplained.

use crate::estimate::grey::frame::Frame;
use crate::model::logarithm::log;
use crate::model::tone::{Curve, Tone};
use crate::simd::fft::whole::Spectrum;
use crate::simd::lanes::{combined, range};

pub const MEASURES: usize = 10;

/// Logarithms, for a bold and for a timid restoration, that can be compared between lights. The damping is that of
/// the file's values.
pub fn ripples(frame: &mut Frame, tone: Tone, transfer: &Spectrum, damping: f32) -> [f32; MEASURES] {
    let (gain, observed) = (transfer.power(), frame.observed.clone());
    let data = frame.data(transfer, &gain);
    let [darkest, brightest] = range(&observed);
    let [black, white] = [darkest, brightest].map(|light| tone.to_sample(light));
    // The curve is smooth, and a table is far quicker.
    let table: [f32; 257] = std::array::from_fn(|step| {
        (tone.to_sample(darkest + (brightest - darkest) * (step as f32 / 256.0).powi(2)) - black)
            / (white - black).max(1e-30)
    });
    let shown = |plane: &[f32]| {
        let shares =
            combined([plane], |[light]| ((light - darkest) / (brightest - darkest + 1e-30)).clamp(0.0, 1.0));
        if tone.curve == Curve::None {
            return shares;
        }
        combined([&combined([&shares], |[share]| 256.0 * share.sqrt())], |[at]| {
            let step = usize::from(at as u8);
            table[step] + (at - step as f32) * (table[step + 1] - table[step])
        })
    };
    let seen = shown(&observed);
    let slopes = combined([&frame.steepness(&seen)], |[square]| square.sqrt());
    let usual = frame.mean(&slopes) + 1e-6;
    let measures = [1.0, 8.0].map(|factor| {
        let scene = frame.solve(data.clone(), &gain, factor * damping);
        let blurred = frame.solve(data.clone().times(transfer), &gain, factor * damping);
        let misses = combined([&shown(&blurred), &seen], |[blurred, seen]| (blurred - seen).abs() / usual);
        let lengths = combined([&frame.steepness(&shown(&scene))], |[square]| square.sqrt() / usual);
        let undershoot = combined([&scene], |[light]| {
            ((darkest - light) / (brightest - darkest + 1e-30)).clamp(0.0, 1.0).sqrt()
        });
        [
            (frame.mean(&misses) + 1e-3).ln(),
            0.5 * (frame.mean(&combined([&misses], |[miss]| miss * miss)) + 1e-6).ln(),
            (frame.mean(&lengths) + 1e-3).ln(),
            frame.mean(&combined([&lengths, &slopes], |[after, before]| {
                log((after + 0.3) / (before / usual + 0.3))
            })),
            (frame.mean(&undershoot) + 1e-3).ln(),
        ]
    });
    std::array::from_fn(|index| measures.as_flattened()[index])
}

/// The undershoot tells lights apart, but not kernels: a true one has much of it if the scene has flat blacks.
pub fn without_undershoot(measures: [f32; MEASURES]) -> Vec<f32> {
    measures.chunks(MEASURES / 2).flat_map(|restoration| &restoration[..MEASURES / 2 - 1]).copied().collect()
}
