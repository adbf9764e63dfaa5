//! A z-stack in memory, and what blurred it.

use crate::error::Error;
use crate::image::Image;
use crate::model::volume::block::{Block, Extent};
use crate::optics::Optics;

/// The planes of one channel at one time, in the order of their depth.
#[derive(Clone, Debug, PartialEq)]
pub struct Volume {
    planes: Vec<Image>,
    /// The distance to the next sample across, down and in depth, in micrometres, where it is known.
    pub voxel: [Option<f64>; 3],
}

/// Where a volume's PSF comes from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum VolumeBlur {
    /// It is computed. The volume's own voxel stands in for a missing pixel or spacing.
    Optics(Optics),
    /// The stack of a point. It is cleaned and centred, and resampled if both voxels are known and differ.
    Measured(Volume),
}

impl Volume {
    /// From grey pictures of one size. What they mask or lack is disregarded.
    pub fn new(planes: Vec<Image>) -> Result<Self, Error> {
        let is_alike = |plane: &Image| plane.size() == planes[0].size() && plane.channels() == 1;
        match !planes.is_empty() && planes.iter().all(is_alike) {
            true => {
                Ok(Self { planes: planes.into_iter().map(Image::without_traces).collect(), voxel: [None; 3] })
            }
            false => Err(Error::Setting(
                "a volume needs grey planes of one size, and at least one; give each colour its own"
                    .to_owned(),
            )),
        }
    }

    /// In the order of their depth.
    pub fn planes(&self) -> &[Image] {
        &self.planes
    }

    /// Gives up the planes without copying them.
    pub fn into_planes(self) -> Vec<Image> {
        self.planes
    }

    pub(crate) fn extent(&self) -> Extent {
        Extent { size: self.planes[0].size(), depth: self.planes.len() }
    }

    /// The block's values must be finite.
    pub(crate) fn of_block(block: &Block, voxel: [Option<f64>; 3]) -> Self {
        let [width, height, _] = block.extent.sides();
        let plane =
            |values: &[f32]| Image::new(width, height, 1, values.to_vec()).expect("the values are finite");
        Self { planes: block.planes().map(plane).collect(), voxel }
    }
}

impl Optics {
    /// With the pixel and the spacing of a voxel, unless it has its own.
    #[must_use]
    pub fn with_voxel(self, [across, down, deep]: [Option<f64>; 3]) -> Self {
        let is_square = across.zip(down).is_none_or(|(across, down)| (across / down - 1.0).abs() < 0.02);
        self.or(Self { pixel: across.filter(|_| is_square), spacing: deep, ..Self::default() })
    }
}
