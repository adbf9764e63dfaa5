//! A simulated camera: seeded photographs whose blur and sharp original are known.
//!
//! Real pairs are too few to fit on. The stages follow Rim, Kim, Kim, Lee, Lee and Cho, *Realistic Blur Synthesis
//! for Learning Image Deblurring*: a scene, its blur, the sensor, developing, and delivery. It shares no code
//! with the library that it judges.

mod blur;
mod deliver;
mod develop;
mod dice;
mod matte;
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
    /// The share of each pixel that the blur has spared.
    pub spared: Plane,
    pub optics: Optics,
}

struct Exposure {
    blurred: Rgb,
    /// As it was meant.
    sharp: Rgb,
    spared: Plane,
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
        let Exposure { blurred, sharp, spared } = self.exposure(&optics, scaled(zoom), zoom, album);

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
            spared: spared.resized(self.size[0], self.size[1]),
            optics,
        }
    }

    fn exposure(&self, optics: &Optics, [width, height]: [usize; 2], zoom: f32, album: &Album) -> Exposure {
        let (dice, reach) = (&mut Dice::new(self.seed, 2), optics.reach(zoom));
        let size = [width + 2 * reach, height + 2 * reach];
        let view = |dice: &mut Dice| {
            let light = self.scene.light(size, self.development.curve.is_some(), album, dice);
            light.map(|plane| plane.smoothed(self.lens))
        };
        let inner = |plane: &Plane| plane.cropped([reach; 2], width, height);
        let scene = view(dice);
        let (blurred, sharp) = (optics.expose(&scene, zoom), scene.each_ref().map(inner));
        let another = |dice: &mut Dice| if dice.chance(0.6) { view(dice) } else { scene.clone() };
        match self.variation {
            Variation::SharpSubject(share) => {
                let (subject, spared) = (another(dice), inner(&matte::subject(size, share, dice)));
                // Even what is in focus is seldom quite sharp.
                let softness = (zoom * self.blur.extent() * dice.between(-0.06, 0.06)).clamp(0.1, 2.0);
                let portrait =
                    matte::over(&subject.map(|plane| inner(&plane.smoothed(softness))), &spared, &blurred);
                Exposure { blurred: portrait.clone(), sharp: portrait, spared }
            }
            Variation::MovingSubject(share) => {
                let (still, cover) = (another(dice).each_ref().map(inner), matte::subject(size, share, dice));
                let [smeared, ..] = optics.expose(&[(); 3].map(|()| cover.clone()), zoom);
                Exposure {
                    blurred: matte::over(&blurred, &smeared, &still),
                    sharp: matte::over(&sharp, &inner(&cover), &still),
                    spared: smeared.map(|cover| 1.0 - cover),
                }
            }
            Variation::Stamp => {
                let (cover, ink) = matte::stamp([width, height], zoom, dice);
                let [blurred, sharp] = [blurred, sharp].map(|light| matte::over(&ink, &cover, &light));
                Exposure {
                    blurred,
                    sharp,
                    spared: cover.smoothed(2.0 * zoom).map(|near| (8.0 * near).min(1.0)),
                }
            }
            _ => {
                let spared = Plane::from_fn(width, height, |_, _| f32::from(self.blur == Blur::None));
                Exposure { blurred, sharp, spared }
            }
        }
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
