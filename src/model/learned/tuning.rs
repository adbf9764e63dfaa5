//! What the steps make of a problem's blur, noise and prior, before they see its pixels.

use std::array::from_fn;

use super::guidance::Guidance;
use super::weights::{NOTES, Weights};
use super::{RESPONSES, STATE, STEPS};
use crate::fitted::learned as fitted;
use crate::model::fourier::{roughness, transfer};
use crate::model::geometry::Size;
use crate::model::problem::Problem;
use crate::model::psf::Psf;

/// Keeps logarithms among the notes about as large as the rest.
const NOTE_SCALE: f64 = 0.3;

/// One step's numbers.
#[derive(Clone, Debug)]
pub struct Tuning {
    /// `P`, for luminance and for colour: the factors on the powers of `|∇|²`.
    pub damping: [[f32; 3]; 2],
    pub scale: [f32; RESPONSES],
    pub bias: [f32; STATE],
    pub shift: [f32; RESPONSES],
}

impl Tuning {
    pub fn of(problem: &Problem, guidance: &Guidance) -> [Self; STEPS] {
        let smoothing = (problem.prior.tv_weight + 2.0 * problem.prior.hessian_weight) / guidance.noise;
        let level = (smoothing / fitted::USUAL_SMOOTHING).ln().clamp(fitted::LEVELS[0], fitted::LEVELS[1]);
        let passed = passed_noise(&problem.blur.psf, level);
        let own = [
            1.0,
            f64::from(problem.channels() > 1) - 0.5,
            NOTE_SCALE * level,
            0.4 * guidance.allowance.ln(),
            NOTE_SCALE * (guidance.compression + 0.3).ln(),
            guidance.is_psf_measured.into(),
            guidance.is_relit.into(),
        ];
        let notes = || own.into_iter().chain(passed.map(|gain| NOTE_SCALE * gain.ln()));
        let tuned =
            |row: &[f32; NOTES]| notes().zip(row).map(|(note, &on)| note * f64::from(on)).sum::<f64>();
        let unit = 2.0 * guidance.noise * passed[5];
        Weights::of(problem.channels()).each_ref().map(|Weights { base, slope, tuning, .. }| Self {
            damping: from_fn(|kind| from_fn(|n| (base[kind][n] + slope[kind][n] * level as f32).exp())),
            scale: from_fn(|n| (tuned(&tuning[n]).exp() / unit) as f32),
            bias: from_fn(|n| tuned(&tuning[RESPONSES + n]) as f32),
            shift: from_fn(|n| tuned(&tuning[RESPONSES + STATE + n]) as f32),
        })
    }

    pub fn damping_of(&self, channel: usize) -> [f32; 3] {
        self.damping[channel.min(1)]
    }
}

/// How much white noise a usual data step lets through: into differences down, across and along both diagonals, into
/// colour, and into luminance.
fn passed_noise(psf: &Psf, level: f64) -> [f64; 6] {
    const SIDE: usize = fitted::PATCH;
    let taps = psf.nonzero_taps().map(|tap| (tap.x, tap.y, tap.weight));
    let (waves, factor): ([f64; SIDE], _) =
        (from_fn(|n| roughness(n, SIDE)), (fitted::USUAL_SLOPE * level).exp());
    let mut sums = [0.0; 6];
    for (bin, gain) in transfer(taps, Size { width: SIDE, height: SIDE }).into_iter().enumerate() {
        let (x, y, power) = (bin % SIDE, bin / SIDE, gain.norm_sqr());
        let [flat, first, second] = fitted::USUAL_DAMPING;
        let damping = factor * (flat + (waves[x] + waves[y]) * (first + (waves[x] + waves[y]) * second));
        let [luminance, colour] =
            [damping, fitted::COLOUR_DAMPING * damping].map(|damping| power / (power + damping).powi(2));
        let differences = [y, x, y + x, SIDE + y - x].map(|n| 0.5 * waves[n % SIDE] * luminance);
        sums.iter_mut()
            .zip(differences.into_iter().chain([colour, luminance]))
            .for_each(|(sum, own)| *sum += own);
    }
    sums.map(|sum| sum.sqrt() / SIDE as f64 + 0.01)
}
