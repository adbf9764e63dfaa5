//! The periodic grid on which Douglas–Rachford works, and the filters that it applies there.
//!
//! The padded frame lies in the grid's top left corner. The rest of the grid carries no data and no
//! penalty, so the minimiser does not depend on the grid's size.

use std::f64::consts::TAU;
use std::ops::Range;

use super::blur::Blur;
use super::geometry::{Axis, Region, Size};
use super::problem::Problem;
use crate::fitted::overlap;

/// The grid's height is a multiple of this, so that rows can share out a vector's lanes.
pub const ROW_GROUPS: usize = 8;

/// A separable filter on 3×3 pixels, as its weights on the offsets −1, 0 and 1.
#[derive(Clone, Copy, Debug)]
pub struct Filter {
    pub across: [f32; 3],
    pub down: [f32; 3],
}

const SAME: [f32; 3] = [0.0, 1.0, 0.0];
const DIFFERENCE: [f32; 3] = [0.0, -1.0, 1.0];

pub const IDENTITY: [Filter; 1] = [Filter { across: SAME, down: SAME }];
pub const GRADIENT: [Filter; 2] =
    [Filter { across: DIFFERENCE, down: SAME }, Filter { across: SAME, down: DIFFERENCE }];

impl Filter {
    /// The weights row by row.
    #[inline(always)]
    pub const fn stencil(&self) -> [[f32; 3]; 3] {
        let ([a, b, c], [above, here, below]) = (self.across, self.down);
        [[above * a, above * b, above * c], [here * a, here * b, here * c], [below * a, below * b, below * c]]
    }

