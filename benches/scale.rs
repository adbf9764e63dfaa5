//! Time for each pixel as pictures grow, and peak memory on a 24-megapixel RGB photograph.

mod common;

use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::{Image, Psf, Settings};

use crate::common::{Outcome, cpu, exactly, mirrored_to};

fn main() -> Outcome<()> {
    let psf: Psf = "disk:4".parse()?;
    let sample = degrade(&scene(512)?, &psf, 0.01, 0)?;

    // First, so that nothing else has raised the peak.
    let colour = Image::new(512, 512, 3, sample.samples().repeat(3))?;
    let report = cpu(None)?.deblur(&mirrored_to(&colour, 6000, 4000)?, &psf, &Settings::default())?.report;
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
