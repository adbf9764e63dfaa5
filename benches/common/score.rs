//! Scoring results whose position is not known exactly: a search cannot know where a kernel is centred.

use std::f32::consts::PI;

use nfb_gpu::Image;

/// The original, moved to where a result has put it. Moving the result would smooth its grain away.
pub struct Original {
    /// Without a margin, channel after channel.
    rows: Vec<Vec<f32>>,
    margin: usize,
}

/// How far the filter that moves it reaches.
const LOBES: isize = 3;

fn squared_error(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a.clamp(0.0, 1.0) - b.clamp(0.0, 1.0)).powi(2)).sum::<f32>().into()
}

impl Original {
    /// It moves by so many pixels at most.
    pub fn under(result: &Image, sharp: &Image, reach: isize) -> Self {
        let (width, height, margin) = (sharp.width(), sharp.height(), (reach + LOBES + 1) as usize);
        let row = |image: &'_ Image, channel: usize, y: usize, [right, down]: [isize; 2]| {
            let start =
                ((channel * height + y) * width + margin).wrapping_add_signed(down * width as isize + right);
            image.samples()[start..][..width - 2 * margin].to_vec()
        };
        let (middle, step) = (sharp.channels() / 2, height / 40 + 1);
        let error = |shift: [isize; 2], step: usize| {
            let each =
                |y: usize| squared_error(&row(result, middle, y, [0; 2]), &row(sharp, middle, y, shift));
            (margin..height - margin).step_by(step).map(each).sum::<f64>()
        };
        let shifts = (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| [x, y]));
        let [x, y] = shifts
            .map(|shift| (error(shift, step), shift))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or([0; 2], |best| best.1);
        let [across, down] = [[1, 0], [0, 1]].map(|[right, below]| {
            let [before, here, after] =
                [-1, 0, 1].map(|steps| error([x + steps * right, y + steps * below], 1));
            lanczos(
                (0.5 * (before - after) / (before - 2.0 * here + after).max(1e-30)).clamp(-0.5, 0.5) as f32
            )
        });
        let moved = |(channel, line): (usize, usize)| {
            let mut sums = vec![0.0; width - 2 * margin + 2 * LOBES as usize];
            for (below, weight) in (-LOBES..).zip(&down) {
                let start = ((channel * height + line) * width + margin)
                    .wrapping_add_signed((y + below) * width as isize + x - LOBES);
                sums.iter_mut()
                    .zip(&sharp.samples()[start..])
                    .for_each(|(sum, value)| *sum += weight * value.clamp(0.0, 1.0));
            }
            sums.windows(across.len())
                .map(|near| near.iter().zip(&across).map(|(a, b)| a * b).sum())
                .collect()
        };
        let lines = (0..sharp.channels())
            .flat_map(|channel| (margin..height - margin).map(move |line| (channel, line)));
        Self { rows: lines.map(moved).collect(), margin }
    }

    /// Laid out as the result is, with NaN in the margin.
    pub fn samples(&self, result: &Image) -> Vec<f32> {
        let (width, height, mut rows) = (result.width(), result.height(), self.rows.iter());
        let mut samples = vec![f32::NAN; result.samples().len()];
        for plane in samples.chunks_exact_mut(width * height) {
            let inner = plane.chunks_exact_mut(width).skip(self.margin).take(height - 2 * self.margin);
            inner.zip(&mut rows).for_each(|(row, own)| row[self.margin..][..own.len()].copy_from_slice(own));
        }
        samples
    }

    /// The mean squared error of each block of 16×16 pixels, as a screen shows the two, and its share of the area.
    fn errors(&self, result: &Image) -> Vec<[f64; 2]> {
        const BLOCK: usize = 16;
        let (height, across) = (result.height() - 2 * self.margin, self.rows[0].len().div_ceil(BLOCK));
        let inner = result
            .planes()
            .flat_map(|plane| plane.chunks_exact(result.width()).skip(self.margin).take(height).enumerate());
        let mut blocks = vec![[0.0; 2]; across * height.div_ceil(BLOCK)];
        for ((y, row), sharp) in inner.zip(&self.rows) {
            let pieces = row[self.margin..].chunks(BLOCK).zip(sharp.chunks(BLOCK));
            for ([sum, count], (own, sharp)) in blocks[y / BLOCK * across..].iter_mut().zip(pieces) {
                (*sum, *count) = (*sum + squared_error(own, sharp), *count + sharp.len() as f64);
            }
        }
        blocks
            .into_iter()
            .map(|[sum, count]| [sum / count, count / (self.rows.len() * self.rows[0].len()) as f64])
            .collect()
    }

    /// The PSNR in dB.
    pub fn score(&self, result: &Image) -> f64 {
        -10.0 * (self.errors(result).iter().map(|[error, share]| error * share).sum::<f64>() + 1e-10).log10()
    }

    /// Halfway between that and the mean PSNR of the blocks, in which an error under one 8-bit level is not seen. A few
    /// lamps decide a night shot's PSNR, whereas the eye sees speckle and ripples wherever they are.
    pub fn look(&self, result: &Image) -> f64 {
        let each = |[error, share]: &[f64; 2]| -10.0 * share * (error + 255f64.powi(-2)).log10();
        self.score(result).midpoint(self.errors(result).iter().map(each).sum())
    }
}

/// Lanczos' weights for a sample this far from the middle one.
fn lanczos(offset: f32) -> Vec<f32> {
    let sinc = |at: f32| if at == 0.0 { 1.0 } else { (PI * at).sin() / (PI * at) };
    let weights = || {
        (-LOBES..=LOBES)
            .map(|at| at as f32 - offset)
            .map(|at| sinc(at) * sinc((at / LOBES as f32).clamp(-1.0, 1.0)))
    };
    weights().map(|weight| weight / weights().sum::<f32>()).collect()
}
