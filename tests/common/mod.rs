//! Pictures, problems and comparisons that several test programs share.
#![allow(dead_code, reason = "each test program uses its own part")]

pub mod camera;
pub mod engines;
pub mod volumes;

use nfb_gpu::experiment::degrade::{normals, photograph};
use nfb_gpu::experiment::metrics::largest_difference;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::{Device, Hardware, Image, Psf, Restorer, Settings};

pub fn psf(name: &str) -> Psf {
    name.parse().unwrap()
}

pub fn random(len: usize, seed: u64) -> Vec<f64> {
    normals(seed).take(len).collect()
}

/// Dense, asymmetric and not separable.
pub fn random_psf(width: usize, height: usize, seed: u64) -> Psf {
    Psf::new(width, height, &random(width * height, seed).iter().map(|v| v * v).collect::<Vec<_>>()).unwrap()
}

/// Separable and asymmetric.
pub fn lopsided_psf(width: usize, height: usize) -> Psf {
    let values: Vec<f64> =
        (0..width * height).map(|i| ((1 + i % width) * (2 + i / width % 3)) as f64).collect();
    Psf::new(width, height, &values).unwrap()
}

pub fn l_shaped_psf() -> Psf {
    Psf::new(3, 4, &[1., 0., 0., 1., 0., 0., 1., 0., 0., 1., 1., 1.]).unwrap()
}

pub fn image(width: usize, height: usize, pixel: impl Fn(usize, usize) -> f32) -> Image {
    Image::new(width, height, 1, (0..width * height).map(|i| pixel(i % width, i / width)).collect()).unwrap()
}

pub fn mapped(image: &Image, map: impl Fn(f32) -> f32) -> Image {
    Image::with_missing(
        image.width(),
        image.height(),
        image.channels(),
        image.samples().iter().map(|&v| map(v)).collect(),
    )
    .unwrap()
}

/// A grey picture with some pixels replaced, perhaps by NaN.
pub fn changed(image: &Image, change: impl Fn(usize, usize) -> Option<f32>) -> Image {
    let pixel = |(index, &sample): (usize, &f32)| {
        change(index % image.width(), index / image.width()).unwrap_or(sample)
    };
    Image::with_missing(
        image.width(),
        image.height(),
        1,
        image.samples().iter().enumerate().map(pixel).collect(),
    )
    .unwrap()
}

/// A grey picture after a trip through a JPEG file.
pub fn jpeg(image: &Image, quality: u8) -> Image {
    let bytes: Vec<u8> = image.samples().iter().map(|sample| (255.0 * sample).round() as u8).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    ::image::codecs::jpeg::JpegEncoder::new_with_quality(file.as_file(), quality)
        .encode(&bytes, image.width() as u32, image.height() as u32, ::image::ExtendedColorType::L8)
        .unwrap();
    Image::open(file.path()).unwrap()
}

/// The test scene as a camera sees it through `psf`, and the truth.
pub fn shot(side: usize, psf: &Psf, noise: f64) -> (Image, Image) {
    photograph(&scene(side).unwrap(), psf, noise, 7).unwrap()
}

pub fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    change(&mut settings);
    settings
}

pub fn restorer(device: Device, change: impl FnOnce(&mut Hardware)) -> Restorer {
    let mut hardware = Hardware::default();
    hardware.device = device;
    change(&mut hardware);
    Restorer::new(&hardware).unwrap()
}

pub fn cpu() -> Restorer {
    restorer(Device::Cpu, |hardware| hardware.threads = Some(1))
}

#[track_caller]
pub fn assert_close(found: &[f32], expected: &[f32], tolerance: f64, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let difference = largest_difference(found, expected);
    assert!(difference <= tolerance, "{what}: off by {difference:e}");
}
