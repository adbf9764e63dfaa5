//! Douglas–Rachford word for word, with every filter applied through the FFT.

use rustfft::num_complex::Complex64;

use crate::engine::douglas_rachford::{DATA, Penalties, SMOOTHNESS, primal_dual};
use crate::model::filters::{Filter, IDENTITY};
use crate::model::fit::NO_THRESHOLD;
use crate::model::fourier::{transfer, transform};
use crate::model::geometry::Size;
use crate::model::learned::guidance::Guidance;
use crate::model::periodic::{Grid, for_each_mirror_set};
use crate::model::problem::{PrimalDual, Problem, Smoothness, narrow, widen};

enum Function {
    Fit,
    Bounds,
    Smoothness(Smoothness),
}

struct Term {
    /// One for each filter.
    transfers: Vec<Vec<Complex64>>,
    function: Function,
    penalty: f64,
    /// A plane for each channel of each filter in turn.
    s: Vec<f64>,
    z: Vec<f64>,
}

impl Term {
    fn gain(&self, problem: &Problem, channel: usize) -> f64 {
        if let Function::Smoothness(_) = self.function { problem.prior.chroma.gain(channel) } else { 1.0 }
    }

    fn take_prox(&mut self, problem: &Problem, grid: &Grid) {
        let (z, chroma) = (&mut self.z, problem.prior.chroma);
        z.clone_from(&self.s);
        if let Function::Smoothness(term) = &self.function {
            return shrink(term, grid, self.penalty, z);
        }
        chroma.rotate_back(z);
        if let Function::Fit = self.function {
            fit_data(problem, grid, self.penalty, z)
        } else {
            keep_bounds(problem, grid, z)
        }
        chroma.rotate(z);
    }
}

pub struct DouglasRachford {
    problem: Problem,
    grid: Grid,
    penalties: Penalties,
    terms: Vec<Term>,
    x: Vec<f64>,
}

impl DouglasRachford {
    pub fn new(problem: &Problem, penalties: Penalties) -> Self {
        let grid = Grid::new(&problem.blur);
        let mut start = widen(&grid.wrap(problem));
        problem.prior.chroma.rotate(&mut start);
        let bank =
            |filters: &[Filter]| filters.iter().map(|filter| filter_transfer(filter, grid.size)).collect();
        let term = |transfers, function, penalty, s| Term { transfers, function, penalty, s, z: Vec::new() };
        let blur = vec![transfer(grid.point_spread(&problem.blur), grid.size)];
        let mut terms = vec![
            term(blur, Function::Fit, penalties.data, start.clone()),
            term(bank(&IDENTITY), Function::Bounds, penalties.bounds, start.clone()),
        ];
        for (smoothness, penalty) in penalties.smoothness(&problem.prior) {
            let zeros = vec![0.0; smoothness.filters.len() * start.len()];
            terms.push(term(bank(smoothness.filters), Function::Smoothness(smoothness), penalty, zeros));
        }
        terms.iter_mut().for_each(|term| term.take_prox(problem, &grid));
        Self { problem: problem.clone(), grid, penalties, terms, x: vec![0.0; start.len()] }
    }

    pub fn advance(&mut self, next_data_penalty: f64) {
        let (size, area, len) = (self.grid.size, self.grid.size.area(), self.x.len());
        for (channel, start) in (0..len).step_by(area).enumerate() {
            let (mut pull, mut metric) = (vec![Complex64::ZERO; area], vec![0.0; area]);
            for term in &self.terms {
                let gain = term.gain(&self.problem, channel);
                for (transfer, at) in term.transfers.iter().zip((start..).step_by(len)) {
                    let reflected = (at..at + area).map(|i| (2.0 * term.z[i] - term.s[i]).into()).collect();
                    for (k, bin) in transform(reflected, size).into_iter().enumerate() {
                        pull[k] += term.penalty * gain * transfer[k].conj() * bin;
                        metric[k] += term.penalty * (gain * transfer[k]).norm_sqr();
                    }
                }
            }
            let filtered = |gain: &dyn Fn(usize) -> Complex64| {
                let conjugate = (0..area).map(|k| (gain(k) * pull[k] / metric[k]).conj()).collect();
                transform(conjugate, size).into_iter().map(move |value| value.re / area as f64)
            };
            self.x.splice(start..start + area, filtered(&|_| Complex64::ONE));
            for term in &mut self.terms {
                let gain = term.gain(&self.problem, channel);
                for (transfer, at) in term.transfers.iter().zip((start..).step_by(len)) {
                    for (i, kx) in (at..).zip(filtered(&|k| gain * transfer[k])) {
                        term.s[i] += self.penalties.relaxation * (kx - term.z[i]);
                    }
                }
            }
        }
        self.terms.iter_mut().for_each(|term| term.take_prox(&self.problem, &self.grid));
        let Term { penalty, s, z, .. } = &mut self.terms[DATA];
        s.iter_mut().zip(z).for_each(|(s, z)| *s = *z + (*s - *z) * *penalty / next_data_penalty);
        *penalty = next_data_penalty;
    }

