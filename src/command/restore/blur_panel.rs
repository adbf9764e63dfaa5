//! The last panel of `--preview`: the PSF enlarged. If it does not hold everywhere, the panel is a dim map of the
//! picture instead, with each kernel where it applies, and the parts that were left alone in blue.

use crate::model::geometry::Region;
use crate::{Image, Restoration};

/// The kernels along each side of a map.
const COUNT: usize = 5;
const LEFT_ALONE: [f32; 3] = [0.0, 0.15, 0.5];

pub struct BlurPanel<'a> {
    restoration: &'a Restoration,
    side: usize,
    is_map: bool,
    /// Row by row, each with its peak. None where the picture was left alone.
    kernels: Vec<Option<(Image, f32)>>,
    /// The side that the widest needs.
    span: usize,
}

impl<'a> BlurPanel<'a> {
    pub fn new(restoration: &'a Restoration, side: usize) -> Self {
        let Restoration { image, psf, kept, .. } = restoration;
        let is_map = psf.varies() || kept.is_some();
        let middle = |at: usize, len: usize| (2 * at + 1) * len / (2 * COUNT);
        let local = |cell: usize| {
            let (x, y) = (middle(cell % COUNT, image.width()), middle(cell / COUNT, image.height()));
            let applies = kept.as_ref().is_none_or(|kept| kept.at(x, y) < 0.5);
            applies.then(|| psf.over(image, &Region { x: x..x + 1, y: y..y + 1 }).to_image())
        };
        let points =
            if is_map { (0..COUNT * COUNT).map(local).collect() } else { vec![Some(psf.to_image())] };
        let span =
            points.iter().flatten().map(|point| point.width().max(point.height()) + 4).max().unwrap_or(1);
        let with_peak = |point: Image| {
            let peak = point.samples().iter().copied().fold(0.0, f32::max);
            (point, peak)
        };
        Self {
            restoration,
            side,
            is_map,
            kernels: points.into_iter().map(|point| point.map(with_peak)).collect(),
            span,
        }
    }

    pub fn channels(&self) -> usize {
        if self.is_map { 3 } else { self.kernels.iter().flatten().map(|(point, _)| point.channels()).sum() }
    }

    /// `shown` gives the picture's brightness at one of its pixels.
    pub fn at(&self, channel: usize, x: usize, y: usize, shown: impl Fn(usize, usize) -> f32) -> f32 {
        if !self.is_map {
            return self.tap(0, channel, [x, y]);
        }
        let Restoration { image, kept, .. } = self.restoration;
        let (column, row) = (x * image.width() / self.side, y * image.height() / self.side);
        let tint = LEFT_ALONE[channel] * kept.as_ref().map_or(0.0, |kept| kept.at(column, row));
        let cell = y * COUNT / self.side * COUNT + x * COUNT / self.side;
        let tap = self.tap(cell, channel, [x, y].map(|at| at * COUNT % self.side));
        tap.max(0.35 * shown(column, row).clamp(0.0, 1.0) + tint)
    }

    /// Of a kernel that fills the panel. The root brings out faint tails.
    fn tap(&self, cell: usize, channel: usize, [x, y]: [usize; 2]) -> f32 {
        let Some((point, peak)) = &self.kernels[cell] else { return 0.0 };
        let [x, y] = [(x, point.width()), (y, point.height())]
            .map(|(at, len)| (at * self.span / self.side).wrapping_sub((self.span - len) / 2));
        match x < point.width() && y < point.height() {
            true => (point.samples()[(channel % point.channels() * point.height() + y) * point.width() + x]
                / peak)
                .max(0.0)
                .sqrt(),
            false => 0.0,
        }
    }
}
