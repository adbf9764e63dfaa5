//! Tiles beside the whole picture, each at the default stop: `cargo bench --bench tiles -- PHOTOGRAPH...`.

#[path = "../common/mod.rs"]
mod common;

use nfb_gpu::experiment::degrade::{photograph, to_eight_bits};
use nfb_gpu::experiment::metrics::{largest_difference, rms_difference};
use nfb_gpu::{Device, Hardware, Image, Restorer, Settings};

use crate::common::{KERNELS, NOISES, Outcome, arguments, cpu, grey, kernel, mirrored_to, most};

const SIDE: usize = 1100;
const MEMORY: usize = 56_000_000;

fn main() -> Outcome<()> {
    let mut hardware = Hardware::default();
    (hardware.device, hardware.memory) = (Device::Cpu, Some(MEMORY));
    let (mut frugal, mut roomy, mut differences) = (Restorer::new(&hardware)?, cpu(None)?, Vec::new());
    println!(
        "| picture | kernel | noise | method | tiles | iterations: whole | tiled | RMS | largest (of 255) |"
    );
    for (path, seed) in arguments().iter().zip(0..) {
        let scene = mirrored_to(&grey(&Image::open(path)?)?, SIDE, SIDE)?;
        for (name, noise) in KERNELS.into_iter().flat_map(|name| NOISES.map(|noise| (name, noise))) {
            let psf = kernel(name, seed)?;
            let observed = to_eight_bits(&photograph(&scene, &psf, noise, seed)?.0);
            let whole = roomy.deblur(&observed, &psf, &Settings::default())?;
            let tiled = frugal.deblur(&observed, &psf, &Settings::default())?;
            let (report, [a, b]) = (&tiled.report, [whole.image.samples(), tiled.image.samples()]);
            let (rms, largest) = (rms_difference(a, b), 255.0 * largest_difference(a, b));
            println!(
                "| {seed} | {name} | {noise} | {} | {} | {} | {} | {rms:.1e} | {largest:.2} |",
                report.method, report.tiles, whole.report.iterations, report.iterations
            );
            differences.push(largest);
        }
    }
    let close = differences.iter().filter(|&&largest| largest <= 1.0).count();
    println!(
        "{close} of {} within 1/255; the largest difference is {:.2}/255",
        differences.len(),
        most(&differences)
    );
    Ok(())
}
