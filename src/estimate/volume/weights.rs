//! The roughness's weight, from the linear filter that would restore a sample of the counts best.
//!
//! That filter is `r/(r + α)` on the counts, with `r = |T|²/(E L²)` and `E` the sum of the PSF's squares. `α` minimises
//! Mallows' estimate of its error. Where the result is `h` high the roughness acts as that filter does if `μ` is about
//! `αEh`. A scene of points wants less, and shows itself by how much the filter's result gains in height.

use std::f32::consts::{LN_2, PI};

use fearless_simd::Level;
use rayon::prelude::*;

use super::counting::Counting;
use crate::fitted::counted::{self as fitted, Rule};
use crate::model::logarithm::log;
use crate::model::periodic::{blended, continued, shares_of_gap};
use crate::model::volume::block::{Block, Extent};
use crate::model::volume::problem::cropped;
use crate::model::volume::terms::Weights;
use crate::simd::fft::complex::{LANES, Pair, Vector};
use crate::simd::fft::volume::VolumeFft;
use crate::simd::field::Field;
use crate::simd::lanes::widely;

/// `r` is sorted into so many bins for each octave, with 1 in the middle one.
const BINS_IN_OCTAVE: f32 = 4.0;
const BINS: usize = 240;
/// The bins whose `r` is tried as `α`.
const CANDIDATES: std::ops::Range<usize> = 60..210;

/// A standard deviation, in working values.
#[derive(Clone, Copy, Debug)]
pub enum Noise {
    Known(f64),
    /// By the user, who may overstate it for a smoother result.
    Given(f64),
    /// It is measured where the blur leaves least of the scene.
    AtLeast(f64),
}

pub struct Sample {
    /// Above the background.
    light: Block,
    mean_count: f64,
    counting: Counting,
    fft: VolumeFft,
}

/// The frequencies of a spectrum, eight at a time.
struct Frequencies {
    /// `L²`.
    bends: Vec<Vector>,
    transfer: Field,
    energy: f32,
}

impl Sample {
    /// From working values, one plane of background in counts, and the pixels and planes of a margin.
    pub fn new(mut values: Block, counting: Counting, background: Vec<f32>, margin: [usize; 2]) -> Self {
        values.values.iter_mut().for_each(|value| *value = counting.count(*value));
        let mean_count = values.sum() / values.extent.count() as f64;
        for plane in values.values.chunks_exact_mut(background.len()) {
            plane.iter_mut().zip(&background).for_each(|(count, background)| *count -= background);
        }
        Self {
            fft: VolumeFft::new(Level::new(), values.extent.grid(margin)),
            light: values,
            mean_count,
            counting,
        }
    }

    pub fn weights(
        &self,
        psf: &Block,
        deep_share: f32,
        has_haze: bool,
        noise: Noise,
        strength: f64,
        rule: &Rule,
    ) -> Weights {
        let frequencies = self.frequencies(psf, deep_share);
        let [alpha, variance, measured] = self.balance(&frequencies, noise);
        let [height, blurred_height] = self.heights(&frequencies, alpha as f32);
        let (energy, sharpening) = (f64::from(frequencies.energy), (height / blurred_height).max(1.0));
        let factor = rule.factor * alpha.powf(rule.balance_power) * sharpening.powf(rule.sharpening_power);
        // Bright stars would call for so little that the sky's noise became stars too.
        let (deviation, mean) = (variance.sqrt(), self.mean_count.max(1e-6));
        let scale = if matches!(noise, Noise::Given(_)) { deviation.min(measured.sqrt()) } else { deviation };
        let glare = (height / (fitted::GLARING * scale)).min(1.0);
        let least = rule.least * glare * deviation / (mean * energy.sqrt());
        let (roughness, usual) = (
            strength * (factor * energy * height).max(least),
            height.min(rule.most_height * scale).max(fitted::LEAST_HEIGHT),
        );
        Weights {
            roughness: roughness as f32,
            softening: (rule.softening * usual) as f32,
            deep_share,
            haze_variance: if has_haze { fitted::HAZE_VARIANCE } else { 0.0 },
            fit_penalty: (rule.fit_penalty * mean.powf(rule.fit_penalty_power)) as f32,
            floor_penalty: (rule.floor_penalty * energy) as f32,
            roughness_penalty: (rule.roughness_penalty * roughness / usual
                * sharpening.powf(rule.roughness_penalty_power)) as f32,
            relaxation: fitted::RELAXATION,
        }
    }

