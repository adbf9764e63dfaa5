//! The data term's gradient as a stage of its own, for any PSF and any weights.

use fearless_simd::dispatch;

use super::fourier::FourierFilter;
use super::layout::Layout;
use super::sparse::{SparseFilter, for_each_row};
use crate::model::blur::Blur;
use crate::model::fit::{Weighting, slope};
use crate::model::problem::Problem;
use crate::simd::field::Field;
use crate::simd::lanes::VectorUnit;

pub struct StagedGradient {
    blur: Blur,
    observed: Vec<f32>,
    weighting: Option<Weighting>,
    unit: VectorUnit,
    filter: Filter,
    /// One channel on the padded frame, with rows `width` apart.
    padded: Field,
    width: usize,
}

enum Filter {
    Sparse(SparseFilter),
    Fourier(FourierFilter),
}

impl StagedGradient {
    pub fn sparse(problem: &Problem, unit: VectorUnit) -> Self {
        let filter = SparseFilter::new(&problem.blur, unit);
        Self::new(problem, unit, filter.width, Filter::Sparse(filter))
    }

    pub fn fourier(problem: &Problem, unit: VectorUnit) -> Self {
        let padded = problem.blur.padded();
        Self::new(
            problem,
            unit,
            padded.width,
            Filter::Fourier(FourierFilter::new(unit.level(), &problem.blur.psf, padded)),
        )
    }

    fn new(problem: &Problem, unit: VectorUnit, width: usize, filter: Filter) -> Self {
        // The spare row takes the reads that whole vectors make past the last one.
        let padded = Field::zeros((problem.blur.padded().height + 1) * width);
        Self {
            blur: problem.blur.clone(),
            observed: problem.observed.clone(),
            weighting: problem.weighting.clone(),
            unit,
            filter,
            padded,
            width,
        }
    }

    pub fn compute(&mut self, layout: Layout, search: &[f32], gradient: &mut [f32]) {
        let Self { blur, observed, weighting, unit, filter, padded, width } = self;
        let (size, padded_size) = (blur.observed(), blur.padded());
        for (channel, observed) in observed.chunks_exact(size.area()).enumerate() {
            let pad = |y: usize, row: &mut [f32]| {
                blur.pad_row(&search[layout.row_start(channel, blur.y.source(y))..], row)
            };
            let to_slopes = |y: usize, row: &mut [f32]| {
                row.iter_mut()
                    .zip(&observed[y * size.width..][..size.width])
                    .for_each(|(value, b)| *value -= b);
                if let Some(Weighting { weights, threshold }) = &*weighting {
                    let weights = &weights[channel * size.area() + y * size.width..][..size.width];
                    dispatch!(unit.level(), _ => {
                        row.iter_mut().zip(weights).for_each(|(value, &weight)| *value = slope(*value, weight, *threshold));
                    });
                }
                row[size.width..].fill(0.0);
            };
            match filter {
                Filter::Sparse(sparse) => sparse.run(padded, size, padded_size, pad, to_slopes),
                Filter::Fourier(fourier) => fourier.run(padded, size, padded_size, pad, to_slopes),
            }
            let (start, own_rows) =
                (layout.row_start(channel, 0), &padded[blur.y.mirror_width(0) * *width..]);
            for_each_row(gradient, layout.pitch(), layout.frame.height, |y, row| {
                row[start..start + layout.frame.width].fill(0.0);
                blur.fold_row(&own_rows[y * *width..], &mut row[start..]);
            });
            for y in blur.y.mirror_images() {
                blur.fold_row(
                    &padded[y * *width..],
                    &mut gradient[layout.row_start(channel, blur.y.source(y))..],
                );
            }
        }
    }
}
