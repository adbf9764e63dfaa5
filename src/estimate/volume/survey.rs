//! Everything that is measured in a z-stack, before anything is decided.

use std::ops::Range;

use rayon::prelude::*;

use super::counting::Counting;
use crate::error::Error;
use crate::estimate::busiest::busiest_window;
use crate::estimate::damage::observation::{Observation, Part};
use crate::estimate::grey::plane::Plane;
use crate::estimate::grey::view::around;
use crate::estimate::levels::Levels;
use crate::estimate::noise;
use crate::estimate::sensor::Sensor;
use crate::estimate::survey::find_damage;
use crate::fitted::counted as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::statistics::quantile;
use crate::model::tone::{Curve, Tone};
use crate::model::volume::block::{Block, Extent};
use crate::simd::lanes::combined;
use crate::volume::Volume;

/// A stack's planes, with what is wrong in them.
pub struct Planes<'a> {
    pub observations: Vec<Observation<'a>>,
    /// Whether each has anything to say. A deskewed or registered stack has planes of one value.
    pub is_live: Vec<bool>,
    /// The least and the greatest sample in those, if there are any.
    pub range: Option<[f32; 2]>,
}

impl<'a> Planes<'a> {
    /// A ceiling that shows in any plane holds for all.
    pub fn observed(volume: &'a Volume, sensor: &mut Sensor) -> Self {
        let observe = |plane| {
            let mut own = *sensor;
            (own.observe(plane, &Psf::identity()), own.tops[0])
        };
        let (mut observations, tops): (Vec<Observation>, Vec<_>) =
            volume.planes().par_iter().map(observe).unzip();
        // The thin end of a wedge does not show by itself.
        let blank = observations
            .iter()
            .max_by_key(|own| own.blank_count * usize::from(own.blank_count < own.image.size().area()));
        if let Some(value) = blank.and_then(Observation::blank_value) {
            observations.par_iter_mut().for_each(|own| own.blank_out(value));
        }
        let ranges: Vec<[f32; 2]> = observations.par_iter().map(Observation::range).collect();
        let is_live = Vec::from_iter(ranges.iter().map(|[low, high]| low < high));
        let range = ranges
            .into_iter()
            .filter(|[low, high]| low < high)
            .reduce(|[low, high], own| [low.min(own[0]), high.max(own[1])]);
        let live = tops.into_iter().zip(&is_live).filter(|(_, is_live)| **is_live);
        sensor.tops[0] = live.fold(sensor.tops[0], |top, (own, _)| top.beside(own));
        observations.iter_mut().for_each(|own| own.ceilings = sensor.ceilings());
        Self { observations, is_live, range }
    }

    /// A plane that says nothing has the values of the nearest that does, as a start.
    pub fn part(&self, z: usize, region: &Region, tone: Tone) -> Part {
        let nearest = self.live().min_by_key(|other| other.abs_diff(z)).unwrap_or(z);
        let mut part = self.observations[nearest].part(region, tone);
        if !self.is_live[z] {
            part.trust.fill(0.0);
        }
        part
    }

    fn live(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.is_live.len()).filter(|&z| self.is_live[z])
    }

    /// Up to so many of those that say something, evenly spread.
    fn some(&self, most: usize) -> Vec<&Observation<'a>> {
        let live = Vec::from_iter(self.live());
        let count = live.len().min(most);
        (0..count).map(|n| &self.observations[live[n * (live.len() - 1) / (count - 1).max(1)]]).collect()
    }

    /// The darkest level that holds over more than a few pixels, as a working value.
    pub fn background(&self, tone: Tone) -> f32 {
        let means = |observation: &Observation| {
            let size = observation.image.size();
            let Part { values, trust } = observation.part(&Region::whole(size), tone);
            let means = Plane { size, values }.boxed(fitted::BACKGROUND_REACH).values;
            Vec::from_iter(
                means
                    .into_iter()
                    .zip(trust)
                    .step_by(7)
                    .filter(|(_, trust)| *trust != 0.0)
                    .map(|(mean, _)| mean),
            )
        };
        quantile(
            self.some(fitted::SURVEYED_PLANES).into_par_iter().flat_map_iter(means).collect(),
            fitted::BACKGROUND_RANK,
        )
    }
}

