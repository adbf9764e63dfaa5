//! The objective, and a certified bound on its distance from the minimum, in float64.
//!
//! Write the objective as `f(x) + Σ μ‖Kx‖`, and let `g = ∇f(x) + Σ K*u` for any `u` in the dual balls. By
//! convexity no point of the box is lower than `x` by more than
//!
//! ```text
//! Σ μ‖Kx‖ − ⟨Σ K*u, x⟩ + max over the box of ⟨g, x − x′⟩
//! ```

use rayon::prelude::*;

use super::job::Job;
use super::tiling::mosaic::Mosaic;
use super::tiling::tiles::{self, Tile};
use crate::model::geometry::{Axis, Region};
use crate::model::haar;

/// The side of the windows that the sums are taken in, which keeps their float64 planes in cache.
const WINDOW: usize = 128;

/// In working values.
#[derive(Clone, Copy, Debug)]
pub struct Certificate {
    pub objective: f64,
    pub gap_bound: f64,
    pub bounds: [f64; 2],
    /// The root of twice the mean cost of a sample, which is the RMS of `Tx − b` if the fit is plain.
    pub misfit: f64,
}

pub fn certify(job: &Job, mosaic: &Mosaic) -> Certificate {
    let extreme = f64::from(
        mosaic
            .picture
            .par_chunks(1 << 16)
            .map(|values| values.iter().fold(0.0, |peak: f32, value| peak.max(value.abs())))
            .reduce(|| 0.0, f32::max),
    );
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

    // `Σ K*u` was rounded to float32, by less than this.
    let prior = &job.plan.prior;
    let rounding = 1e-6
        * prior.chroma.0.max(1.0)
        * (prior.tv_weight + 4.0 * prior.hessian_weight)
        * mosaic.picture.len() as f64
        * bounds[1].max(-bounds[0]);
    let gap_bound = if job.has_bound() { (gap.max(0.0) + rounding).min(objective) } else { objective };
    Certificate { objective, gap_bound, bounds, misfit }
}

/// The sums of the data term, of the penalties and of the bound, over one window's core.
fn window_terms(job: &Job, mosaic: &Mosaic, window: &Tile, [floor, ceiling]: [f64; 2]) -> [f64; 3] {
    let (region, core, prior) = (window.region(), window.local_core(), &job.plan.prior);
    let ((problem, observed), size) = (job.problem_in(window), region.size());
    let [picture, dual_image] =
        [&mosaic.picture, &mosaic.dual_image].map(|planes| region.crop(planes, job.blur.frame(), f64::from));
    let sum_over = |region: &Region, width: usize, term: &dyn Fn(std::ops::Range<usize>) -> f64| {
        region.rows(width).map(term).sum::<f64>()
    };

    let (mut colours, mut variation) = (picture.clone(), 0.0);
    prior.chroma.apply(&mut colours);
    for term in prior.smoothness() {
        let mut field = vec![0.0; term.filters.len() * picture.len()];
        let inputs = term
            .filters
            .iter()
            .flat_map(|filter| colours.chunks_exact(size.area()).map(move |plane| (filter, plane)));
        inputs
            .zip(field.chunks_exact_mut(size.area()))
            .for_each(|((filter, plane), out)| filter.add_to(plane, size, 1.0, out));
        let magnitudes = term.norm.magnitudes(&field, size);
        variation += term.weight * sum_over(&core, size.width, &|row| magnitudes[row].iter().sum());
    }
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
    // Without a blur or weights the data term has curvature 1, which tightens the bound.
    let unblurred = job.blur.psf.size().area() == 1 && problem.weighting.is_none();

    for (channel, x) in picture.chunks_exact(size.area()).enumerate() {
        let (costs, slopes) = problem.costs(channel, x);
        data += sum_over(&own_observed, observed.x.len(), &|row| costs[row].iter().sum());
        let wavelet_gradient = (prior.huber.weight > 0.0).then(|| {
            let mut scratch = x.to_vec();
            haar::analyse(&mut scratch, size);
            penalty +=
                sum_over(&core, size.width, &|row| scratch[row].iter().map(|&c| prior.huber.value(c)).sum());
            prior.huber.gradient(x, size, &mut scratch);
            scratch
        });
        let Some(dual_image) = dual_image.chunks_exact(size.area()).nth(channel) else { continue };
        let mut gradient = problem.blur.adjoint(&slopes);
        gradient.iter_mut().zip(wavelet_gradient.unwrap_or_default()).for_each(|(sum, term)| *sum += term);
        let floors = problem.floors.as_ref().map(|floors| &floors[channel * size.area()..]);
        let pixel = |i: usize| {
            let floor = floors.map_or(floor, |floors| f64::from(floors[i]).max(floor));
            let (g, down, up) = (gradient[i] + dual_image[i], x[i] - floor, x[i] - ceiling);
            let shift = g.min(down).max(up);
            let descent = if unblurred { shift * (g - 0.5 * shift) } else { (g * down).max(g * up) };
            descent - dual_image[i] * x[i]
        };
        gap += sum_over(&core, size.width, &|row| row.map(pixel).sum());
    }
    [data, penalty, gap]
}
