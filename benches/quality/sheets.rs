//! Contact sheets of a folder, before and after: `cargo bench --bench sheets -- FOLDER OUT`.
//!
//! Each row of `OUT/sheet-N.png` shows two crops of one picture at full size, each as it came and as it comes back
//! with no flags, and then the kernel. The whole results are in OUT too. Pictures are to be judged by eye.

#[path = "../common/mod.rs"]
mod common;

use std::path::Path;
use std::time::Instant;

use nfb_gpu::{Image, Restoration, Search, Settings};

use crate::common::{Outcome, arguments, cpu, files_in, median, most};

const CROP: usize = 300;
const KERNEL: usize = 140;
const GAP: usize = 4;
const ROWS: usize = 4;

fn main() -> Outcome<()> {
    let [folder, out] = &arguments()[..] else {
        println!("sheets: skipped; give a folder of pictures, and one for the sheets");
        return Ok(());
    };
    let (out, mut restorer, mut counts) = (Path::new(out), cpu(None)?, Vec::new());
    std::fs::create_dir_all(out)?;
    for (number, paths) in files_in(folder.as_ref())?.chunks(ROWS).enumerate() {
        let mut sheet = Sheet::new(4 * (CROP + GAP) + KERNEL, paths.len() * (CROP + GAP));
        for (row, path) in paths.iter().enumerate() {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            let Ok(before) = Image::open(path).inspect_err(|error| println!("{name}: {error}")) else {
                continue;
            };
            let started = Instant::now();
            let estimate = restorer.estimate_psf(&before, &Search::default())?;
            let search = started.elapsed().as_secs_f64();
            let result = restorer.deblur_as_estimated(&before, &estimate, &Settings::default())?;
            let (report, seconds) = (&result.report, started.elapsed().as_secs_f64());
            let light = if report.linear_light { " in linear light" } else { "" };
            println!(
                "sheet {number}, {name:<24} {search:4.1} of {seconds:4.1} s, {:3} iterations{light}; {}: {}",
                report.iterations,
                result.psf.name().unwrap_or_default(),
                estimate.explanation
            );
            if report.iterations > 0 {
                counts.push(report.iterations as f64);
                result.image.save(out.join(format!("{name}.png")))?;
            }
            sheet.add_row(row * (CROP + GAP), &before, &result);
        }
        Image::new(sheet.width, sheet.height, 3, sheet.samples)?
            .save(out.join(format!("sheet-{number}.png")))?;
    }
    if !counts.is_empty() {
        println!(
            "{} restored, in a median of {} iterations and at most {}",
            counts.len(),
            median(&counts),
            most(&counts)
        );
    }
    Ok(())
}

struct Sheet {
    width: usize,
    height: usize,
    samples: Vec<f32>,
}

fn at(image: &Image, channel: usize, x: usize, y: usize) -> f32 {
    let is_inside = x < image.width() && y < image.height();
    if is_inside {
        image.samples()[(channel % image.channels() * image.height() + y) * image.width() + x]
    } else {
        0.0
    }
}

impl Sheet {
    fn new(width: usize, height: usize) -> Self {
        Self { width, height, samples: vec![1.0; 3 * width * height] }
    }

    fn draw(&mut self, [left, top]: [usize; 2], side: usize, sample: impl Fn(usize, usize, usize) -> f32) {
        for (channel, y, x) in (0..3 * side * side).map(|n| (n / side / side, n / side % side, n % side)) {
            self.samples[(channel * self.height + top + y) * self.width + left + x] =
                sample(channel, x, y).clamp(0.0, 1.0);
        }
    }

    /// One crop is the middle, and one halfway to a corner, where a kernel is less likely to hold.
    fn add_row(&mut self, top: usize, before: &Image, Restoration { image: after, psf, .. }: &Restoration) {
        for (panel, image) in [before, after, before, after].into_iter().enumerate() {
            let [left, upper] = [image.width(), image.height()]
                .map(|len| len.saturating_sub(CROP) / if panel < 2 { 2 } else { 8 });
            self.draw([panel * (CROP + GAP), top], CROP, |channel, x, y| {
                at(image, channel, left + x, upper + y)
            });
        }
        let point = psf.to_image();
        let (span, peak) =
            (point.width().max(point.height()), point.samples().iter().copied().fold(0.0, f32::max));
        self.draw([4 * (CROP + GAP), top], KERNEL, |channel, x, y| {
            let [x, y] = [(x, point.width()), (y, point.height())]
                .map(|(at, len)| (at * span / KERNEL).wrapping_sub((span - len) / 2));
            (at(&point, channel, x, y) / peak).sqrt()
        });
    }
}
