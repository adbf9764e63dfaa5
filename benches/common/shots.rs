//! The simulated camera's shots, as the library takes them.

use nfb_gpu::experiment::degrade::{degrade, normals};
use nfb_gpu::io::Reader;
use nfb_gpu::model::tone::Curve;
use nfb_gpu::{Image, Psf};
use simulated_camera::{
    Album, Blur, Delivery, Development, Format, Motif, Optics, Plane, Recipe, Scene, Sensor, Variation,
};

use super::Outcome;
use super::score::Original;

pub struct Shot {
    pub recipe: Recipe,
    pub observed: Image,
    pub sharp: Image,
    /// At the centre.
    pub psf: Psf,
    /// The share of each pixel that the blur has spared.
    pub spared: Plane,
    pub optics: Optics,
}

/// A number from 0 to 1 that depends on a seed and on what it is for.
pub fn lot(seed: u64, purpose: u64) -> f64 {
    normals(seed * 64 + purpose).next().map_or(0.0, |normal| (1e3 * normal).rem_euclid(1.0))
}

/// Of these sizes. Every fifth has white noise and nothing done to it, as pictures that are blurred on purpose do.
pub fn recipe(seed: u64, sides: &[usize]) -> Recipe {
    let recipe = Recipe::random(seed, [sides[seed as usize % sides.len()]; 2]);
    if lot(seed, 0) < 0.2 { undeveloped(recipe, 0.25) } else { recipe }
}

/// Always such a one, at its own size, and with each kind of blur as likely as the next.
pub fn plain_recipe(seed: u64, sides: &[usize]) -> Recipe {
    let mut recipe = undeveloped(Recipe::random(seed, [sides[seed as usize % sides.len()]; 2]), 0.1);
    let [size, angle] = [40, 41].map(|purpose| lot(seed, purpose) as f32);
    recipe.blur = [
        Blur::None,
        Blur::Soft { sigma: 1.2 + 2.0 * size },
        Blur::Defocus { radius: 2.2 + 5.5 * size, rim: 0.0 },
        Blur::Streak { length: 7.0 + 20.0 * size, angle: 3.2 * angle },
        Blur::Shake { extent: 9.0 + 25.0 * size },
    ][seed as usize % 5];
    let lamps = if lot(seed, 43) < 0.3 { 8.0 } else { 0.0 };
    (recipe.variation, recipe.scene.lamps, recipe.scene.exposure) = (Variation::Uniform, lamps, 0.9);
    if lot(seed, 48) < 0.25 {
        recipe.scene.motif = Motif::Chart;
    }
    let format = if lot(seed, 42) < 0.6 { Format::Png } else { recipe.delivery.format };
    Recipe { delivery: Delivery { resizing: 1.0, first_jpeg: None, format }, ..recipe }
}

/// Always a shaken one at night, through a camera's curve.
pub fn night_recipe(seed: u64, sides: &[usize]) -> Recipe {
    let mut recipe = Recipe::random(seed, [sides[seed as usize % sides.len()]; 2]);
    let [light, lamps, extent, shoulder] = [40, 41, 42, 43].map(|purpose| lot(seed, purpose) as f32);
    let motif = [Motif::Street, Motif::Photograph, Motif::Heap][seed as usize % 3];
    recipe.scene = Scene { motif, exposure: 0.04 * 10f32.powf(light), lamps: 20f32.powf(lamps) };
    (recipe.blur, recipe.variation) =
        (Blur::Shake { extent: 10.0 * 5f32.powf(extent) }, Variation::Roll(0.1));
    recipe.development.curve = Some(simulated_camera::Curve { headroom: 1.1 + shoulder, contrast: 0.3 });
    recipe.delivery.resizing = recipe.delivery.resizing.min(1.0);
    recipe
}

