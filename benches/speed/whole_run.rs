//! The whole process, from reading a JPEG to writing a PNG, beside an earlier release's.
//!
//! `cargo bench --bench whole_run -- PHOTOGRAPH COMMAND [FOLDER]` takes a sharp colour photograph and that
//! release's command. The inputs are kept in FOLDER, if one is given.

#[path = "../common/mod.rs"]
mod common;

use std::path::Path;

use nfb_gpu::experiment::degrade::{camera_shake, photograph};
use nfb_gpu::experiment::metrics::psnr;
use nfb_gpu::{Image, Psf};
use serde_json::Value;

use crate::common::race::summarise;
use crate::common::{Outcome, arguments, grey, jpeg, mirrored_to, run_command};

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

    println!("| 12 megapixels | kernel | released, s | dB | ours, s | dB | ratio | {} |", STAGES.join(" | "));
    let mut ratios = Vec::new();
    for (kind, sharp) in [("colour", &sharp), ("grey", &grey(&sharp)?)] {
        for (name, psf) in
            [("gauss:2", "gauss:2".parse()?), ("disk:5", "disk:5".parse()?), ("shake.npy", shake.clone())]
        {
            let input = format!("{kind}-{}.jpg", &name[..4]);
            let truth = shoot(sharp, [4000, 3000], &psf, &folder.join(&input))?;
            let scored = |command: &Path| {
                let (seconds, report) = run(command, folder, &input, name)?;
                Outcome::Ok((seconds, psnr(&Image::open(folder.join("out.png"))?, &truth), report))
            };
            let (before, now) = (scored(&released)?, scored(Path::new(OURS))?);
            let stages = STAGES
                .map(|stage| format!("{:.2}", now.2["stage_seconds"][stage].as_f64().unwrap_or(f64::NAN)));
            let ratio = before.0 / now.0;
            println!(
                "| {kind} | {name} | {:.1} | {:.2} | {:.1} | {:.2} | {ratio:.2} | {} |",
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
