//! The whole process, from reading a JPEG to writing a PNG, beside an earlier release's.
//!
//! `cargo bench --bench whole_run -- PHOTOGRAPH COMMAND [FOLDER]` takes a sharp colour photograph and that
//! release's command. The inputs are kept in FOLDER, if one is given.

mod common;

use std::path::Path;

use nfb_gpu::experiment::degrade::{camera_shake, photograph};
use nfb_gpu::experiment::metrics::psnr;
use nfb_gpu::{Image, Psf};
use serde_json::Value;

use crate::common::race::summarise;
use crate::common::{Outcome, arguments, jpeg, mirrored_to, run_command};

const OURS: &str = env!("CARGO_BIN_EXE_nfb-gpu");
const STAGES: [&str; 5] = ["reading", "estimating", "solving", "certifying", "writing"];
const NOISE: f64 = 0.005;

fn main() -> Outcome<()> {
    let arguments = arguments();
    let [picture, released, kept @ ..] = &arguments[..] else {
        println!("whole_run: skipped; give a photograph, and an earlier release's command");
        return Ok(());
    };
    let (sharp, released, temporary) =
        (Image::open(picture)?, std::path::absolute(released)?, tempfile::tempdir()?);
    let folder = kept.first().map_or(temporary.path(), Path::new);
    let mut shakes = (25..99).step_by(2).filter_map(|side| camera_shake(side, 1).ok());
    let shake =
        shakes.find(|shake| shake.width().max(shake.height()) >= 25).ok_or("no shake is that wide")?;
    shake.to_image().save(folder.join("shake.npy"))?;
    println!("The shake spans {}×{} pixels.", shake.width(), shake.height());

    println!("| megapixels | kernel | released, s | dB | ours, s | dB | ratio | {} |", STAGES.join(" | "));
    let mut ratios = Vec::new();
    for (megapixels, [width, height], repeats) in [(3, [2000, 1500], 2), (12, [4000, 3000], 1)] {
        for (name, psf) in
            [("gauss:2", "gauss:2".parse()?), ("disk:5", "disk:5".parse()?), ("shake.npy", shake.clone())]
        {
            let input = format!("{megapixels}-{}.jpg", &name[..4]);
            let truth = shoot(&sharp, [width, height], &psf, &folder.join(&input))?;
            let mut runs = [Vec::new(), Vec::new()];
            for _ in 0..repeats {
                for (runs, command) in runs.iter_mut().zip([&released, Path::new(OURS)]) {
                    let (seconds, report) = run(command, folder, &input, name)?;
                    runs.push((seconds, psnr(&Image::open(folder.join("out.png"))?, &truth), report));
                }
            }
            let [Some(before), Some(now)] =
                runs.map(|runs| runs.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)))
            else {
                continue;
            };
            let stages = STAGES
                .map(|stage| format!("{:.2}", now.2["stage_seconds"][stage].as_f64().unwrap_or(f64::NAN)));
            let ratio = before.0 / now.0;
            println!(
                "| {megapixels} | {name} | {:.1} | {:.2} | {:.1} | {:.2} | {ratio:.2} | {} |",
                before.0,
                before.1,
                now.0,
                now.1,
                stages.join(" | ")
            );
            ratios.push(ratio);
        }
    }
    summarise("our speed", &ratios);

    shoot(&sharp, [64, 64], &"disk:2".parse()?, &folder.join("small.jpg"))?;
    let times: Outcome<Vec<f64>> =
        (0..21).map(|_| Ok(run(Path::new(OURS), folder, "small.jpg", "disk:2")?.0)).collect();
    println!("64² in colour: {:.1} ms", 1e3 * common::median(&times?));
    Ok(())
}

/// Saves a blurred JPEG, and returns its truth.
fn shoot(sharp: &Image, [width, height]: [usize; 2], psf: &Psf, path: &Path) -> Outcome<Image> {
    let scene = mirrored_to(sharp, width + psf.width() - 1, height + psf.height() - 1)?;
    let (observed, truth) = photograph(&scene, psf, NOISE, 1)?;
    std::fs::write(path, jpeg(&observed)?)?;
    Ok(truth)
}

fn run(command: &Path, folder: &Path, input: &str, kernel: &str) -> Outcome<(f64, Value)> {
    run_command(command, folder, &format!("deblur {input} --kernel {kernel} -o out.png"))
}
