//! A simulated camera: seeded photographs whose blur and sharp original are known.
//!
//! Real pairs are too few to fit on. The stages follow Rim, Kim, Kim, Lee, Lee and Cho, *Realistic Blur Synthesis
//! for Learning Image Deblurring*: a scene, its blur, the sensor, developing, and delivery. It shares no code
//! with the library that it judges.

mod blur;
mod deliver;
mod develop;
mod dice;
mod plane;
mod scene;
mod sensor;

pub use blur::{Blur, Optics, Variation};
pub use deliver::{Delivery, Format};
pub use develop::{Curve, Development};
use dice::Dice;
pub use plane::{Plane, Rgb};
pub use scene::album::Album;
pub use scene::{Motif, Scene};
pub use sensor::Sensor;

/// The settings of every stage. Draw them at random, and then set those that matter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recipe {
    pub seed: u64,
    /// The delivered width and height.
    pub size: [usize; 2],
    pub scene: Scene,
    /// The σ of the lens's own softness, which the sharp original has too.
    pub lens: f32,
    pub blur: Blur,
    pub variation: Variation,
    pub sensor: Sensor,
    pub development: Development,
    pub delivery: Delivery,
}

pub struct Shot {
    /// A PNG, JPEG or WebP.
    pub file: Vec<u8>,
    /// What a still, focused camera without noise or compression would have given.
    pub sharp: Rgb,
    pub optics: Optics,
}

/// The longest path of a hand, in pixels and as a share of the picture's shorter side.
const LONGEST: f32 = 150.0;
const LONGEST_SHARE: f32 = 0.2;

impl Recipe {
    pub fn random(seed: u64, size: [usize; 2]) -> Self {
        let dice = &mut Dice::new(seed, 0);
        let blur = Blur::random(dice, LONGEST.min(LONGEST_SHARE * size[0].min(size[1]) as f32));
        let mut recipe = Self {
            seed,
            size,
            scene: Scene::random(dice),
            lens: dice.scale(0.3, 0.9),
            blur,
            variation: Variation::random(dice, blur),
            sensor: Sensor::random(dice),
            development: Development::random(dice),
            delivery: Delivery::random(dice),
        };
        // Most patterns and enlargements are wanted as they are: they only look blurred.
        if (recipe.scene.motif == Motif::Pattern || recipe.delivery.resizing > 1.0) && dice.chance(0.5) {
            (recipe.blur, recipe.variation) = (Blur::None, Variation::Uniform);
        }
        recipe
    }

    pub fn shoot(&self, album: &Album) -> Shot {
        // The light is drawn at the finer of the sensor's and the file's resolutions.
        let zoom = self.delivery.resizing.recip().max(1.0);
        let scaled = |factor: f32| self.size.map(|len| (len as f32 * factor).round() as usize);
        let optics = Optics::new(self.blur, self.variation, &mut Dice::new(self.seed, 1));
        let (blurred, sharp) = self.exposures(&optics, scaled(zoom), zoom, album);

        let [width, height] = scaled(self.delivery.resizing.recip());
        let (ceiling, is_enlarged) = (self.development.ceiling(), self.delivery.resizing > 1.0);
        // Clipping first keeps the filter from ringing around lamps.
        let light = blurred.map(|plane| {
            if is_enlarged { plane.map(|v| v.min(2.0 * ceiling)).resized(width, height) } else { plane }
        });
        let counts = self.sensor.record(&light, ceiling, &mut Dice::new(self.seed, 3));
        let sharp = Development { noise_reduction: None, ..self.development }.develop(&sharp);
        Shot {
            file: self.delivery.file(self.development.develop(&counts), self.size),
            sharp: sharp
                .map(|plane| plane.resized(self.size[0], self.size[1]).map(|value| value.clamp(0.0, 1.0))),
            optics,
        }
    }

    /// The light with the blur, and as it was meant.
    fn exposures(
        &self,
        optics: &Optics,
        [width, height]: [usize; 2],
        zoom: f32,
        album: &Album,
    ) -> (Rgb, Rgb) {
        let (dice, reach) = (&mut Dice::new(self.seed, 2), optics.reach(zoom));
        let mut view = |size: [usize; 2]| {
            self.scene
                .light(size, self.development.curve.is_some(), album, dice)
                .map(|plane| plane.smoothed(self.lens))
        };
        let scene = view([width + 2 * reach, height + 2 * reach]);
        let blurred = optics.expose(&scene, zoom);
        let Variation::SharpSubject(share) = self.variation else {
            return (blurred, scene.map(|plane| plane.cropped([reach; 2], width, height)));
        };
        let (subject, radius) =
            (view([width, height]), (share * (width * height) as f32 / std::f32::consts::PI).sqrt());
        let [cx, cy] = [width, height].map(|len| len as f32 * dice.between(0.3, 0.7));
        let portrait = [0, 1, 2].map(|channel| {
            Plane::from_fn(width, height, |x, y| {
                let cover = (radius - (x as f32 - cx).hypot(y as f32 - cy)).clamp(0.0, 1.0);
                cover * subject[channel].at(x, y) + (1.0 - cover) * blurred[channel].at(x, y)
            })
        });
        (portrait.clone(), portrait)
    }
}

impl Shot {
    /// The blur at the picture's centre, in the file's pixels: a square of odd side.
    pub fn kernel(&self) -> Plane {
        self.optics.kernel([0.0; 2], 1.0)
    }

    pub fn sharp_png(&self) -> Vec<u8> {
        deliver::png(&deliver::eight_bits(&self.sharp))
    }
}
