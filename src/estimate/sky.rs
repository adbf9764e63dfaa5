//! A floor at the sky, for point sources on a background.
//!
//! Deblurring a point leaves ripples around it, which a floor at zero stops only if the background is black.
//! This floor follows the darkest of the background nearby, so it may slope, and never lies under a source's
//! own wings or the dark side of an edge.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::blind::proposers::stars;
use super::damage::observation::Observation;
use super::grey::plane::Plane;
use super::grey::view::View;
use super::levels::Levels;
use crate::fitted::sky as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::tone::Tone;

/// The side of the middle of a picture, which decides for all of it.
const SURVEYED: usize = 1024;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sky {
    /// The picture is averaged over cells of this side, which start at its corner.
    cell: usize,
    /// The floor passes under anything bright that is narrower than twice so many cells.
    reach: usize,
}

/// The means of some cells, plane after plane.
struct Cells {
    means: Vec<f32>,
    /// Among all the picture's cells.
    region: Region,
}

impl Sky {
    /// The floor would keep fine dark detail from deepening. So there is none unless the picture has no such
    /// detail, or has stars that far outshine it.
    pub fn find(
        observation: &Observation,
        tone: Tone,
        psf: &Psf,
        levels: &Levels,
        noise: f64,
    ) -> Option<Self> {
        let cell = (psf.spread().round() as usize).max(fitted::LEAST_CELL);
        let in_cells = |pixels: f64| (pixels / cell as f64).ceil() as usize;
        // The deviation of a bell that is as wide as the PSF's core. Its faint wings may stay in the floor.
        let core = (4.0 * std::f64::consts::PI * psf.concentration()).sqrt().recip();
        let sky = Self { cell, reach: in_cells(fitted::FLOOR_REACH * core).max(1) };
        let middle =
            Region::whole(observation.image.size()).middle(Size { width: SURVEYED, height: SURVEYED });
        let Cells { means, region } = sky.cells(observation, tone, &middle);

        let (cells, side) = (region.size(), 2 * in_cells(fitted::REACH * (psf.spread() + 1.0)) + 1);
        let (mut brighter, mut darker, mut around) = ([0.0; 2], [0.0; 2], Vec::new());
        // In colour the middle channel speaks for all.
        let plane = &means[observation.image.channels() / 2 * cells.area()..];
        for (x, y) in (side..=cells.height).flat_map(|y| (side..=cells.width).map(move |x| (x, y))) {
            around.clear();
            Region { x: x - side..x, y: y - side..y }
                .rows(cells.width)
                .for_each(|row| around.extend_from_slice(&plane[row]));
            let here = around[side * side / 2];
            let height = f64::from(here - *around.select_nth_unstable_by(side * side / 2, f32::total_cmp).1);
            let excess = (height.abs() - fitted::NOISE_SHARE * noise).max(0.0);
            let sums = if height > 0.0 { &mut brighter } else { &mut darker };
            *sums = [sums[0] + excess, sums[1] + excess * excess];
        }
        let count = ((cells.width + 1).saturating_sub(side) * (cells.height + 1).saturating_sub(side)) as f64;
        let outweighs = |factor: f64| brighter[0] > factor * darker[0] + fitted::LEAST_LIGHT * noise;
        let on_plain_sky =
            darker[0] < fitted::MOST_DARK_DETAIL * noise * count && outweighs(fitted::LOPSIDEDNESS);
        let is_lopsided =
            |factor: f64| brighter[1] > factor * darker[1] && outweighs(fitted::MILD_LOPSIDEDNESS);
        let is_dazzling = levels.highest - levels.lowest > fitted::DAZZLING * levels.spread;
        // A plate's stars saturate before they dazzle, and only some are alike. A bright nebula has much dark detail.
        let has_stars = |some_suffice: bool| {
            psf.name() == Some("stars")
                || stars::stack(&View::of(observation, &middle, tone), fitted::STAR_REACH, some_suffice)
                    .is_some()
        };
        // Lamps dazzle too. The search takes a blur for a trail only where it has found no stars.
        let is_trail = |name: &str| name == "shake" || name.starts_with("motion:");
        let is_shaken = psf.is_vetted() && psf.name().is_some_and(is_trail);
        let on_galaxy = !on_plain_sky
            && !is_shaken
            && match is_lopsided(fitted::SQUARED_LOPSIDEDNESS) {
                true => is_dazzling || has_stars(true),
                false => is_lopsided(fitted::STARRY_LOPSIDEDNESS) && has_stars(false),
            };
        (on_plain_sky || on_galaxy).then_some(sky)
    }

