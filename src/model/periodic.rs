//! The periodic grid on which Douglas–Rachford works.
//!
//! The padded frame lies in the grid's top left corner. The rest of the grid carries no data and no
//! penalty, so the minimiser does not depend on the grid's size.

use super::blur::Blur;
use super::fourier::smooth_multiple;
use super::geometry::{Axis, Region, Size};
use super::problem::Problem;
use crate::fitted::overlap;
use crate::huge_pages;

/// The grid's height is a multiple of this, so that rows can share out a vector's lanes.
pub const ROW_GROUPS: usize = 8;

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
                width: smooth_multiple(with_slack(&blur.x), 4),
                height: smooth_multiple(with_slack(&blur.y), ROW_GROUPS),
            },
            frame: Region { x: frame(&blur.x), y: frame(&blur.y) },
            seen: Region { x: seen(&blur.x), y: seen(&blur.y) },
        }
    }

    /// The observed planes on the grid, continued across the margin as if the scene kept its value at each edge.
    pub fn wrap(&self, problem: &Problem) -> Vec<f32> {
        let (Size { width, height }, seen, observed) = (self.size, self.seen.size(), &problem.observed);
        let [along_x, along_y] = problem.blur.psf.profiles();
        let (columns, rows) =
            (blend(&problem.blur.x, &along_x, width), blend(&problem.blur.y, &along_y, height));
        let mut planes = huge_pages::zeros(observed.len() / seen.area() * self.size.area());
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

    /// Planes of some region on the grid, with `fill` around them.
    fn embed(&self, planes: &[f32], region: &Region, fill: f32) -> Vec<f32> {
        let (size, area) = (region.size(), self.size.area());
        let mut embedded = huge_pages::zeros(planes.len() / size.area() * area);
        if fill != 0.0 {
            embedded.fill(fill);
        }
        for (plane, out) in planes.chunks_exact(size.area()).zip(embedded.chunks_exact_mut(area)) {
            region
                .rows(self.size.width)
                .zip(plane.chunks_exact(size.width))
                .for_each(|(at, row)| out[at].copy_from_slice(row));
        }
        embedded
    }

    /// The frame's part of some planes on the grid.
    pub fn cropped(&self, mut planes: Vec<f32>) -> Vec<f32> {
        self.frame.crop_in_place(&mut planes, self.size);
        planes
    }

    /// The problem's weights on the grid, if it has any. The margin's are zero.
    pub fn weights(&self, problem: &Problem) -> Option<Vec<f32>> {
        problem.weighting.as_ref().map(|weighting| self.embed(&weighting.weights, &self.seen, 0.0))
    }

    /// The problem's floors on the grid, if it has any. Around the frame only the box's holds.
    pub fn floors(&self, problem: &Problem) -> Option<Vec<f32>> {
        let lowest = (problem.prior.floor as f32).max(-1e37);
        let mut floors = self.embed(problem.floors.as_ref()?, &self.frame, lowest);
        for plane in floors.chunks_exact_mut(self.size.area()) {
            for_each_mirror_set(&problem.blur, |set| {
                let places = || set.iter().map(|[x, y]| y * self.size.width + x);
                let floor = places().map(|at| plane[at]).fold(lowest, f32::max);
                places().for_each(|at| plane[at] = floor);
            });
        }
        Some(floors)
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

/// A plane in the corner of a periodic grid, with a straight line from each of its edges to the opposite one.
pub fn continued(plane: &[f32], size: Size, grid: Size) -> Vec<f32> {
    let mut values = Vec::with_capacity(grid.area());
    for row in plane.chunks_exact(size.width) {
        let (first, last) = (row[0], row[size.width - 1]);
        values.extend(row);
        values.extend(shares_of_gap(size.width, grid.width).map(|share| last + share * (first - last)));
    }
    let (first, last) = (values[..grid.width].to_vec(), values[values.len() - grid.width..].to_vec());
    shares_of_gap(size.height, grid.height).for_each(|share| values.extend(blended(&last, &first, share)));
    values
}

/// How far each position from `seen` on has come towards the start of a periodic axis.
pub fn shares_of_gap(seen: usize, len: usize) -> impl Iterator<Item = f32> {
    (1..=len - seen).map(move |step| step as f32 / (len - seen + 1) as f32)
}

pub fn blended<'a>(from: &'a [f32], to: &'a [f32], share: f32) -> impl Iterator<Item = f32> + 'a {
    from.iter().zip(to).map(move |(from, to)| from + share * (to - from))
}