/// In working values.
pub struct VolumeSurvey<'a> {
    pub planes: Planes<'a>,
    pub sensor: Sensor,
    pub tone: Tone,
    pub counting: Counting,
    pub background: f32,
    /// The typical standard deviation.
    pub noise: f64,
    pub has_photon_noise: bool,
    /// The values around the place with most to see, and that place.
    pub sample: Block,
    busiest: (Region, usize),
}

impl<'a> VolumeSurvey<'a> {
    /// `focus` is the PSF's plane in focus. A plain fit looks for no damage.
    pub fn of(
        volume: &'a Volume,
        focus: &Psf,
        is_plain: bool,
        given_noise: Option<f64>,
    ) -> Result<Self, Error> {
        let details: Vec<f64> = volume.planes().par_iter().map(|plane| plane.detail()).collect();
        let telling = (0..details.len()).max_by(|&a, &b| details[a].total_cmp(&details[b])).unwrap_or(0);
        let mut observation = Observation::new(&volume.planes()[telling]);
        observation.require_samples()?;
        let mut sensor = if is_plain { Sensor::PLAIN } else { find_damage(&mut observation, focus) };
        // A wedge may fill nearly all of an outer plane.
        sensor.blank_share = sensor.blank_share.ceil();
        let planes = Planes::observed(volume, &mut sensor);

        let range = planes.range.unwrap_or(observation.range());
        let tone = Tone::fitting(&range, Curve::None);
        let levels = Levels::of(&observation, range, tone);
        let busiest = (busiest_window(&observation), telling);
        let (region, depths) = window(volume.extent(), &busiest, fitted::SAMPLE);
        // What stands in for a lost plane would pass for detail.
        let unbroken = depths
            .clone()
            .map(|front| front..(front..depths.end).find(|&z| !planes.is_live[z]).unwrap_or(depths.end));
        let depths = unbroken.max_by_key(Range::len).filter(|run| !run.is_empty()).unwrap_or(depths);
        let parts: Vec<Part> =
            depths.clone().into_par_iter().map(|z| planes.part(z, &region, tone)).collect();
        let (counting, variance, has_photon_noise) = Counting::of(&parts, region.size(), &levels, None);
        let values =
            Vec::from_iter(parts.into_iter().map(|part| with_calm_holes(part, region.size()))).concat();
        let noise = noise::assumed(given_noise.map(|noise| noise / tone.unit), || variance.sqrt(), &levels);
        Ok(Self {
            sample: Block { extent: Extent { size: region.size(), depth: depths.len() }, values },
            counting,
            background: planes.background(tone),
            noise,
            has_photon_noise,
            planes,
            sensor,
            tone,
            busiest,
        })
    }

    /// The pixels and planes with most to see, up to this side and depth.
    pub fn window(&self, most: [usize; 2]) -> (Region, Range<usize>) {
        let observations = &self.planes.observations;
        window(Extent { size: observations[0].image.size(), depth: observations.len() }, &self.busiest, most)
    }
}

/// A hole is filled with streaks of the noise on its rim, which would pass for detail.
fn with_calm_holes(Part { values, trust }: Part, size: Size) -> Vec<f32> {
    if !trust.contains(&0.0) {
        return values;
    }
    let seen = Plane { size, values: combined([&trust], |[trust]| trust.abs()) }.boxed(1).values;
    let filled = Plane { size, values };
    let calm = filled.boxed(fitted::HOLE_REACH).boxed(fitted::HOLE_REACH).values;
    combined([&filled.values, &calm, &seen], |[own, calm, seen]| if seen > 0.0 { own } else { calm })
}

fn window(extent: Extent, (place, z): &(Region, usize), [side, depth]: [usize; 2]) -> (Region, Range<usize>) {
    let depth = depth.min(extent.depth);
    let front = z.saturating_sub(depth / 2).min(extent.depth - depth);
    (around(place, side, extent.size), front..front + depth)
}
