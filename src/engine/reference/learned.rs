//! The [learned steps](crate::model::learned) word for word.

use rustfft::num_complex::Complex64;

use crate::model::fit::NO_THRESHOLD;
use crate::model::fourier::roughness;
use crate::model::fourier::{transfer, transform};
use crate::model::geometry::Size;
use crate::model::learned::guidance::Guidance;
use crate::model::learned::tuning::Tuning;
use crate::model::learned::weights::{Taps, Weights};
use crate::model::learned::{Ground, STATE, extent, ground, unexplained};
use crate::model::periodic::Grid;
use crate::model::problem::Problem;

/// Takes the pilot's planes on the grid, in opponent colours, and returns them refined.
pub fn refine(problem: &Problem, guidance: &Guidance, pilot: &[f64]) -> Vec<f64> {
    let (grid, size) = (Grid::new(&problem.blur), extent(&problem.blur));
    let (Size { width, height }, area) = (grid.size, grid.size.area());
    let transfer = transfer(grid.point_spread(&problem.blur), grid.size);
    let blurred = |planes: &[f64]| filtered(planes, grid.size, |_, bin| transfer[bin]);
    let (left, ground) = (left_to_explain(problem, &grid, blurred(pilot)), ground(problem, guidance));
    let blocks = Size { width: size.width / 2, height: size.height / 2 };
    let (mut picture, mut state) = (pilot.to_vec(), Features::new(blocks, STATE, |_, _, _| 0.0));
    for (weights, tuning) in Weights::of(problem.channels()).iter().zip(Tuning::of(problem, guidance)) {
        let change = Vec::from_iter(picture.iter().zip(pilot).map(|(now, before)| now - before));
        let misfit = Vec::from_iter(left.iter().zip(blurred(&change)).map(|(left, taken)| left - taken));
        let pull = filtered(&misfit, grid.size, |channel, bin| {
            let rough = roughness(bin % width, width) + roughness(bin / width, height);
            let terms = tuning.damping_of(channel).into_iter().zip(0..);
            let damping: f64 = terms.map(|(factor, power)| f64::from(factor) * rough.powi(power)).sum();
            transfer[bin].conj() / (transfer[bin].norm_sqr() + damping)
        });
        // Channel 4p + 2y + x of a block is its pixel (x, y) in plane p.
        let place = |x: usize, y: usize, channel: usize| {
            channel / 4 * area + (2 * y + channel % 4 / 2) * width + 2 * x + channel % 2
        };
        let count = 4 * problem.channels();
        let inputs = Features::new(blocks, 2 * count, |x, y, channel| match channel.checked_sub(count) {
            Some(channel) => pull[place(x, y, channel)],
            None => {
                let near = |at: usize, len: usize| [at.saturating_sub(1), at, (at + 1).min(len - 1)];
                let around =
                    near(y, blocks.height).into_iter().flat_map(|y| near(x, blocks.width).map(|x| (x, y)));
                let pixels = around.flat_map(|(x, y)| (0..4).map(move |n| place(x, y, channel / 4 * 4 + n)));
                picture[place(x, y, channel)] - pixels.map(|at| picture[at]).sum::<f64>() / 36.0
            }
        });
        let more = step(weights, &tuning, &ground, &inputs, &mut state);
        for (at, value) in more.values.iter().enumerate() {
            picture[place(at / count % blocks.width, at / count / blocks.width, at % count)] += value;
        }
    }
    picture
}

fn left_to_explain(problem: &Problem, grid: &Grid, mut blurred: Vec<f64>) -> Vec<f64> {
    let (area, mut left) = (grid.size.area(), vec![0.0; blurred.len()]);
    problem.prior.chroma.rotate_back(&mut blurred);
    let planes = (0..left.len()).step_by(area);
    let seen = planes.flat_map(|start| grid.seen.rows(grid.size.width).flatten().map(move |at| start + at));
    for (sample, at) in seen.enumerate() {
        let fit = problem.weighting.as_ref();
        let (weight, threshold) = fit.map_or((1.0, NO_THRESHOLD), |fit| (fit.weights[sample], fit.threshold));
        let residual = blurred[at] - f64::from(problem.observed[sample]);
        left[at] = unexplained(residual as f32, weight, threshold).into();
    }
    problem.prior.chroma.rotate(&mut left);
    left
}

