//! The project's test scene: dead leaves, a Siemens star and bar targets.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::image::{Image, ImageError};

/// Each pixel is the mean of this many samples along each axis.
const OVERSAMPLING: usize = 3;

/// The scene in grey, at any size. It covers the unit square.
pub fn scene(side: usize) -> Result<Image, ImageError> {
    Image::checked_pixels(side, side)?;
    let fine = OVERSAMPLING * side;
    let mut canvas = dead_leaves(fine);
    for (index, sample) in canvas.iter_mut().enumerate() {
        let [x, y] = [index % fine, index / fine].map(|n| (n as f32 + 0.5) / fine as f32);
        *sample = siemens_star(x - 0.3, y - 0.3).or_else(|| bars(x - 0.5, y - 0.66)).unwrap_or(*sample);
    }
    let mut samples = vec![0.0; side * side];
    for (index, sample) in canvas.iter().enumerate() {
        samples[index / fine / OVERSAMPLING * side + index % fine / OVERSAMPLING] +=
            sample / OVERSAMPLING.pow(2) as f32;
    }
    Image::new(side, side, 1, samples)
}

/// Shaded disks that cover one another. Radii of density r⁻³ give the statistics of a natural scene.
fn dead_leaves(side: usize) -> Vec<f32> {
    let (smallest, largest) = (0.012f32, 0.2f32);
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut canvas = vec![0.5; side * side];
    for _ in 0..2500 {
        let [cx, cy, size, grey, slope_x, slope_y]: [f32; 6] = std::array::from_fn(|_| random.random());
        let radius = (smallest.powi(-2) * size + largest.powi(-2) * (1.0 - size)).powf(-0.5);
        let pixels = |centre: f32| {
            ((centre - radius) * side as f32) as usize
                ..(((centre + radius) * side as f32) as usize + 1).min(side)
        };
        for (x, y) in pixels(cy).flat_map(|y| pixels(cx).map(move |x| (x, y))) {
            let (dx, dy) = (
                ((x as f32 + 0.5) / side as f32 - cx) / radius,
                ((y as f32 + 0.5) / side as f32 - cy) / radius,
            );
            if dx * dx + dy * dy < 1.0 {
                canvas[y * side + x] =
                    0.15 + 0.7 * grey + 0.12 * ((slope_x - 0.5) * dx + (slope_y - 0.5) * dy);
            }
        }
    }
    canvas
}

fn ink(dark: bool) -> f32 {
    if dark { 0.08 } else { 0.92 }
}

fn siemens_star(x: f32, y: f32) -> Option<f32> {
    (x.hypot(y) < 0.23).then(|| ink(x.hypot(y) < 0.22 && (32.0 * y.atan2(x)).sin() > 0.0))
}

/// A card with groups of three bars, upright above and level below, that narrow towards the right.
fn bars(x: f32, y: f32) -> Option<f32> {
    if !(0.0..0.45).contains(&x) || !(0.0..0.28).contains(&y) {
        return None;
    }
    let mut left = 0.02;
    let dark = [0.022, 0.016, 0.012, 0.008, 0.006, 0.004].into_iter().any(|bar: f32| {
        let (across, upper, lower) = ((x - left) / bar, (y - 0.02) / bar, (y - 0.15) / bar);
        left += 5.0 * bar + 0.015;
        let on_bar = |position: f32, along: f32| {
            (0.0..5.0).contains(&position) && (0.0..5.0).contains(&along) && position % 2.0 < 1.0
        };
        on_bar(across, upper) || on_bar(lower, across)
    });
    Some(ink(dark))
}
