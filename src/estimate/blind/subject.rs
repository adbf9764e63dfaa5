//! The picture that is searched: around one place, in each light, and at scales √2 apart.

use std::sync::OnceLock;

use super::search::Family;
use super::watch::Watch;
use crate::estimate::damage::observation::Observation;
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::view::{View, around};
use crate::fitted::blind::search as fitted;
use crate::model::geometry::Region;
use crate::model::tone::{Curve, Tone};

/// More than the largest picture has.
const LEVELS: usize = 32;

/// A level counts the steps down from full scale.
pub fn scale(level: usize) -> f32 {
    0.5f32.powf(0.5 * level as f32)
}

/// The finest level on which a kernel at full scale extends no further than this.
pub fn level_for(kernel: &Kernel, extent: f32) -> usize {
    (2.0 * (kernel.extent() / extent).log2()).ceil() as usize
}

pub struct Subject<'a> {
    /// In each light that may be the blur's.
    lights: Vec<Light>,
    /// The middle of every view.
    pub place: Region,
    /// About the side of a view.
    pub side: usize,
    /// How far a kernel may reach at full scale.
    pub reach: usize,
    /// The kind of blur that is sought.
    pub family: Family,
    pub watch: &'a Watch<'a>,
    /// The judge's evidence on the picture itself.
    pub softness: OnceLock<[f32; 4]>,
}

struct Light {
    whole: View,
    levels: [OnceLock<View>; LEVELS],
}

impl<'a> Subject<'a> {
    /// Of a region of the picture, with views around its middle.
    pub fn new(
        observation: &Observation,
        region: &Region,
        curves: &[Curve],
        [side, reach]: [usize; 2],
        watch: &'a Watch<'a>,
    ) -> Self {
        let range = observation.range();
        let light = |&curve: &Curve| Light {
            whole: View::of(observation, region, Tone::fitting(&range, curve)),
            levels: Default::default(),
        };
        Self {
            lights: curves.iter().map(light).collect(),
            place: Region::whole(region.size()),
            side,
            reach,
            family: Family::Any,
            watch,
            softness: OnceLock::new(),
        }
    }

    /// A region alone.
    pub fn part(&self, region: &Region) -> Self {
        let light =
            |light: &Light| Light { whole: light.whole.reduced(region, 1.0), levels: Default::default() };
        Self {
            lights: self.lights.iter().map(light).collect(),
            place: Region::whole(region.size()),
            softness: OnceLock::new(),
            ..*self
        }
    }

    /// What the view at full scale shows.
    pub fn searched(&self) -> Region {
        around(&self.place, self.side, self.lights[0].whole.size())
    }

    pub fn curves(&self) -> Vec<Curve> {
        self.lights.iter().map(|light| light.whole.tone.curve).collect()
    }

    /// The first light stands in for one that is ruled out.
    fn light(&self, curve: Curve) -> &Light {
        self.lights.iter().find(|light| light.whole.tone.curve == curve).unwrap_or(&self.lights[0])
    }

    pub fn whole(&self, curve: Curve) -> &View {
        &self.light(curve).whole
    }

    pub fn view(&self, curve: Curve, level: usize) -> &View {
        let Light { whole, levels } = self.light(curve);
        let span = fitted::VIEW_REACHES * self.reach.max(fitted::LARGE_REACH) as f32;
        let side = self.side.min((span * scale(level)) as usize);
        levels[level].get_or_init(|| whole.around(&self.place, side, scale(level)))
    }

    pub fn reach_at(&self, level: usize) -> usize {
        (self.reach as f32 * scale(level)).ceil() as usize
    }

    /// The level, or a finer one if the picture would be too small on that.
    pub fn showing(&self, level: usize) -> usize {
        let size = self.lights[0].whole.size();
        level.min((2.0 * (size.width.min(size.height) as f32 / fitted::LEAST_VIEW).log2()) as usize)
    }

    /// The level on which the widest kernel is small enough to be found from a point.
    pub fn coarsest(&self) -> usize {
        self.showing((2.0 * (self.reach as f32 / fitted::FIRST_REACH).log2()) as usize)
    }
}
