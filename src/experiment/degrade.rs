//! Blurring a sharp picture and adding noise.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

use crate::image::{Image, ImageError};
use crate::model::blur::Blur;
use crate::model::geometry::{Boundary, Size};
use crate::model::problem::widen;
use crate::model::psf::{Psf, PsfError};

/// Standard normal numbers that are the same on every machine.
pub fn normals(seed: u64) -> impl Iterator<Item = f64> {
    StandardNormal.sample_iter(ChaCha8Rng::seed_from_u64(seed))
}

/// The path of a point whose velocity takes a random walk, in a square of this odd side.
pub fn camera_shake(side: usize, seed: u64) -> Result<Psf, PsfError> {
    let [xs, ys] = [0, 1].map(|axis| {
        let kicks = normals(2 * seed + axis).zip(std::iter::once(1.0).chain([0.15; 399]));
        let positions = kicks.scan((0.0, 0.0), |(speed, position), (kick, strength)| {
            *speed += strength * kick;
            *position += *speed;
            Some(*position)
        });
        let positions: Vec<f64> = positions.collect();
        let mean = positions.iter().sum::<f64>() / positions.len() as f64;
        positions.iter().map(|position| position - mean).collect::<Vec<f64>>()
    });
    let scale = (side / 2 - 1) as f64 / xs.iter().chain(&ys).fold(0.0, |peak, value| value.abs().max(peak));
    let tent = |pixel: usize, position: f64| {
        (1.0 - (pixel as f64 - (side / 2) as f64 - scale * position).abs()).max(0.0)
    };
    let exposure =
        |index: usize| xs.iter().zip(&ys).map(|(&x, &y)| tent(index % side, x) * tent(index / side, y)).sum();
    Psf::new(side, side, &(0..side * side).map(exposure).collect::<Vec<f64>>())
}

/// A Gaussian with these standard deviations, the first along a diagonal.
pub fn ellipse([along, across]: [f64; 2]) -> Result<Psf, PsfError> {
    let reach = (4.0 * along.max(across)).ceil() as usize;
    let side = 2 * reach + 1;
    let tap = |index: usize| {
        let [x, y] = [index % side, index / side].map(|at| at as f64 - reach as f64);
        (-0.25 * (((x + y) / along).powi(2) + ((x - y) / across).powi(2))).exp()
    };
    Psf::new(side, side, &(0..side * side).map(tap).collect::<Vec<f64>>())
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