    fn frequencies(&self, psf: &Block, deep_share: f32) -> Frequencies {
        let (psf, gains) = (psf.within(self.fft.grid).normalised(), self.fft.by_axis(|gain| gain));
        let mut bends = Vec::with_capacity(self.fft.spectrum_len() / (2 * LANES));
        for (across, down) in
            gains.across.iter().flat_map(|across| gains.down.iter().map(move |down| (across, down)))
        {
            for deep in &gains.deep {
                let mut own = *across;
                own.iter_mut().for_each(|gain| *gain = (*gain + down + deep_share * deep).powi(2));
                bends.push(own);
            }
        }
        Frequencies {
            bends,
            transfer: self.fft.forward(psf.around_origin(self.fft.grid)),
            energy: psf.energy() as f32,
        }
    }

    /// `α`, and the noise's variance as it is taken to be, and as measured.
    fn balance(&self, Frequencies { bends, transfer, energy }: &Frequencies, noise: Noise) -> [f64; 3] {
        let ((windowed, window_energy), grid) = (self.windowed(), self.fft.grid);
        let (spectrum, group) = (self.fft.forward(windowed), grid.size.height * grid.depth);
        let groups = spectrum
            .pairs()
            .par_chunks(group)
            .zip(transfer.pairs().par_chunks(group))
            .zip(bends.par_chunks(group));
        let tally = |index: usize, counts: &[Pair], transfer: &[Pair], bends: &[Vector]| {
            let (mut bins, lanes) =
                (vec![[0.0; 2]; BINS], LANES.min(grid.size.width / 2 + 1 - index * LANES));
            widely(
                #[inline(always)]
                || {
                    for ((counts, transfer), bends) in counts.iter().zip(transfer).zip(bends) {
                        let [mut logs, mut places] = [[0.0; LANES]; 2];
                        for lane in 0..LANES {
                            let ratio = power(transfer, lane) / (energy * bends[lane] + 1e-20);
                            places[lane] =
                                BINS_IN_OCTAVE / LN_2 * log(ratio + 1e-20) + 0.5 * (BINS + 1) as f32;
                            logs[lane] = log(power(counts, lane) + 1e-30);
                        }
                        for lane in 0..lanes {
                            let [count, sum] = &mut bins[(places[lane] as usize).min(BINS - 1)];
                            (*count, *sum) = (*count + 1.0, *sum + f64::from(logs[lane]));
                        }
                    }
                },
            );
            bins
        };
        let tallies: Vec<Vec<[f64; 2]>> = groups
            .enumerate()
            .map(|(index, ((counts, transfer), bends))| tally(index, counts, transfer, bends))
            .collect();
        // Geometric means, as the haze puts a few huge values where the blur passes nothing. Euler's constant corrects them.
        let bins = Vec::from_iter((0..BINS).map(|bin| {
            let [count, sum] = [0, 1].map(|part| tallies.iter().map(|own| own[bin][part]).sum::<f64>());
            (count, count * (sum / count.max(1.0) + std::f64::consts::EULER_GAMMA).exp() / window_energy)
        }));

        let total = bins.iter().map(|(count, _)| count).sum::<f64>();
        let (quiet_count, quiet_power) = bins.iter().fold((0.0, 0.0), |(count, power), own| {
            if count < fitted::QUIET_SHARE * total { (count + own.0, power + own.1) } else { (count, power) }
        });
        let in_counts = |deviation: f64| (deviation / f64::from(self.counting.level)).powi(2);
        let variance = match noise {
            Noise::Known(deviation) | Noise::Given(deviation) => in_counts(deviation),
            Noise::AtLeast(deviation) => in_counts(deviation).max(quiet_power / quiet_count),
        };
        let ratio = |bin: usize| ((bin as f64 - 0.5 * BINS as f64) / f64::from(BINS_IN_OCTAVE)).exp2();
        let risk = |alpha: f64| {
            let each = bins.iter().enumerate().map(|(bin, (count, power))| {
                let passed = ratio(bin) / (ratio(bin) + alpha);
                (1.0 - passed).powi(2) * power + 2.0 * variance * passed * count
            });
            each.sum::<f64>()
        };
        let risks = CANDIDATES.map(ratio).map(|alpha| (risk(alpha), alpha));
        [
            risks.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |(_, alpha)| alpha),
            variance,
            quiet_power / quiet_count,
        ]
    }

    /// The light less its mean on the grid, under Tukey's window, and that window's energy.
    fn windowed(&self) -> (Vec<f32>, f64) {
        let Block { extent, .. } = self.light;
        let windows = extent.sides().map(|len| {
            let from_end = |at: usize| (at + 1).min(len - at) as f32 / (len + 1) as f32;
            Vec::from_iter((0..len).map(|at| (2.0 * PI * from_end(at).min(0.25)).sin().powi(2)))
        });
        let (mean, grid) = ((self.light.sum() / extent.count() as f64) as f32, self.fft.grid);
        let mut values = vec![0.0; grid.count()];
        for (index, row) in self.light.values.chunks_exact(extent.size.width).enumerate() {
            let (y, z) = (index % extent.size.height, index / extent.size.height);
            let (factor, line) =
                (windows[1][y] * windows[2][z], &mut values[(z * grid.size.height + y) * grid.size.width..]);
            line.iter_mut()
                .zip(row.iter().zip(&windows[0]))
                .for_each(|(own, (light, window))| *own = (light - mean) * window * factor);
        }
        let energy = |window: &Vec<f32>| window.iter().map(|&weight| f64::from(weight).powi(2)).sum::<f64>();
        (values, windows.iter().map(energy).product())
    }

    /// The typical height of the filter's result, and of that result blurred again.
    fn heights(&self, Frequencies { bends, transfer, energy }: &Frequencies, alpha: f32) -> [f64; 2] {
        let (seen, grid) = (self.light.extent, self.fft.grid);
        let mut values =
            Vec::from_iter(self.light.planes().flat_map(|plane| continued(plane, seen.size, grid.size)));
        let [first, last] =
            [0, seen.depth - 1].map(|z| values[z * grid.size.area()..][..grid.size.area()].to_vec());
        shares_of_gap(seen.depth, grid.depth).for_each(|share| values.extend(blended(&last, &first, share)));

        let mut spectrum = self.fft.forward(values);
        [false, true].map(|is_blurred_again| {
            let bins = spectrum.pairs_mut().par_chunks_mut(1 << 12).zip(transfer.pairs().par_chunks(1 << 12));
            bins.zip(bends.par_chunks(1 << 12)).for_each(|((bins, transfer), bends)| {
                for ((bin, transfer), bends) in bins.iter_mut().zip(transfer).zip(bends) {
                    for lane in 0..LANES {
                        let scale = (power(transfer, lane)
                            + energy * (alpha * bends[lane] + fitted::DAMPING))
                            .recip();
                        let [on_re, on_im] = if is_blurred_again { [1.0; 2] } else { [scale, -scale] };
                        let (a, b, c, d) = (
                            bin[0][lane],
                            bin[1][lane],
                            on_re * transfer[0][lane],
                            on_im * transfer[1][lane],
                        );
                        (bin[0][lane], bin[1][lane]) = (a * c - b * d, a * d + b * c);
                    }
                }
            });
            typical_height(Block {
                extent: seen,
                values: cropped(self.fft.inverse(spectrum.pairs()), grid, seen),
            })
        })
    }
}

#[inline(always)]
fn power([re, im]: &Pair, lane: usize) -> f32 {
    re[lane] * re[lane] + im[lane] * im[lane]
}

/// The mean of what is above zero, weighted by itself. A linear filter rings at the faces, so they are left out.
fn typical_height(block: Block) -> f64 {
    let inner = block.extent.sides().map(|len| len - 2 * (len / 12).min(4));
    let mut block = block.within(Extent::new(inner));
    block.values.iter_mut().for_each(|value| *value = value.max(0.0));
    (block.energy() / block.sum().max(f64::MIN_POSITIVE)).max(fitted::LEAST_HEIGHT)
}
