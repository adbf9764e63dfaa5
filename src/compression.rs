//! What lossy compression has left in a picture's pixels, whatever file they came in last.

use std::f32::consts::{PI, TAU};

use crate::fitted::compression as fitted;
use crate::model::colour::luma_shares;
use crate::model::geometry::{Size, scattered};

const BLOCK: usize = 8;

/// So many blocks stand for a large picture.
const MOST_BLOCKS: usize = 1200;

/// The lowest frequencies of a block, the mean aside. A blurred picture has no others.
const WAVES: [[usize; 2]; 5] = [[1, 0], [0, 1], [1, 1], [2, 0], [0, 2]];

#[derive(Clone, Copy, Debug, Default)]
pub struct Compression {
    /// The error that a JPEG's quantisation stands for, or zero.
    pub noise: f64,
    /// How much rougher the picture is along the lines of some grid of blocks than elsewhere, as a logarithm.
    pub blockiness: f32,
}

/// The noise that a JPEG's steps at low frequencies stand for.
///
/// Quantisation wipes out the high frequencies, and with them the evidence of noise. What is left is the error at
/// the low ones, and about the noise of a good sensor.
pub fn noise_of_steps(steps: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = steps.len() as f64;
    noise_of_step(steps.sum::<f64>() / count)
}

/// The same from a whole table of steps, row by row.
pub fn jpeg_noise(table: &[f64; BLOCK * BLOCK]) -> f64 {
    noise_of_steps(WAVES.into_iter().map(|[u, v]| table[v * BLOCK + u]))
}

fn noise_of_step(step: f64) -> f64 {
    (fitted::NOISE_FOR_A_LEVEL * step / 255.0).hypot(fitted::SENSOR_NOISE)
}

impl Compression {
    /// Blocks with a pixel that is NaN or masked have no say. An empty mask marks none.
    pub fn of(samples: &[f32], mask: &[bool], Size { width, height }: Size) -> Self {
        let [across, down] = [width, height].map(|len| (len / BLOCK).saturating_sub(2));
        let (count, area) = (across * down, width * height);
        let shares = luma_shares(samples.len() / area);
        let luma = |at: usize| match mask.get(at) {
            Some(true) => f32::NAN,
            _ => shares.iter().zip(samples[at..].iter().step_by(area)).map(|(a, b)| a * b).sum(),
        };
        let corners: Vec<usize> = (0..count.min(MOST_BLOCKS))
            .map(|n| if count > MOST_BLOCKS { scattered(n, count) } else { n })
            .map(|block| BLOCK * (block / across * width + block % across))
            .collect();
        if corners.len() < fitted::LEAST_BLOCKS {
            return Self::default();
        }
        let [(left, upright), (top, level)] =
            [[1, width], [width, 1]].map(|steps| roughest_line(&corners, steps, &luma));
        let step_from =
            |offset: usize| step(corners.iter().map(|corner| waves(corner + offset, width, &luma)).collect());
        // A JPEG has every 8-bit level. The few values of lone photons would be multiples of some step by chance.
        let gaps = corners.iter().flat_map(|corner| (0..BLOCK).map(move |y| corner + y * (width + 1)));
        let is_fine =
            gaps.map(|at| 255.0 * (luma(at + 1) - luma(at)).abs()).any(|gap| gap > 0.0 && gap < 1.5);
        let step = is_fine.then(|| step_from(0).or_else(|| step_from(top * width + left))).flatten();
        Self { noise: step.map_or(0.0, noise_of_step), blockiness: upright.min(level) }
    }
}

/// Which of each block's eight lines starts with the most sudden step, and the logarithm of how much more sudden.
fn roughest_line(
    corners: &[usize],
    [along, aside]: [usize; 2],
    luma: &impl Fn(usize) -> f32,
) -> (usize, f32) {
    let mut sums = [f32::MIN_POSITIVE; BLOCK];
    for start in corners.iter().flat_map(|corner| [corner + 2 * aside, corner + 6 * aside]) {
        let line: [f32; BLOCK + 3] = std::array::from_fn(|at| luma(start + at * along));
        let jolts: [f32; BLOCK] =
            std::array::from_fn(|at| (line[at] - line[at + 3] + 3.0 * (line[at + 2] - line[at + 1])).abs());
        // Each line counts alike, so that edges do not decide.
        let total: f32 = jolts.iter().sum();
        if total.is_normal() {
            (0..BLOCK).for_each(|at| sums[(at + 2) % BLOCK] += jolts[at] / total);
        }
    }
    let roughest = (0..BLOCK).fold(0, |best, at| if sums[at] > sums[best] { at } else { best });
    (roughest, (BLOCK as f32 * sums[roughest] / sums.iter().sum::<f32>()).ln())
}

/// A block's cosine coefficients, in 8-bit levels.
fn waves(corner: usize, width: usize, luma: &impl Fn(usize) -> f32) -> [f32; WAVES.len()] {
    static COSINES: std::sync::LazyLock<[[f32; BLOCK]; 3]> = std::sync::LazyLock::new(|| {
        let scale = |wave: f32| if wave == 0.0 { 0.125f32.sqrt() } else { 0.5 };
        [0.0, 1.0, 2.0]
            .map(|wave| std::array::from_fn(|at| scale(wave) * (PI * wave * (at as f32 + 0.5) / 8.0).cos()))
    });
    let (cosines, mut sums) = (&*COSINES, [0.0; WAVES.len()]);
    for (x, y) in (0..BLOCK * BLOCK).map(|at| (at % BLOCK, at / BLOCK)) {
        let value = 255.0 * luma(corner + y * width + x);
        sums.iter_mut().zip(WAVES).for_each(|(sum, [u, v])| *sum += value * cosines[u][x] * cosines[v][y]);
    }
    sums
}

/// The mean step, if several waves take only multiples of similar steps.
fn step(blocks: Vec<[f32; WAVES.len()]>) -> Option<f64> {
    const PARTS: f32 = 4.0;
    let step_of = |wave: usize| {
        let mut counts = [0.0f32; 512];
        for size in
            blocks.iter().map(|block| (PARTS * block[wave].abs()).round()).filter(|size| *size < 512.0)
        {
            counts[size as usize] += 1.0;
        }
        let sizes = || {
            counts
                .iter()
                .zip(0..)
                .filter(|(count, _)| **count > 0.0)
                .map(|(count, at)| (count, at as f32 / PARTS))
        };
        let agreement = |step: f32| {
            let (mut sum, mut by_multiple) = (0.0, [0.0; 65]);
            // Zero is a multiple of any step.
            for (count, size) in sizes().filter(|(_, size)| *size > 0.5 * step) {
                sum += count * (TAU * size / step).cos();
                by_multiple[(size / step).round() as usize] += count;
            }
            let total: f32 = by_multiple.iter().sum();
            let is_spread = by_multiple.iter().all(|&count| count <= fitted::MOST_ALIKE * total);
            if is_spread { (sum - fitted::CHANCE * total.sqrt()) / (total + 1.0) } else { 0.0 }
        };
        let best =
            (2..=40).map(|step| (agreement(step as f32), f64::from(step))).max_by(|a, b| a.0.total_cmp(&b.0));
        best.filter(|(agreement, _)| *agreement > fitted::AGREEMENT).map(|(_, step)| step)
    };
    let steps: Vec<f64> = (0..WAVES.len()).filter_map(step_of).collect();
    let mean = steps.iter().sum::<f64>() / steps.len() as f64;
    (steps.len() >= 2 && steps.iter().all(|step| (0.6 * mean..1.5 * mean).contains(step))).then_some(mean)
}
