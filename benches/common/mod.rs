//! The test cases and the small tools that the benchmarks share.
#![allow(dead_code, reason = "each benchmark uses its own part")]

pub mod cases;
pub mod local;
pub mod race;
pub mod score;
pub mod shots;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use nfb_gpu::experiment::degrade::{camera_shake, normals};
use nfb_gpu::model::geometry::reflect;
use nfb_gpu::{Device, Fit, Hardware, Image, Method, Psf, Restorer, Settings};

pub type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

pub const KERNELS: [&str; 5] = ["avg9", "gauss:2", "disk:4", "motion:15,30", "shake"];
pub const NOISES: [f64; 3] = [0.002, 0.01, 0.03];

/// The arguments after `cargo bench --bench NAME --`.
pub fn arguments() -> Vec<String> {
    std::env::args().skip(1).filter(|argument| argument != "--bench").collect()
}

pub fn files_in(folder: &Path) -> Outcome<Vec<PathBuf>> {
    let mut paths =
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Outcome<Vec<PathBuf>>>()?;
    paths.sort();
    Ok(paths)
}

/// A named kernel, or a camera shake that depends on the seed.
pub fn kernel(name: &str, seed: u64) -> Outcome<Psf> {
    if name == "shake" { Ok(camera_shake(21, seed)?) } else { Ok(name.parse()?) }
}

/// Runs a build of the command in a folder, and returns its time in seconds and its report.
pub fn run_command(command: &Path, folder: &Path, line: &str) -> Outcome<(f64, serde_json::Value)> {
    let (mut process, started) = (Command::new(std::path::absolute(command)?), Instant::now());
    let output = process.args(line.split(' ')).args(["-q", "--report", "-"]).current_dir(folder).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok((started.elapsed().as_secs_f64(), serde_json::from_slice(&output.stdout)?))
}

/// The middle channel.
pub fn grey(image: &Image) -> Outcome<Image> {
    let plane = image.planes().nth(image.channels() / 2).unwrap_or_default();
    Ok(Image::new(image.width(), image.height(), 1, plane.to_vec())?)
}

/// The picture cropped, or continued by its mirror images.
pub fn mirrored_to(image: &Image, width: usize, height: usize) -> Outcome<Image> {
    let rows = image
        .planes()
        .flat_map(|plane| (0..height).map(|y| &plane[reflect(y as isize, image.height()) * image.width()..]));
    let samples = rows.flat_map(|row| (0..width).map(|x| row[reflect(x as isize, image.width())]));
    Ok(Image::new(width, height, image.channels(), samples.collect())?)
}

/// A file of quality 90.
pub fn jpeg(image: &Image) -> Outcome<Vec<u8>> {
    let (mut file, planes) = (Vec::new(), image.planes().collect::<Vec<&[f32]>>());
    let bytes: Vec<u8> = (0..planes[0].len())
        .flat_map(|pixel| planes.iter().map(move |plane| (255.0 * plane[pixel]).round() as u8))
        .collect();
    let colour =
        if planes.len() == 1 { image::ExtendedColorType::L8 } else { image::ExtendedColorType::Rgb8 };
    image::codecs::jpeg::JpegEncoder::new_with_quality(&mut file, 90).encode(
        &bytes,
        image.width() as u32,
        image.height() as u32,
        colour,
    )?;
    Ok(file)
}

/// Dense and not separable.
pub fn dense_psf(side: usize) -> Outcome<Psf> {
    Ok(Psf::new(side, side, &normals(1).take(side * side).map(|value| value * value).collect::<Vec<f64>>())?)
}

/// The CPU engine, on all cores if `threads` is `None`.
pub fn cpu(threads: Option<usize>) -> Outcome<Restorer> {
    let mut hardware = Hardware::default();
    (hardware.device, hardware.threads) = (Device::Cpu, threads);
    Ok(Restorer::new(&hardware)?)
}

/// The model and the method that the first release took by default.
pub fn released_defaults() -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.fit) = (Some(Method::Accelerated), Some(Fit::Plain));
    settings
}

/// These settings, run for exactly this many iterations.
pub fn exactly(iterations: usize, settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    (settings.tolerance, settings.max_iterations) = (Some(0.0), Some(iterations));
    settings
}

/// Maps items on one plain thread for each core. A rayon worker would not do: while it waits for a solver's
/// own pool it starts further items, which spoils their times.
pub fn on_each_core<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Outcome<R> + Sync,
) -> Outcome<Vec<R>> {
    let (queue, results) = (Mutex::new(items.iter().enumerate()), Mutex::new(BTreeMap::new()));
    let next = || queue.lock().ok()?.next();
    std::thread::scope(|scope| {
        for _ in 0..rayon::current_num_threads() {
            scope.spawn(|| {
                while let Some((index, item)) = next() {
                    let result = work(item);
                    results.lock().unwrap_or_else(PoisonError::into_inner).insert(index, result);
                }
            });
        }
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner).into_values().collect()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    mean(&values.iter().map(|value| value.ln()).collect::<Vec<f64>>()).exp()
}

pub fn least(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

pub fn most(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}
