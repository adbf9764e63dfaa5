//! Blurring a sharp picture and adding noise.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

use crate::image::{Image, ImageError};
use crate::model::blur::Blur;
use crate::model::geometry::{Boundary, Size};
use crate::model::problem::widen;
use crate::model::psf::Psf;

/// Standard normal numbers that are the same on every machine.
pub fn normals(seed: u64) -> impl Iterator<Item = f64> {
    StandardNormal.sample_iter(ChaCha8Rng::seed_from_u64(seed))
}

/// Blurs with the symmetric boundary and adds Gaussian noise. A picture within `[0, 1]` stays within it.
pub fn degrade(sharp: &Image, psf: &Psf, noise: f64, seed: u64) -> Result<Image, ImageError> {
    let size = sharp.size();
    observe(sharp, &Blur::new(psf, size, Boundary::Symmetric), noise, seed)
}

/// Degrades as a camera does, with the scene continuing past the frame. Returns the observation, which is
/// smaller than the scene by the PSF's extent, and the part of the scene that it shows.
pub fn photograph(scene: &Image, psf: &Psf, noise: f64, seed: u64) -> Result<(Image, Image), ImageError> {
    let size = Size {
        width: (scene.width() + 1).saturating_sub(psf.width()),
        height: (scene.height() + 1).saturating_sub(psf.height()),
    };
    Image::checked_pixels(size.width, size.height)?;
    let blur = Blur::new(psf, size, Boundary::Open);
    let shown = blur.visible().crop(scene.samples(), blur.frame(), |sample| sample);
    Ok((observe(scene, &blur, noise, seed)?, Image::new(size.width, size.height, scene.channels(), shown)?))
}

/// Rounds to the values of an 8-bit file.
pub fn to_eight_bits(image: &Image) -> Image {
    image.with_samples(
        image.samples().iter().map(|sample| (255.0 * sample.clamp(0.0, 1.0)).round() / 255.0).collect(),
    )
}

fn observe(scene: &Image, blur: &Blur, noise: f64, seed: u64) -> Result<Image, ImageError> {
    let in_unit_range = scene.samples().iter().all(|sample| (0.0..=1.0).contains(sample));
    let blurred = scene.planes().flat_map(|plane| blur.apply(&widen(plane)));
    let noisy = blurred.zip(normals(seed)).map(|(value, normal)| (value + noise * normal) as f32);
    let samples = noisy.map(|sample| if in_unit_range { sample.clamp(0.0, 1.0) } else { sample }).collect();
    Image::new(blur.x.observed, blur.y.observed, scene.channels(), samples)
}
