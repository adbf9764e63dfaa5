//! Time for each pixel as pictures grow, and peak memory on a 24-megapixel RGB photograph
//! with damage and no kernel given.

#[path = "../common/mod.rs"]
mod common;

use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::{Image, Psf, Search, Settings};

use crate::common::{Outcome, cpu, exactly, mirrored_to};

fn main() -> Outcome<()> {
    let psf: Psf = "disk:4".parse()?;
    let sample = degrade(&scene(512)?, &psf, 0.01, 0)?;

    // First, so that nothing else has raised the peak.
    let (photograph, mut restorer) = (damaged(&sample)?, cpu(None)?);
    let estimate = restorer.estimate_psf(&photograph, &Search::default())?;
    let report = restorer.deblur_as_estimated(&photograph, &estimate, &Settings::default())?.report;
    println!("found: {}; {}", estimate.explanation, report.findings);
    drop((photograph, restorer));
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

    let (mut restorer, large) = (cpu(None)?, mirrored_to(&sample, 4096, 4096)?);
    for (name, psf, settings) in
        [("default, disk:4", psf, Settings::default()), ("paper, avg9", "avg9".parse()?, Settings::paper())]
    {
        // Taken in turns, and with the tiles' overlap counted as cost.
        let mut best = [f64::INFINITY; 2];
        for _ in 0..3 {
            for (best, (image, iterations)) in best.iter_mut().zip([(&sample, 500), (&large, 24)]) {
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

/// In colour and 6000×4000, with hot pixels, a hole and a letterbox.
fn damaged(sample: &Image) -> Outcome<Image> {
    const WIDTH: usize = 6000;
    let mut samples =
        mirrored_to(&Image::new(512, 512, 3, sample.samples().repeat(3))?, WIDTH, 4000)?.into_samples();
    samples.iter_mut().step_by(10_007).for_each(|sample| *sample = 1.0);
    for plane in samples.chunks_exact_mut(WIDTH * 4000) {
        plane[..100 * WIDTH].fill(0.0);
        plane.chunks_exact_mut(WIDTH).skip(900).take(50).for_each(|row| row[700..750].fill(f32::NAN));
    }
    Ok(Image::with_missing(WIDTH, 4000, 3, samples)?)
}
