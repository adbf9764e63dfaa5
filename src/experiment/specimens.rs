//! Scenes that are not daylight photographs, and the noise that goes with them.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson};

use super::degrade::normals;
use crate::image::{Image, ImageError};

/// Sums `draw(x, y)` of each object over a grey square.
fn painted<T>(side: usize, objects: &[T], draw: impl Fn(&T, f32, f32) -> f32) -> Result<Image, ImageError> {
    let pixel = |index: usize| {
        objects.iter().map(|object| draw(object, (index % side) as f32, (index / side) as f32)).sum()
    };
    Image::new(side, side, 1, (0..side * side).map(pixel).collect())
}

/// `count` lists of numbers from 0 to 1.
fn draws<const N: usize>(count: usize, seed: u64) -> Vec<[f32; N]> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| std::array::from_fn(|_| rng.random())).collect()
}

/// Fluorescence on a dark field, with a peak near 1: textured cells, filaments and small spots.
pub fn cells(side: usize, seed: u64) -> Result<Image, ImageError> {
    let objects: Vec<(usize, [f32; 5])> = draws(side * side / 1200, seed).into_iter().enumerate().collect();
    painted(side, &objects, |&(n, [cx, cy, size, turn, light]), x, y| {
        let ((sin, cos), dx, dy) = ((3.0 * turn).sin_cos(), x - cx * side as f32, y - cy * side as f32);
        let (along, across) = (dx * cos + dy * sin, dy * cos - dx * sin);
        let shape = match n % 8 {
            0 => {
                let texture =
                    1.0 + 0.3 * (0.5 * along + 2.0 * (0.3 * across).sin()).sin() * (0.4 * across).cos();
                (12.0 + 10.0 * size - along.hypot(1.4 * across)).clamp(0.0, 1.0) * texture * 0.6
            }
            1 => 0.6 * (-(across - 0.01 * along * along).powi(2) / 2.5 - (along / 30.0).powi(4)).exp(),
            _ => (-(dx * dx + dy * dy) / (2.0 + 4.0 * size)).exp(),
        };
        (0.3 + 0.6 * light) * shape
    })
}

/// Stars of many magnitudes on a sky that rises from 0.01 to 0.013 across the frame.
pub fn stars(side: usize, seed: u64) -> Result<Image, ImageError> {
    let field = painted(side, &draws(side * side / 900, seed), |&[cx, cy, magnitude], x, y| {
        let distance = (x - cx * side as f32).hypot(y - cy * side as f32);
        0.015f32.powf(magnitude) * (-distance * distance).exp()
    })?;
    Ok(on_a_sky(&field))
}

/// The same sky, with stars that are true points: each is shared between the four pixels around it.
pub fn point_stars(side: usize, seed: u64) -> Result<Image, ImageError> {
    let field = painted(side, &draws(side * side / 1500, seed), |&[cx, cy, magnitude], x, y| {
        let tent = |distance: f32| (1.0 - distance.abs()).max(0.0);
        0.03f32.powf(magnitude) * tent(x - cx * side as f32) * tent(y - cy * side as f32)
    })?;
    Ok(on_a_sky(&field))
}

fn on_a_sky(field: &Image) -> Image {
    let sky = |(index, star): (usize, &f32)| {
        star + 0.01 + 0.003 * (index % field.width()) as f32 / field.width() as f32
    };
    field.with_samples(field.samples().iter().enumerate().map(sky).collect())
}

/// The scene at dusk, with some lamps far brighter than white.
pub fn with_lamps(scene: &Image, seed: u64) -> Image {
    let (width, height, lamps) = (scene.width(), scene.height(), draws::<4>(6, seed));
    let sample = |(index, &value): (usize, &f32)| {
        let (x, y) = ((index % width) as f32, (index / width % height) as f32);
        let is_lit = |[cx, cy, size, _]: &&[f32; 4]| {
            (x - (0.1 + 0.8 * cx) * width as f32).hypot(y - (0.1 + 0.8 * cy) * height as f32)
                < 1.5 + 2.5 * size
        };
        lamps.iter().find(is_lit).map_or(0.5 * value, |[.., light]| 4.0 + 16.0 * light)
    };
    scene.with_samples(scene.samples().iter().enumerate().map(sample).collect())
}

/// Counts photons, `full_well` of them at a value of 1, and adds read noise of so many. The scale is kept.
pub fn counted(light: &Image, full_well: f64, read_noise: f64, seed: u64) -> Image {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let count = |(&value, normal): (&f32, f64)| {
        let photons =
            Poisson::new(full_well * f64::from(value)).map_or(0.0, |poisson| poisson.sample(&mut rng));
        ((photons + read_noise * normal).round() / full_well) as f32
    };
    light.with_samples(light.samples().iter().zip(normals(!seed)).map(count).collect())
}