/// Always a page, under a blur that can be as wide as its lines are apart.
pub fn page_recipe(seed: u64, sides: &[usize]) -> Recipe {
    let mut recipe = recipe(seed, &[sides.iter().copied().max().unwrap_or(256)]);
    let [size, angle] = [40, 41].map(|purpose| lot(seed, purpose) as f32);
    recipe.scene = Scene { motif: Motif::Page, exposure: recipe.scene.exposure.clamp(0.5, 1.0), lamps: 0.0 };
    (recipe.blur, recipe.variation) = [
        (Blur::Defocus { radius: 4.0 + 9.0 * size, rim: 0.0 }, Variation::Tilt(0.3 * angle)),
        (Blur::Streak { length: 8.0 + 25.0 * size, angle: 3.2 * angle * angle }, Variation::Uniform),
        (Blur::Shake { extent: 20.0 + 50.0 * size }, Variation::Roll(0.15 * angle)),
    ][seed as usize % 3];
    recipe
}

/// Always one that only looks blurred: enlarged, of shallow focus, or a pattern.
pub fn deceptive_recipe(seed: u64, sides: &[usize]) -> Recipe {
    let mut recipe = Recipe::random(seed, [sides[seed as usize % sides.len()]; 2]);
    let size = lot(seed, 40) as f32;
    (recipe.blur, recipe.variation) = (Blur::None, Variation::Uniform);
    match seed % 7 {
        0 => recipe.scene.motif = Motif::Pattern,
        1..4 => {
            recipe.blur = if size < 0.8 {
                Blur::Defocus { radius: 2.5 + 7.0 * size, rim: 0.0 }
            } else {
                Blur::Streak { length: 20.0 * size, angle: 0.0 }
            };
            (recipe.variation, recipe.delivery.resizing) =
                (Variation::SharpSubject(0.02 * 15f32.powf(lot(seed, 41) as f32)), 1.0);
        }
        _ => recipe.delivery.resizing = 1.5 + 2.0 * size,
    }
    if lot(seed, 0) < 0.4 { undeveloped(recipe, 0.25) } else { recipe }
}

/// This share of them get the sRGB curve.
fn undeveloped(mut recipe: Recipe, with_curve: f64) -> Recipe {
    let curve = (lot(recipe.seed, 2) < with_curve).then_some(simulated_camera::Curve::SRGB);
    let read_noise = 0.001 * 15f32.powf(lot(recipe.seed, 1) as f32) * if curve.is_some() { 0.3 } else { 1.0 };
    recipe.sensor = Sensor { electrons: f32::INFINITY, read_noise, mosaic: None };
    recipe.development = Development { curve, noise_reduction: None, sharpening: None };
    (recipe.lens, recipe.scene.exposure) = (0.3, recipe.scene.exposure.max(0.8));
    recipe
}

pub fn psf_of(kernel: &Plane) -> Outcome<Psf> {
    let taps: Vec<f64> = kernel.values.iter().map(|&tap| tap.into()).collect();
    Ok(Psf::new(kernel.width, kernel.height, &taps)?)
}

impl Shot {
    pub fn new(recipe: Recipe, album: &Album) -> Outcome<Self> {
        let (shot, [width, height]) = (recipe.shoot(album), recipe.size);
        let kernel = shot.kernel();
        let psf = match recipe.blur {
            Blur::Soft { sigma } => format!("gauss:{sigma}").parse()?,
            Blur::Defocus { radius, rim: 0.0 } => format!("disk:{radius}").parse()?,
            Blur::Streak { length, angle } => format!("motion:{length},{}", angle.to_degrees()).parse()?,
            _ => psf_of(&kernel)?,
        };
        let observed = Reader::from_bytes(shot.file, "a shot")?.next_page()?.ok_or("no page")?.image;
        Ok(Self {
            recipe,
            observed,
            sharp: Image::new(width, height, 3, shot.sharp.map(|plane| plane.values).concat())?,
            psf,
            spared: shot.spared,
            optics: shot.optics,
        })
    }

    /// Whether it has a blur that its maker did not want.
    pub fn is_blurred(&self) -> bool {
        self.recipe.blur != Blur::None && !matches!(self.recipe.variation, Variation::SharpSubject(_))
    }

    /// The nearest to the one that followed the blur.
    pub fn curve(&self) -> Curve {
        self.recipe
            .development
            .curve
            .map_or(Curve::None, |curve| if curve.headroom < 1.3 { Curve::Srgb } else { Curve::Camera })
    }