    /// With cells that hold enough photons for a mean, if a pixel has so many.
    pub fn for_photons(self, photons: f64) -> Self {
        let cell =
            self.cell.max((fitted::CELL_PHOTONS / photons).sqrt().min(fitted::MOST_CELL).ceil() as usize);
        Self { cell, reach: (self.reach * self.cell).div_ceil(cell).max(2) }
    }

    /// How far from a pixel its floor looks.
    pub fn context(&self) -> usize {
        (2 * self.reach + 2) * self.cell
    }

    /// A floor under some cells' means. It follows a slope, where the darkest cell nearby would leave room for a moat
    /// around each star. It stays one cell wide of a dark lane, which may then get deeper.
    fn envelope(&self, means: Plane) -> Plane {
        means.extreme_within(self.reach, f32::min).extreme_within(self.reach - 1, f32::max)
    }

    fn cells(&self, observation: &Observation, tone: Tone, pixels: &Region) -> Cells {
        let (size, cell) = (observation.image.size(), self.cell);
        // The last cell takes in what is left over, so that none is too small to average the noise away.
        let counts = [size.width, size.height].map(|len| (len / cell).max(1));
        let covering = |range: &Range<usize>, count: usize| {
            (range.start / cell).min(count - 1)..range.end.div_ceil(cell).min(count)
        };
        let region = Region { x: covering(&pixels.x, counts[0]), y: covering(&pixels.y, counts[1]) };
        let extent = |cells: &Range<usize>, count: usize, len: usize| {
            cells.start * cell..if cells.end == count { len } else { cells.end * cell }
        };
        let pixels = Region {
            x: extent(&region.x, counts[0], size.width),
            y: extent(&region.y, counts[1], size.height),
        };

        let (values, cells, width) = (observation.part(&pixels, tone).values, region.size(), pixels.x.len());
        let mut means = Vec::with_capacity(observation.image.channels() * cells.area());
        for plane in values.chunks_exact(pixels.size().area()) {
            for (x, y) in (0..cells.height).flat_map(|y| (0..cells.width).map(move |x| (x, y))) {
                let own = Region {
                    x: extent(&(x..x + 1), cells.width, width),
                    y: extent(&(y..y + 1), cells.height, pixels.y.len()),
                };
                means.push(
                    own.rows(width).map(|row| plane[row].iter().sum::<f32>()).sum::<f32>()
                        / own.size().area() as f32,
                );
            }
        }
        Cells { means, region }
    }

    /// The floor on a frame of this size, whose `visible` part shows the picture's pixels `observed`.
    pub fn floors(
        &self,
        observation: &Observation,
        tone: Tone,
        observed: &Region,
        frame: Size,
        visible: &Region,
    ) -> Vec<f32> {
        let margin = self.context()
            + visible
                .x
                .start
                .max(visible.y.start)
                .max(frame.width - visible.x.end)
                .max(frame.height - visible.y.end);
        let Cells { means, region } =
            self.cells(observation, tone, &observed.grown(margin, observation.image.size()));
        let cells = region.size();
        // For each pixel of the frame along one axis: the cells before and after it, and its share of the way.
        let between = |len: usize, corner: f32, cells: &Range<usize>| -> Vec<(usize, usize, f32)> {
            let place = |pixel: usize| {
                ((corner + pixel as f32 + 0.5) / self.cell as f32 - 0.5 - cells.start as f32)
                    .clamp(0.0, (cells.len() - 1) as f32)
            };
            (0..len).map(place).map(|at| (at as usize, at.ceil() as usize, at.fract())).collect()
        };
        let columns = between(frame.width, observed.x.start as f32 - visible.x.start as f32, &region.x);
        let rows = between(frame.height, observed.y.start as f32 - visible.y.start as f32, &region.y);

        let mut floors = Vec::with_capacity(observation.image.channels() * frame.area());
        for plane in means.chunks_exact(cells.area()) {
            let darkest = self.envelope(Plane { size: cells, values: plane.to_vec() }).values;
            let blend = |a: f32, b: f32, share: f32| a + share * (b - a);
            for &(top, bottom, down) in &rows {
                let at =
                    |x: usize| blend(darkest[top * cells.width + x], darkest[bottom * cells.width + x], down);
                floors
                    .extend(columns.iter().map(|&(left, right, across)| blend(at(left), at(right), across)));
            }
        }
        floors
    }
}