    /// The factors of its power gain on a grid: one for each frequency across, and one for each down.
    pub fn gains(&self, grid: Size) -> [Vec<f64>; 2] {
        [(self.across, grid.width), (self.down, grid.height)].map(|(weights, len)| {
            let [before, here, after] = weights.map(f64::from);
            let gain = |frequency: usize| {
                let (sin, cos) = (TAU * frequency as f64 / len as f64).sin_cos();
                (here + (before + after) * cos).powi(2) + ((after - before) * sin).powi(2)
            };
            (0..len).map(gain).collect()
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid {
    pub size: Size,
    /// Where the frame lies.
    pub frame: Region,
    /// Where the observed pixels lie.
    pub seen: Region,
}

impl Grid {
    pub fn new(blur: &Blur) -> Self {
        let frame = |axis: &Axis| axis.mirror_width(0)..axis.mirror_width(0) + axis.frame();
        let seen = |axis: &Axis| axis.reach[0]..axis.reach[0] + axis.observed;
        Self {
            size: Size {
                width: smooth_multiple(with_slack(&blur.x), 2),
                height: smooth_multiple(with_slack(&blur.y), ROW_GROUPS),
            },
            frame: Region { x: frame(&blur.x), y: frame(&blur.y) },
            seen: Region { x: seen(&blur.x), y: seen(&blur.y) },
        }
    }

    /// Where a filter stays within the frame. Elsewhere its output carries no penalty.
    pub fn counted(&self, filter: &Filter) -> Region {
        let inner = |frame: &Range<usize>, [before, _, after]: [f32; 3]| {
            let start = frame.start + usize::from(before != 0.0);
            start..(frame.end - usize::from(after != 0.0)).max(start)
        };
        Region { x: inner(&self.frame.x, filter.across), y: inner(&self.frame.y, filter.down) }
    }

    /// The observed planes on the grid, continued across the margin as if the scene kept its value at each edge.
    pub fn wrap(&self, problem: &Problem) -> Vec<f32> {
        let (Size { width, height }, seen, observed) = (self.size, self.seen.size(), &problem.observed);
        let [along_x, along_y] = problem.blur.psf.profiles();
        let (columns, rows) =
            (blend(&problem.blur.x, &along_x, width), blend(&problem.blur.y, &along_y, height));
        let mut planes = vec![0.0; observed.len() / seen.area() * self.size.area()];
        for (plane, observed) in
            planes.chunks_exact_mut(self.size.area()).zip(observed.chunks_exact(seen.area()))
        {
            for (y, row) in self.seen.y.clone().zip(observed.chunks_exact(seen.width)) {
                let (out, first, last) = (&mut plane[y * width..], row[0], row[seen.width - 1]);
                out[self.seen.x.clone()].copy_from_slice(row);
                columns.iter().for_each(|&(x, share)| out[x] = last + share * (first - last));
            }
            for &(y, share) in &rows {
                for x in 0..width {
                    let [first, last] =
                        [self.seen.y.start, self.seen.y.end - 1].map(|y| plane[y * width + x]);
                    plane[y * width + x] = last + share * (first - last);
                }
            }
        }
        planes
    }

    /// The picture of a point at the origin, as (x, y, weight). The blur is the cyclic convolution with it.
    pub fn point_spread<'a>(&self, blur: &'a Blur) -> impl Iterator<Item = (usize, usize, f64)> + use<'a> {
        let (Size { width, height }, [x, y]) = (self.size, [blur.x.reach[0], blur.y.reach[0]]);
        let taps = blur.psf.nonzero_taps();
        taps.map(move |tap| ((width + x - tap.x) % width, (height + y - tap.y) % height, tap.weight))
    }
}

/// Until a run has converged, opposite edges feel each other across the wrap. Some room between them keeps
/// a tile's outer edge from depending on where the tile is cut.
fn with_slack(axis: &Axis) -> usize {
    axis.padded() + (axis.padded() / overlap::SLACK_DIVISOR).min(overlap::MOST_SLACK)
}

/// Each unseen position on an axis, and how much of the blur there falls on the start of the frame.
fn blend(axis: &Axis, profile: &[f64], len: usize) -> Vec<(usize, f32)> {
    let slack = (len - axis.padded() + 1) as f64;
    // The change of value is kept to the middle of the slack, far from both ends of the frame.
    let start_share = |position: usize| {
        (3.0 * ((position + 1) as f64 - axis.padded() as f64) / slack - 1.0).clamp(0.0, 1.0)
    };
    let blurred =
        |first: usize| profile.iter().zip(first..).map(|(tap, at)| tap * start_share(at)).sum::<f64>();
    (axis.observed..len).map(|first| ((first + axis.reach[0]) % len, blurred(first) as f32)).collect()
}

/// Calls `visit` with each set of grid positions that a mirrored boundary holds equal.
pub fn for_each_mirror_set(blur: &Blur, mut visit: impl FnMut(&[[usize; 2]])) {
    let [columns, rows] = [blur.x, blur.y].map(|axis| {
        let mut images = vec![Vec::new(); axis.frame()];
        (0..axis.padded()).for_each(|position| images[axis.source(position)].push(position));
        images
    });
    let mirrored_columns: Vec<Vec<usize>> = columns.iter().filter(|xs| xs.len() > 1).cloned().collect();
    let mut set = Vec::new();
    for ys in &rows {
        for xs in if ys.len() > 1 { &columns } else { &mirrored_columns } {
            set.clear();
            set.extend(ys.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y])));
            visit(&set);
        }
    }
}

/// The least multiple of `step` from `len` on whose only prime factors are 2, 3 and 5.
fn smooth_multiple(len: usize, step: usize) -> usize {
    let is_smooth = |count: &usize| {
        let without = |mut rest: usize, prime: usize| {
            while rest.is_multiple_of(prime) {
                rest /= prime;
            }
            rest
        };
        [2, 3, 5].into_iter().fold(*count, without) == 1
    };
    let least = len.div_ceil(step);
    step * (least..).find(is_smooth).unwrap_or(least)
}

/// The frequency at each position of an in-place transform's output, whose stages have these radices.
pub fn digit_reversed(radices: &[usize]) -> Vec<usize> {
    radices.iter().rev().fold(vec![0], |inner, &radix| {
        (0..radix).flat_map(|digit| inner.iter().map(move |frequency| digit + radix * frequency)).collect()
    })
}