    pub fn original_under(&self, result: &Image) -> Original {
        // A kernel that lacks a faint tail moves the picture by a good part of that.
        Original::under(result, &self.sharp, (self.recipe.blur.extent() as isize / 3).max(12))
    }

    pub fn score(&self, result: &Image) -> f64 {
        self.original_under(result).score(result)
    }

    pub fn look(&self, result: &Image) -> f64 {
        self.original_under(result).look(result)
    }

    /// The kernel as someone might have measured it: a little soft, and uneven.
    pub fn measured_psf(&self) -> Outcome<Psf> {
        let (point, seed) = (self.psf.to_image(), self.recipe.seed);
        let soft = degrade(&point, &format!("gauss:{}", 0.1 + 0.5 * lot(seed, 3)).parse()?, 0.0, 0)?;
        let taps = soft
            .samples()
            .iter()
            .zip(normals(seed))
            .map(|(&tap, normal)| f64::from(tap) * (0.3 * lot(seed, 4) * normal).exp());
        Ok(Psf::new(point.width(), point.height(), &taps.collect::<Vec<f64>>())?)
    }

    /// The kernel as a search might have found it: of another size, turned, and without some of its light.
    pub fn mistaken_psf(&self) -> Outcome<Psf> {
        self.mistaken_psf_by(1.0)
    }

    /// With this share of those errors.
    pub fn mistaken_psf_by(&self, share: f32) -> Outcome<Psf> {
        let [size, turn, fading, way] =
            [44, 45, 46, 47].map(|purpose| share * (2.0 * lot(self.recipe.seed, purpose) as f32 - 1.0));
        let kernel = self.optics.kernel([0.0; 2], 1.3f32.powf(size));
        let ((sin, cos), middle) = ((0.2 * turn).sin_cos(), (kernel.width / 2) as f32);
        let tap = |at: usize| {
            let [x, y] = [at % kernel.width, at / kernel.width].map(|at| at as f32 - middle);
            let [column, row] =
                [x * cos - y * sin, x * sin + y * cos].map(|at| (at + middle).round() as isize);
            f64::from(kernel.mirrored(column, row) * (1.5 * (fading * x + way * y) / middle).exp())
        };
        Ok(Psf::new(kernel.width, kernel.width, &(0..kernel.values.len()).map(tap).collect::<Vec<f64>>())?)
    }
}

impl std::fmt::Display for Shot {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Recipe { seed, scene, blur, variation, delivery, .. } = self.recipe;
        let night = if scene.exposure < 0.35 { " at night" } else { "" };
        write!(
            formatter,
            "{seed} {:?}{night}, {} {:.0}, {variation:.2?}, curve {:?}, ×{:.1} {:?}",
            scene.motif,
            blur.name(),
            blur.extent(),
            self.curve(),
            delivery.resizing,
            delivery.format
        )
    }
}

/// In turn a roll, a tilt, soft corners, another roll and an even shake, each of a scene that is well lit.
pub fn varied_recipe(seed: u64, sides: &[usize]) -> Recipe {
    let mut recipe = recipe(seed, sides);
    let [size, share] = [40, 41].map(|purpose| lot(seed, purpose) as f32);
    let (shake, defocus) =
        (Blur::Shake { extent: 12.0 + 24.0 * size }, Blur::Defocus { radius: 2.5 + 3.0 * size, rim: 0.0 });
    (recipe.blur, recipe.variation) = [
        (shake, Variation::Roll(0.25 + 0.6 * share)),
        (defocus, Variation::Tilt(0.25 + 0.3 * share)),
        (defocus, Variation::Corners(0.5 + 0.5 * share)),
        (shake, Variation::Roll(0.25 + 0.6 * share)),
        (shake, Variation::Uniform),
    ][seed as usize % 5];
    (recipe.scene.exposure, recipe.scene.lamps) =
        (recipe.scene.exposure.clamp(0.6, 1.1), recipe.scene.lamps.min(1.0));
    recipe.delivery.resizing = recipe.delivery.resizing.min(1.0);
    recipe
}
