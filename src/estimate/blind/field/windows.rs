//! The parts of a picture in which its blur is looked at.

use crate::estimate::blind::places::places;
use crate::estimate::damage::observation::Observation;
use crate::estimate::grey::view::{View, around};
use crate::fitted::blind::field::MOST_HOLES;
use crate::model::field::{Extent, Place};
use crate::model::geometry::Region;

/// Along each side of a square picture.
const CELLS: f32 = 4.0;

pub struct Windows {
    pub extent: Extent,
    /// The most useful part of each cell of a grid.
    parts: Vec<Region>,
}

impl Windows {
    pub fn new(observation: &Observation) -> Self {
        let extent = Extent { corner: observation.image.corner(), size: observation.image.size() };
        let (width, height) = (extent.size.width, extent.size.height);
        let spans = |len: usize, other: usize| {
            let count = ((CELLS * (len as f32 / other as f32).sqrt()).round() as usize).clamp(2, 8);
            (0..count).map(move |at| len * at / count..len * (at + 1) / count)
        };
        let cells =
            spans(height, width).flat_map(|y| spans(width, height).map(move |x| Region { x, y: y.clone() }));
        Self { extent, parts: cells.map(|cell| places(observation, &cell, 1).swap_remove(0)).collect() }
    }

    /// Each with its place. They are about as large as the cells, as far as these sides allow. Those
    /// that reach into a hole of the whole view are left out.
    pub fn each(&self, [least, most]: [f32; 2], whole: &View) -> Vec<(Region, Place)> {
        let side = ((self.extent.size.area() / self.parts.len()) as f32).sqrt().clamp(least, most);
        let windows = self.parts.iter().map(|part| around(part, side as usize, self.extent.size));
        windows
            .filter(|window| whole.hole_share(window) <= MOST_HOLES)
            .map(|window| (window.clone(), self.place(&window)))
            .collect()
    }

    pub fn place(&self, region: &Region) -> Place {
        self.extent.middle(self.extent.corner, region)
    }
}
