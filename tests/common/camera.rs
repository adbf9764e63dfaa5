//! Shots from the simulated camera.

use nfb_gpu::experiment::metrics::aligned_psnr;
use nfb_gpu::io::Reader;
use nfb_gpu::{Image, Psf, Restoration, Search, Settings, Verdict};
use simulated_camera::{
    Album, Blur, Curve, Delivery, Development, Format, Motif, Recipe, Scene, Sensor, Variation,
};

use super::{cpu, settings};

pub struct Shot {
    pub observed: Image,
    pub sharp: Image,
    pub psf: Psf,
    /// The share of each pixel that the blur has spared.
    pub spared: Vec<f32>,
}

/// A compact camera's shaken JPEG of a heap of things, unless it is changed.
pub fn shot(seed: u64, change: impl FnOnce(&mut Recipe)) -> Shot {
    let mut recipe = Recipe {
        seed,
        size: [256, 224],
        scene: Scene { motif: Motif::Heap, exposure: 1.0, lamps: 0.0 },
        lens: 0.5,
        blur: Blur::Shake { extent: 17.0 },
        variation: Variation::Uniform,
        sensor: Sensor { electrons: 8000.0, read_noise: 6e-4, mosaic: Some([1.8, 1.5]) },
        development: Development {
            curve: Some(Curve { headroom: 1.5, contrast: 0.2 }),
            noise_reduction: Some(0.008),
            sharpening: Some([0.5, 1.2]),
        },
        delivery: Delivery { resizing: 1.0, first_jpeg: None, format: Format::Jpeg(88) },
    };
    change(&mut recipe);
    let (shot, [width, height]) = (recipe.shoot(&Album::default()), recipe.size);
    let kernel = shot.kernel();
    Shot {
        spared: shot.spared.values,
        observed: Reader::from_bytes(shot.file, "a shot").unwrap().next_page().unwrap().unwrap().image,
        sharp: Image::new(width, height, 3, shot.sharp.map(|plane| plane.values).concat()).unwrap(),
        psf: Psf::new(
            kernel.width,
            kernel.height,
            &Vec::from_iter(kernel.values.iter().map(|&tap| f64::from(tap))),
        )
        .unwrap(),
    }
}

pub fn at_night(recipe: &mut Recipe) {
    recipe.scene = Scene { motif: Motif::Street, exposure: 0.08, lamps: 20.0 };
}

/// With white noise, and nothing done to it.
pub fn undeveloped(recipe: &mut Recipe) {
    recipe.sensor = Sensor { electrons: f32::INFINITY, read_noise: 0.004, mosaic: None };
    recipe.development = Development { curve: None, noise_reduction: None, sharpening: None };
    (recipe.delivery.format, recipe.scene.exposure) = (Format::Png, 0.8);
}

pub const DEFOCUS: Blur = Blur::Defocus { radius: 4.0, rim: 0.0 };

/// Undeveloped, and 320 pixels square.
pub fn plain_shot(seed: u64, blur: Blur, variation: Variation) -> Shot {
    shot(seed, |recipe| {
        undeveloped(recipe);
        (recipe.size, recipe.blur, recipe.variation) = ([320; 2], blur, variation);
    })
}

impl Shot {
    pub fn gain(&self, result: &Image) -> f64 {
        aligned_psnr(result, &self.sharp) - aligned_psnr(&self.observed, &self.sharp)
    }

    pub fn restored(&self, change: impl FnOnce(&mut Settings)) -> Restoration {
        cpu().deblur(&self.observed, &self.psf, &settings(change)).unwrap()
    }

    pub fn found(&self) -> (Verdict, Restoration) {
        let estimate = cpu().estimate_psf(&self.observed, &Search::default()).unwrap();
        (
            estimate.verdict,
            cpu().deblur_as_estimated(&self.observed, &estimate, &Settings::default()).unwrap(),
        )
    }
}
