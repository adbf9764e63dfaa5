//! The [method for counted light](crate::model::volume) word for word, with the Laplacian applied through the FFT.

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use crate::engine::step::Sums;
use crate::model::fourier::roughness;
use crate::model::fourier::transform;
use crate::model::problem::{narrow, widen};
use crate::model::volume::block::Extent;
use crate::model::volume::problem::{Problem, Sheet, Solution, cropped};
use crate::model::volume::terms::{UNSEEN, Weights};

pub struct VolumeSolver {
    seen: Extent,
    grid: Extent,
    weights: Weights,
    counts: Vec<f32>,
    background: Vec<f32>,
    transfer: Vec<Complex64>,
    /// Those of `Tx`, `x` and `Lx`.
    states: [Vec<f64>; 3],
    x: Vec<f64>,
}

impl VolumeSolver {
    pub fn new(problem: &Problem) -> Self {
        let (&Problem { seen, grid, weights, .. }, Sheet { mut counts, start }) =
            (problem, problem.gathered());
        counts.resize(grid.count(), UNSEEN);
        Self {
            seen,
            grid,
            weights,
            counts,
            background: problem.background_on_grid().repeat(grid.depth),
            transfer: forward(
                problem.psf.around_origin(grid).into_iter().map(|tap| f64::from(tap).into()),
                grid,
            ),
            states: [widen(&start), widen(&start), vec![0.0; grid.count()]],
            x: widen(&start),
        }
    }

    fn proxes(&self) -> [Vec<f64>; 3] {
        let [blurred, picture, bend] = &self.states;
        let fitted =
            |i: usize| fit_prox(&self.weights, blurred[i], self.counts[i], self.background[i].into());
        let (z_x, z_v) = picture.iter().zip(bend).map(|(&x, &v)| roughness_prox(&self.weights, x, v)).unzip();
        [(0..blurred.len()).map(fitted).collect(), z_x, z_v]
    }

    pub fn advance(&mut self) -> Sums {
        let (z, grid, weights) = (self.proxes(), self.grid, self.weights);
        let [rho_d, rho_x, rho_v] =
            [weights.fit_penalty, weights.floor_penalty, weights.roughness_penalty].map(f64::from);
        let [blurred, picture, bend] = [0, 1, 2].map(|term| {
            forward(z[term].iter().zip(&self.states[term]).map(|(z, s)| (2.0 * z - s).into()), grid)
        });
        let solved = |k: usize| {
            let [width, height, depth] = grid.sides();
            let [across, down, deep] =
                [(k % width, width), (k / width % height, height), (k / width / height, depth)]
                    .map(|(frequency, len)| roughness(frequency, len));
            let laplacian = -(across + down + f64::from(weights.deep_share) * deep);
            let haze = f64::from(weights.haze_share(across as f32) * weights.haze_share(down as f32));
            let (haze, t) = (if deep > 0.0 { haze } else { 0.0 }, self.transfer[k]);
            let x = (rho_d * (1.0 - haze) * t.conj() * blurred[k]
                + rho_x * picture[k]
                + rho_v * laplacian * bend[k])
                / (rho_d * (1.0 - haze) * t.norm_sqr() + rho_x + rho_v * laplacian * laplacian);
            [(1.0 - haze) * t * x + haze * blurred[k], x, laplacian * x]
        };
        let (spectra, mut sums) = (Vec::from_iter((0..grid.count()).map(solved)), Sums::default());
        for (term, (state, z)) in self.states.iter_mut().zip(z).enumerate() {
            let conjugate = forward(spectra.iter().map(|bin| bin[term].conj()), grid);
            let values = Vec::from_iter(conjugate.into_iter().map(|value| value.re / grid.count() as f64));
            let changes =
                Vec::from_iter(values.iter().zip(z).map(|(kx, z)| f64::from(weights.relaxation) * (kx - z)));
            state.iter_mut().zip(&changes).for_each(|(state, change)| *state += change);
            if term == 1 {
                [sums.primal_change, sums.primal_norm] =
                    [&changes, &values].map(|own| own.iter().map(|x| x * x).sum());
                self.x = values;
            }
        }
        sums
    }

    pub fn solution(&self) -> Solution {
        let [blurred, picture, bend] = self.proxes();
        let cost = |i: usize| {
            let (light, count) =
                (blurred[i] + f64::from(self.background[i]), f64::from(self.counts[i].abs()));
            let fit = match self.counts[i] {
                UNSEEN => 0.0,
                signed if signed < 0.0 && light > count => 0.0,
                0.0 => light,
                _ => light - count - count * (light / count).ln(),
            };
            fit + f64::from(self.weights.roughness) * bend[i].powi(2)
                / (picture[i] + f64::from(self.weights.softening))
        };
        Solution {
            picture: cropped(narrow(&self.x), self.grid, self.seen),
            objective: (0..self.x.len()).map(cost).sum(),
        }
    }
}

fn forward(values: impl Iterator<Item = Complex64>, grid: Extent) -> Vec<Complex64> {
    let (values, area) = (Vec::from_iter(values), grid.size.area());
    let mut bins =
        Vec::from_iter(values.chunks_exact(area).flat_map(|plane| transform(plane.to_vec(), grid.size)));
    let deep = FftPlanner::new().plan_fft_forward(grid.depth);
    for first in 0..area {
        let mut line = Vec::from_iter(bins[first..].iter().step_by(area).copied());
        deep.process(&mut line);
        bins[first..].iter_mut().step_by(area).zip(line).for_each(|(bin, value)| *bin = value);
    }
    bins
}

/// The positive root of `ρ(y − s)y + y − d`, for the light `y`.
fn fit_prox(weights: &Weights, state: f64, count: f32, background: f64) -> f64 {
    let (rho, light, seen) = (f64::from(weights.fit_penalty), state + background, f64::from(count.abs()));
    if count == UNSEEN || (count < 0.0 && light >= seen) {
        return state;
    }
    (rho * light - 1.0 + ((rho * light - 1.0).powi(2) + 4.0 * rho * seen).sqrt()) / (2.0 * rho) - background
}

/// For any `x` the best `v` has a closed form, and what is left is convex, so bisection finds where its slope is zero.
fn roughness_prox(weights: &Weights, picture: f64, bend: f64) -> (f64, f64) {
    let [mu, epsilon, rho_x, rho_v] =
        [weights.roughness, weights.softening, weights.floor_penalty, weights.roughness_penalty]
            .map(f64::from);
    let best_bend = |x: f64| rho_v * bend / (rho_v + 2.0 * mu / (x + epsilon));
    let slope = |x: f64| rho_x * (x - picture) - mu * (best_bend(x) / (x + epsilon)).powi(2);
    let mut ends = [0.0, (-slope(0.0) / rho_x).max(0.0)];
    while ends[1] - ends[0] > 1e-12 * (ends[1] + epsilon) {
        let middle = ends[0].midpoint(ends[1]);
        ends[usize::from(slope(middle) > 0.0)] = middle;
    }
    (ends[0], best_bend(ends[0]))
}