    /// On the frame.
    pub fn picture(&self) -> Vec<f64> {
        let mut picture = self.grid.frame.crop(&self.x, self.grid.size, |value| value);
        self.problem.prior.chroma.rotate_back(&mut picture);
        picture
    }

    pub fn refined(mut self, problem: &Problem, guidance: &Guidance) -> Vec<f64> {
        self.x = super::learned::refine(problem, guidance, &self.x);
        self.picture()
    }

    pub fn primal_dual(&self) -> PrimalDual {
        let states = self.terms[SMOOTHNESS..].iter().flat_map(|term| term.s.iter().zip(&term.z));
        let stored = states.map(|(s, z)| (s - self.penalties.relaxation * z) as f32).collect();
        let [picture, stored] = [narrow(&self.x), stored].map(|planes| self.grid.cropped(planes));
        primal_dual(self.grid.frame.size(), &self.problem.prior, &self.penalties, picture, stored)
    }
}

fn filter_transfer(filter: &Filter, size: Size) -> Vec<Complex64> {
    let (stencil, Size { width, height }) = (filter.stencil(), size);
    let tap =
        |n: usize| ((width + 1 - n % 3) % width, (height + 1 - n / 3) % height, stencil[n / 3][n % 3].into());
    transfer((0..9).map(tap), size)
}

/// Moves to the weighted mean with `b`, but no further than the threshold's slope pushes.
fn fit_data(problem: &Problem, grid: &Grid, penalty: f64, s: &mut [f64]) {
    let area = grid.size.area();
    let seen = (0..s.len())
        .step_by(area)
        .flat_map(|start| grid.seen.rows(grid.size.width).flatten().map(move |i| start + i));
    for (sample, i) in seen.enumerate() {
        let (weight, threshold) = problem
            .weighting
            .as_ref()
            .map_or((1.0, NO_THRESHOLD), |fit| (fit.weights[sample], fit.threshold));
        let (b, w) = (f64::from(problem.observed[sample]), f64::from(weight.abs()));
        let reach = f64::from(threshold) * w.sqrt() / penalty;
        if weight >= 0.0 || s[i] < b {
            s[i] = ((w * b + penalty * s[i]) / (w + penalty)).clamp(s[i] - reach, s[i] + reach);
        }
    }
}

fn keep_bounds(problem: &Problem, grid: &Grid, s: &mut [f64]) {
    for plane in s.chunks_exact_mut(grid.size.area()) {
        for_each_mirror_set(&problem.blur, |set| {
            let places = || set.iter().map(|[x, y]| y * grid.size.width + x);
            let mean = places().map(|i| plane[i]).sum::<f64>() / set.len() as f64;
            places().for_each(|i| plane[i] = mean);
        });
    }
    s.iter_mut()
        .zip(grid.floors(problem).unwrap_or_default())
        .for_each(|(value, floor)| *value = value.max(floor.into()));
    s.iter_mut().for_each(|value| *value = value.clamp(problem.prior.floor, problem.prior.ceiling));
}

/// By Moreau's identity: subtracts the projection onto the dual ball.
fn shrink(term: &Smoothness, grid: &Grid, penalty: f64, s: &mut [f64]) {
    let (area, mut excess) = (grid.size.area(), vec![0.0; s.len()]);
    for start in (0..s.len()).step_by(area) {
        let counted = term.filters[start * term.filters.len() / s.len()].counted(&grid.frame);
        counted.rows(grid.size.width).flatten().for_each(|i| excess[start + i] = s[start + i]);
    }
    term.norm.project(&mut excess, grid.size, term.weight / penalty);
    s.iter_mut().zip(excess).for_each(|(s, excess)| *s -= excess);
}
