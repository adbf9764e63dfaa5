//! The objective, and a certified bound on its distance from the minimum, in float64.
//!
//! Write the objective as `f(x) + μ₁ TV(x)`, and let `g = ∇f(x) + L*u` for any `u` in the dual ball. By
//! convexity no point of the box is lower than `x` by more than
//!
//! ```text
//! μ₁ TV(x) − ⟨L*u, x⟩ + max over the box of ⟨g, x − x′⟩
//! ```

use rayon::prelude::*;

use super::job::Job;
use super::tiling::mosaic::Mosaic;
use super::tiling::tiles::{self, Tile};
use crate::model::geometry::{Axis, Region};
use crate::model::{haar, tv};

/// The side of the windows that the sums are taken in, which keeps their float64 planes in cache.
const WINDOW: usize = 128;

/// In working values.
#[derive(Clone, Copy, Debug)]
pub struct Certificate {
    pub objective: f64,
    pub gap_bound: f64,
    pub bounds: [f64; 2],
    /// The RMS of `Tx − b`.
    pub misfit: f64,
}

pub fn certify(job: &Job, mosaic: &Mosaic) -> Certificate {
    let extreme = f64::from(mosaic.picture.iter().fold(0.0, |peak: f32, value| peak.max(value.abs())));
    let close = |end: f64| if end.is_finite() { end } else { (2.0 * extreme).copysign(end) };
    let bounds = [close(job.plan.prior.floor), close(job.plan.prior.ceiling)];

    let count = |axis: &Axis| (axis.frame() / WINDOW.max(4 * axis.taps())).max(1);
    let windows = tiles::grid(
        &job.blur,
        [count(&job.blur.x), count(&job.blur.y)],
        [job.blur.x.taps(), job.blur.y.taps()],
    );
    let terms: Vec<[f64; 3]> =
        windows.par_iter().map(|window| window_terms(job, mosaic, window, bounds)).collect();
    let [data, penalty, gap] = [0, 1, 2].map(|n| terms.iter().map(|window| window[n]).sum::<f64>());
    let (objective, misfit) = (data + penalty, (2.0 * data / job.image.samples().len() as f64).sqrt());

    // `L*u` was rounded to float32, by less than this.
    let rounding = 1e-6 * job.plan.prior.tv_weight * mosaic.picture.len() as f64 * bounds[1].max(-bounds[0]);
    Certificate { objective, gap_bound: (gap.max(0.0) + rounding).min(objective), bounds, misfit }
}

/// The sums of the data term, of the penalties and of the bound, over one window's core.
fn window_terms(job: &Job, mosaic: &Mosaic, window: &Tile, [floor, ceiling]: [f64; 2]) -> [f64; 3] {
    let (region, core, prior) = (window.region(), window.local_core(), &job.plan.prior);
    let ((problem, observed), size) = (job.problem(&region), region.size());
    let [picture, dual_image] =
        [&mosaic.picture, &mosaic.dual_image].map(|planes| region.crop(planes, job.blur.frame(), f64::from));
    let sum_over = |region: &Region, width: usize, term: &dyn Fn(std::ops::Range<usize>) -> f64| {
        region.rows(width).map(term).sum::<f64>()
    };

    let mut field = vec![0.0; 2 * picture.len()];
    tv::gradient(&picture, size, &mut field);
    let magnitudes = prior.tv.magnitudes(&field, size);
    let variation = prior.tv_weight * sum_over(&core, size.width, &|row| magnitudes[row].iter().sum());
    let (mut data, mut penalty, mut gap) = (0.0, variation, variation);

    // Each observed pixel counts in the window whose core shows it.
    let own = |core: &std::ops::Range<usize>, axis: &Axis, observed: &std::ops::Range<usize>| {
        let local = |pixel: usize| {
            pixel.saturating_sub(axis.visible().start).clamp(observed.start, observed.end) - observed.start
        };
        local(core.start)..local(core.end)
    };
    let own_observed = Region {
        x: own(&window.x.core, &job.blur.x, &observed.x),
        y: own(&window.y.core, &job.blur.y, &observed.y),
    };
    // Without a blur the data term has curvature 1, which tightens the bound.
    let unblurred = job.blur.psf.size().area() == 1;

    let planes = picture.chunks_exact(size.area()).zip(dual_image.chunks_exact(size.area()));
    for ((x, dual_image), b) in planes.zip(problem.observed_planes()) {
        let residual = problem.blur.residual(x, b);
        data +=
            0.5 * sum_over(&own_observed, observed.x.len(), &|row| residual[row].iter().map(|r| r * r).sum());
        let mut gradient = problem.blur.adjoint(&residual);
        if prior.huber.weight > 0.0 {
            let mut scratch = x.to_vec();
            haar::analyse(&mut scratch, size);
            penalty +=
                sum_over(&core, size.width, &|row| scratch[row].iter().map(|&c| prior.huber.value(c)).sum());
            prior.huber.gradient(x, size, &mut scratch);
            gradient.iter_mut().zip(scratch).for_each(|(sum, term)| *sum += term);
        }
        let pixel = |i: usize| {
            let (g, down, up) = (gradient[i] + dual_image[i], x[i] - floor, x[i] - ceiling);
            let shift = g.min(down).max(up);
            let descent = if unblurred { shift * (g - 0.5 * shift) } else { (g * down).max(g * up) };
            descent - dual_image[i] * x[i]
        };
        gap += sum_over(&core, size.width, &|row| row.map(pixel).sum());
    }
    [data, penalty, gap]
}
