//! Time for each pixel as pictures grow, and peak memory on a 24-megapixel RGB photograph.

mod common;

use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::model::geometry::reflect;
use nfb_gpu::{Image, Psf, Settings};

use crate::common::{Outcome, cpu, exactly};

fn main() -> Outcome<()> {
    let psf: Psf = "avg9".parse()?;
    let sample = degrade(&scene(512)?, &psf, 0.01, 0)?;
    let enlarged = |width: usize, height: usize, channels: usize| {
        let pixel = |index: usize| {
            sample.samples()[reflect((index / width % height) as isize, 512) * 512
                + reflect((index % width) as isize, 512)]
        };
        Image::new(width, height, channels, (0..width * height * channels).map(pixel).collect())
    };

    // First, so that nothing else has raised the peak.
    let report = cpu(None)?.deblur(&enlarged(6000, 4000, 3)?, &psf, &Settings::default())?.report;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok());
    let peak = kibibytes
        .map_or("unknown on this system".to_owned(), |size| format!("{:.2} GB", size * 1024.0 / 1e9));
    println!(
        "6000×4000 RGB on {}: {} tiles, {} iterations, {:.1} s, peak memory {peak}",
        report.device_name,
        report.tiles,
        report.iterations,
        report.solve_time.as_secs_f64()
    );

    let (mut restorer, large) = (cpu(None)?, enlarged(4096, 4096, 1)?);
    for (name, settings) in [("default", Settings::default()), ("paper", Settings::paper())] {
        // Taken in turns, and with the tiles' overlap counted as cost.
        let mut best = [f64::INFINITY; 2];
        for _ in 0..3 {
            for (best, (image, iterations)) in best.iter_mut().zip([(&sample, 1000), (&large, 64)]) {
                let seconds = restorer
                    .deblur(image, &psf, &exactly(iterations, &settings))?
                    .report
                    .solve_time
                    .as_secs_f64();
                *best = best.min(1e9 * seconds / (iterations * image.samples().len()) as f64);
            }
        }
        println!(
            "{name}: {:.2} ns for each pixel and iteration at 512², {:.2} at 4096², ratio {:.2}",
            best[0],
            best[1],
            best[1] / best[0]
        );
    }
    Ok(())
}