/// `gain` takes the plane and the bin.
fn filtered(planes: &[f64], size: Size, gain: impl Fn(usize, usize) -> Complex64) -> Vec<f64> {
    let each = planes.chunks_exact(size.area()).enumerate().flat_map(|(channel, plane)| {
        let bins = transform(plane.iter().map(Complex64::from).collect(), size).into_iter().enumerate();
        transform(bins.map(|(bin, value)| (gain(channel, bin) * value).conj()).collect(), size)
    });
    each.map(|value| value.re / size.area() as f64).collect()
}

/// The change to each block.
fn step(
    weights: &Weights,
    tuning: &Tuning,
    ground: &[Ground],
    inputs: &Features,
    h: &mut Features,
) -> Features {
    let (layers, ground) = (&weights.layers, |x: usize, y: usize| ground[y * inputs.size.width + x]);
    let a = inputs.through(&layers.analyse);
    let sizes = a.map(|x, y, n, a| (a.abs() * f64::from(tuning.scale[n] * ground(x, y).precision)).ln_1p());
    let mixed = sizes.through(&layers.mix);
    *h = h.map(|x, y, n, h| {
        let situation: f32 = ground(x, y).situation.iter().zip(weights.situate[n]).map(|(a, b)| a * b).sum();
        h + mixed.at(x, y)[n] + f64::from(tuning.bias[n] + situation)
    });
    let q = h.rectified().through(&layers.down);
    let deeper = q.rectified().through(&layers.first).rectified().through(&layers.second);
    let raised = q.map(|x, y, n, q| q + deeper.at(x, y)[n]).rectified().through(&layers.up);
    *h = h.map(|x, y, n, h| h + raised.at(x / 2, y / 2)[(2 * (y % 2) + x % 2) * STATE + n]);
    let blended = h.rectified().through(&layers.blend);
    *h = h.map(|x, y, n, h| h + blended.at(x, y)[n]);
    let gates = h.rectified().through(&layers.gate);
    a.map(|x, y, n, a| a / (1.0 + (-gates.at(x, y)[n] - f64::from(tuning.shift[n])).exp()))
        .through(&layers.rebuild)
}

struct Features {
    size: Size,
    channels: usize,
    values: Vec<f64>,
}

impl Features {
    fn new(size: Size, channels: usize, value: impl Fn(usize, usize, usize) -> f64) -> Self {
        let each = |at: usize| value(at / channels % size.width, at / channels / size.width, at % channels);
        Self { size, channels, values: (0..size.area() * channels).map(each).collect() }
    }

    fn at(&self, x: usize, y: usize) -> &[f64] {
        &self.values[(y * self.size.width + x) * self.channels..][..self.channels]
    }

    fn map(&self, change: impl Fn(usize, usize, usize, f64) -> f64) -> Self {
        Self::new(self.size, self.channels, |x, y, n| change(x, y, n, self.at(x, y)[n]))
    }

    fn rectified(&self) -> Self {
        self.map(|_, _, _, value| value.max(0.0))
    }

    fn through(&self, taps: &Taps) -> Self {
        let (step, inset) = (if taps.side == 2 { 2 } else { 1 }, taps.side / 3);
        let size = Size { width: self.size.width / step, height: self.size.height / step };
        Self::new(size, taps.outputs, |x, y, output| {
            let tap = |n: usize| {
                let (row, column) = (n / taps.side, n % taps.side);
                let x = (step * x + column).checked_sub(inset).filter(|&x| x < self.size.width)?;
                let y = (step * y + row).checked_sub(inset).filter(|&y| y < self.size.height)?;
                Some(
                    self.at(x, y)
                        .iter()
                        .zip(taps.at(output, row, column))
                        .map(|(a, &b)| a * f64::from(b))
                        .sum::<f64>(),
                )
            };
            (0..taps.side * taps.side).filter_map(tap).sum()
        })
    }
}
