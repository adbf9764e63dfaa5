//! Douglas–Rachford word for word, with every filter applied through the FFT.

use rustfft::num_complex::Complex64;

use crate::engine::douglas_rachford::{Penalties, primal_dual};
use crate::model::fourier::transform;
use crate::model::geometry::{Region, Size};
use crate::model::periodic::{Filter, GRADIENT, Grid, IDENTITY, for_each_mirror_set};
use crate::model::problem::{PrimalDual, Problem, narrow, widen};

/// Places in the list of terms.
const VARIATION: usize = 0;
const DATA: usize = 1;

/// Turns `s` into the prox of `g/ρ` at `s`, given `ρ`.
type Prox = fn(&Problem, &Grid, f64, &mut [f64]);

struct Term {
    /// One for each filter.
    transfers: Vec<Vec<Complex64>>,
    penalty: f64,
    prox: Prox,
    /// A plane for each channel of each filter in turn.
    s: Vec<f64>,
    z: Vec<f64>,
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
        let start = widen(&grid.wrap(problem));
        let bank =
            |filters: &[Filter]| filters.iter().map(|filter| filter_transfer(filter, grid.size)).collect();
        let term = |transfers: Vec<Vec<Complex64>>, penalty: f64, prox: Prox, s: Vec<f64>| {
            let mut z = s.clone();
            prox(problem, &grid, penalty, &mut z);
            Term { transfers, penalty, prox, s, z }
        };
        let terms = vec![
            term(bank(&GRADIENT), penalties.variation, shrink_gradient, vec![0.0; 2 * start.len()]),
            term(
                vec![transfer(grid.point_spread(&problem.blur), grid.size)],
                penalties.data,
                fit_data,
                start.clone(),
            ),
            term(bank(&IDENTITY), penalties.bounds, keep_bounds, start.clone()),
        ];
        Self { problem: problem.clone(), grid, penalties, terms, x: vec![0.0; start.len()] }
    }

    pub fn advance(&mut self, next_data_penalty: f64) {
        let (size, area, len) = (self.grid.size, self.grid.size.area(), self.x.len());
        for start in (0..len).step_by(area) {
            let (mut pull, mut metric) = (vec![Complex64::ZERO; area], vec![0.0; area]);
            for Term { transfers, penalty, s, z, .. } in &self.terms {
                for (transfer, at) in transfers.iter().zip((start..).step_by(len)) {
                    let reflected = (at..at + area).map(|i| (2.0 * z[i] - s[i]).into()).collect();
                    for (k, bin) in transform(reflected, size).into_iter().enumerate() {
                        pull[k] += penalty * transfer[k].conj() * bin;
                        metric[k] += penalty * transfer[k].norm_sqr();
                    }
                }
            }
            let filtered = |gain: &dyn Fn(usize) -> Complex64| {
                let conjugate = (0..area).map(|k| (gain(k) * pull[k] / metric[k]).conj()).collect();
                transform(conjugate, size).into_iter().map(move |value| value.re / area as f64)
            };
            self.x.splice(start..start + area, filtered(&|_| Complex64::ONE));
            for Term { transfers, s, z, .. } in &mut self.terms {
                for (transfer, at) in transfers.iter().zip((start..).step_by(len)) {
                    for (i, kx) in (at..).zip(filtered(&|k| transfer[k])) {
                        s[i] += self.penalties.relaxation * (kx - z[i]);
                    }
                }
            }
        }
        for Term { penalty, prox, s, z, .. } in &mut self.terms {
            z.clone_from(s);
            prox(&self.problem, &self.grid, *penalty, z);
        }
        let Term { penalty, s, z, .. } = &mut self.terms[DATA];
        s.iter_mut().zip(z).for_each(|(s, z)| *s = *z + (*s - *z) * *penalty / next_data_penalty);
        *penalty = next_data_penalty;
    }

    /// On the frame.
    pub fn picture(&self) -> Vec<f64> {
        self.grid.frame.crop(&self.x, self.grid.size, |value| value)
    }

    pub fn primal_dual(&self) -> PrimalDual {
        let Term { s, z, .. } = &self.terms[VARIATION];
        let stored: Vec<f64> = s.iter().zip(z).map(|(s, z)| s - self.penalties.relaxation * z).collect();
        primal_dual(&self.grid, &self.penalties, &narrow(&self.x), &narrow(&stored))
    }
}

fn transfer(point_spread: impl Iterator<Item = (usize, usize, f64)>, size: Size) -> Vec<Complex64> {
    let mut plane = vec![Complex64::ZERO; size.area()];
    point_spread.for_each(|(x, y, weight)| plane[y * size.width + x] += weight);
    transform(plane, size)
}

fn filter_transfer(filter: &Filter, size: Size) -> Vec<Complex64> {
    let (stencil, Size { width, height }) = (filter.stencil(), size);
    let tap =
        |n: usize| ((width + 1 - n % 3) % width, (height + 1 - n / 3) % height, stencil[n / 3][n % 3].into());
    transfer((0..9).map(tap), size)
}

fn pixels(region: &Region, size: Size) -> impl Iterator<Item = usize> + use<> {
    region.rows(size.width).flatten()
}

fn fit_data(problem: &Problem, grid: &Grid, penalty: f64, s: &mut [f64]) {
    for (plane, observed) in s.chunks_exact_mut(grid.size.area()).zip(problem.observed_planes()) {
        for (i, &b) in pixels(&grid.seen, grid.size).zip(observed) {
            plane[i] = (f64::from(b) + penalty * plane[i]) / (1.0 + penalty);
        }
    }
}

fn keep_bounds(problem: &Problem, grid: &Grid, _penalty: f64, s: &mut [f64]) {
    for plane in s.chunks_exact_mut(grid.size.area()) {
        for_each_mirror_set(&problem.blur, |set| {
            let places = || set.iter().map(|[x, y]| y * grid.size.width + x);
            let mean = places().map(|i| plane[i]).sum::<f64>() / set.len() as f64;
            places().for_each(|i| plane[i] = mean);
        });
    }
    s.iter_mut().for_each(|value| *value = value.clamp(problem.prior.floor, problem.prior.ceiling));
}

/// By Moreau's identity: subtracts the projection onto the dual ball.
fn shrink_gradient(problem: &Problem, grid: &Grid, penalty: f64, s: &mut [f64]) {
    let (area, mut excess) = (grid.size.area(), vec![0.0; s.len()]);
    for plane in 0..s.len() / area {
        let counted = grid.counted(&GRADIENT[plane / problem.channels()]);
        pixels(&counted, grid.size).for_each(|i| excess[plane * area + i] = s[plane * area + i]);
    }
    problem.prior.tv.project(&mut excess, grid.size, problem.prior.tv_weight / penalty);
    s.iter_mut().zip(excess).for_each(|(s, excess)| *s -= excess);
}
