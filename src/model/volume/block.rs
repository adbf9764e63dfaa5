//! Values in three dimensions.

use serde::{Deserialize, Serialize};

use crate::huge_pages;
use crate::model::fourier::smooth_multiple;
use crate::model::geometry::{Region, Size};
use crate::model::periodic::ROW_GROUPS;
use crate::model::psf::Psf;
use crate::model::resampling::{resampled_along, rescaling};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extent {
    pub size: Size,
    pub depth: usize,
}

impl Extent {
    pub fn new([width, height, depth]: [usize; 3]) -> Self {
        Self { size: Size { width, height }, depth }
    }

    /// Across, down and in depth.
    pub fn sides(self) -> [usize; 3] {
        [self.size.width, self.size.height, self.depth]
    }

    pub fn count(self) -> usize {
        self.size.area() * self.depth
    }

    pub fn min(self, other: Self) -> Self {
        Self::new([0, 1, 2].map(|axis| self.sides()[axis].min(other.sides()[axis])))
    }

    /// The least grid for the FFT that leaves so many more pixels and planes.
    pub fn grid(self, [pixels, planes]: [usize; 2]) -> Self {
        Self::new([
            smooth_multiple(self.size.width + pixels, 4),
            smooth_multiple(self.size.height + pixels, ROW_GROUPS),
            smooth_multiple(self.depth + planes, 1),
        ])
    }
}

/// Plane after plane. The centre of a PSF is at half of each side, rounded down.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Block {
    pub extent: Extent,
    pub values: Vec<f32>,
}

impl Block {
    pub fn from_fn(extent: Extent, value: impl Fn([usize; 3]) -> f32) -> Self {
        let ([width, height, depth], mut values) = (extent.sides(), Vec::with_capacity(extent.count()));
        for (y, z) in (0..depth).flat_map(|z| (0..height).map(move |y| (y, z))) {
            values.extend((0..width).map(|x| value([x, y, z])));
        }
        Self { extent, values }
    }

    /// One plane deep.
    pub fn of_psf(psf: &Psf) -> Self {
        let image = psf.to_image();
        Self { extent: Extent { size: image.size(), depth: 1 }, values: image.into_samples() }
    }

    pub fn at(&self, [x, y, z]: [usize; 3]) -> f32 {
        self.values[(z * self.extent.size.height + y) * self.extent.size.width + x]
    }

    pub fn plane(&self, z: usize) -> &[f32] {
        &self.values[z * self.extent.size.area()..][..self.extent.size.area()]
    }

    pub fn planes(&self) -> std::slice::ChunksExact<'_, f32> {
        self.values.chunks_exact(self.extent.size.area())
    }

    pub fn sum(&self) -> f64 {
        self.total(|value| value)
    }

    /// The sum of the squares.
    pub fn energy(&self) -> f64 {
        self.total(|value| value * value)
    }

    /// In interleaved sums, which vectorise.
    fn total(&self, term: impl Fn(f64) -> f64) -> f64 {
        let ((chunks, rest), mut sums) = (self.values.as_chunks::<16>(), [0.0; 16]);
        chunks.iter().for_each(|chunk| {
            sums.iter_mut().zip(chunk).for_each(|(sum, &value)| *sum += term(value.into()))
        });
        sums.into_iter().chain(rest.iter().map(|&value| term(value.into()))).sum()
    }

    /// With a sum of 1.
    pub fn normalised(mut self) -> Self {
        let factor = self.sum().recip() as f32;
        self.values.iter_mut().for_each(|value| *value *= factor);
        self
    }

    /// A PSF's full width at half height along an axis, in voxels.
    pub fn width_at_half(&self, axis: usize) -> f64 {
        let (sides, middle) = (self.extent.sides(), self.extent.sides().map(|len| len / 2));
        let height = |offset: isize| {
            let mut at = middle;
            at[axis] = middle[axis].wrapping_add_signed(offset);
            if at[axis] < sides[axis] { f64::from(self.at(at) / self.at(middle)) } else { 0.0 }
        };
        let reach = |way: isize| {
            let steps = (1..).take_while(|steps| height(way * steps) > 0.5).count() as isize;
            let [inner, outer] = [steps, steps + 1].map(|steps| height(way * steps));
            steps as f64 + ((inner - 0.5) / (inner - outer)).max(0.5 * f64::from(steps == 0))
        };
        reach(-1) + reach(1)
    }

    /// The part of a PSF that fits an extent, around the same centre.
    pub fn within(&self, most: Extent) -> Self {
        let extent = self.extent.min(most);
        let [left, top, front] =
            [0, 1, 2].map(|axis| self.extent.sides()[axis] / 2 - extent.sides()[axis] / 2);
        let region = Region { x: left..left + extent.size.width, y: top..top + extent.size.height };
        let area = self.extent.size.area();
        let planes = &self.values[front * area..][..extent.depth * area];
        Self { extent, values: region.crop(planes, self.extent.size, |value| value) }
    }

    /// A PSF that is larger by a factor along each axis.
    pub fn rescaled(mut self, factors: [f64; 3]) -> Self {
        for (axis, factor) in factors.into_iter().enumerate().filter(|(_, factor)| *factor != 1.0) {
            let mut sides = self.extent.sides();
            let taps = rescaling(sides[axis], factor);
            self.values = resampled_along(&self.values, sides[..axis].iter().product(), sides[axis], &taps);
            sides[axis] = taps.len();
            self.extent = Extent::new(sides);
        }
        self.values.iter_mut().for_each(|value| *value = value.max(0.0));
        self
    }

    /// As much of a PSF as a periodic grid holds, with its centre at the origin.
    pub fn around_origin(&self, grid: Extent) -> Vec<f32> {
        let (psf, mut values) = (self.within(grid), huge_pages::zeros(grid.count()));
        let ([width, height, depth], sides) = (psf.extent.sides(), grid.sides());
        for (index, row) in psf.values.chunks_exact(width).enumerate() {
            let y = (index % height + sides[1] - height / 2) % sides[1];
            let z = (index / height + sides[2] - depth / 2) % sides[2];
            let (line, (before, after)) =
                (&mut values[(z * sides[1] + y) * sides[0]..], row.split_at(width / 2));
            line[..after.len()].copy_from_slice(after);
            line[sides[0] - before.len()..sides[0]].copy_from_slice(before);
        }
        values
    }
}
