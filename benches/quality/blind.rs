//! Restoring with no kernel given, beside restoring with the true one.
//!
//! `cargo bench --bench blind -- quality PHOTOGRAPHS` takes a folder of sharp photographs.
//! `cargo bench --bench blind -- speed PHOTOGRAPH` times the search, and the check of a given kernel.

#[path = "../common/mod.rs"]
mod common;

use std::path::Path;
use std::time::Instant;

use nfb_gpu::estimate::blind::check::Check;
use nfb_gpu::estimate::damage::observation::Observation;
use nfb_gpu::experiment::degrade::{camera_shake, ellipse, photograph, to_eight_bits};
use nfb_gpu::experiment::metrics::aligned_psnr;
use nfb_gpu::experiment::specimens::{counted, point_stars, with_lamps};
use nfb_gpu::io::Reader;
use nfb_gpu::model::tone::Curve;
use nfb_gpu::{Image, Psf, Search, Settings, Verdict};

use crate::common::cases::photographs;
use crate::common::{
    Outcome, arguments, cpu, grey, jpeg, least, mean, median, mirrored_to, most, on_each_core,
};

const GROUPS: [&str; 6] = ["disk", "streak", "Gaussian", "shake", "night", "stars"];

struct Case {
    group: &'static str,
    name: String,
    psf: Psf,
    observed: Image,
    truth: Image,
}

fn main() -> Outcome<()> {
    match &arguments().iter().map(String::as_str).collect::<Vec<&str>>()[..] {
        ["quality", folder] => quality(folder.as_ref()),
        ["speed", photograph] => speed(&Image::open(photograph)?),
        _ => {
            println!("blind: skipped; give `quality FOLDER` or `speed PHOTOGRAPH`");
            Ok(())
        }
    }
}

fn through_jpeg(image: &Image) -> Outcome<Image> {
    Ok(Reader::from_bytes(jpeg(image)?, "JPEG")?.next_page()?.ok_or("no page")?.image)
}

/// Sizes and angles step through their ranges by the golden ratio. The noise and the format take turns.
fn cases(folder: &Path) -> Outcome<Vec<Case>> {
    let mut cases = Vec::new();
    for (name, sharp) in photographs(folder, 320)? {
        for group in [
            "disk", "streak", "Gaussian", "shake", "disk", "streak", "Gaussian", "shake", "shake", "shake",
            "night",
        ] {
            let seed = cases.len() as u64;
            let between = |low: f64, high: f64| {
                (10.0 * (low + (high - low) * (0.618_034 * seed as f64).fract())).round() / 10.0
            };
            let psf = match (group, seed % 2) {
                ("disk", _) | ("night", 0) => format!("disk:{}", between(2.5, 8.0)).parse()?,
                ("streak", _) => format!("motion:{},{}", between(7.0, 28.0), 47 * seed % 180).parse()?,
                ("Gaussian", _) => format!("gauss:{}", between(1.4, 3.0)).parse()?,
                _ => camera_shake(between(12.0, 28.0) as usize | 1, seed)?,
            };
            let scene = if group == "night" { with_lamps(&sharp, seed) } else { sharp.clone() };
            let (noise, is_jpeg) = ([0.002, 0.005, 0.01][seed as usize % 3], seed / 3 % 2 == 1);
            let (observed, truth) = photograph(&scene, &psf, noise, seed)?;
            let observed = if is_jpeg { through_jpeg(&observed)? } else { to_eight_bits(&observed) };
            let kernel = psf.name().map_or(format!("{}×{}", psf.width(), psf.height()), str::to_owned);
            let name = format!("{name} {kernel} {noise} {}", if is_jpeg { "JPEG" } else { "PNG" });
            cases.push(Case { group, name, psf, observed, truth });
        }
    }
    for widths in [[1.8, 1.2], [2.6, 1.5], [3.2, 1.9]] {
        let (psf, seed) = (ellipse(widths)?, cases.len() as u64);
        let (light, truth) = photograph(&point_stars(400, seed)?, &psf, 0.0, seed)?;
        cases.push(Case {
            group: "stars",
            name: format!("{widths:?}"),
            psf,
            observed: counted(&light, 1e5, 3.0, seed),
            truth,
        });
    }
    Ok(cases)
}

fn quality(folder: &Path) -> Outcome<()> {
    let cases = cases(folder)?;
    let scores = on_each_core(&cases, |Case { psf, observed, truth, .. }| {
        let mut restorer = cpu(Some(1))?;
        let estimate = restorer.estimate_psf(observed, &Search::default())?;
        let blind = restorer.deblur_as_estimated(observed, &estimate, &Settings::default())?;
        let known = restorer.deblur(observed, psf, &Settings::default())?;
        let [input, found, best] =
            [observed, &blind.image, &known.image].map(|image| aligned_psnr(image, truth));
        let is_doubted = known.report.warnings.iter().any(|warning| warning.contains("does not fit"));
        Ok((best - found, found - input, blind.psf.name().unwrap_or_default().to_owned(), is_doubted))
    })?;
    for (Case { group, name, .. }, (loss, gain, kernel, is_doubted)) in cases.iter().zip(&scores) {
        let doubt = if *is_doubted { "the true kernel was doubted" } else { "" };
        println!("{group:<9} {name:<48} {kernel:<18} loss {loss:5.2} gain {gain:5.2} {doubt}");
    }
    println!(
        "\n| blur | cases | loss to the true PSF: mean | median | most | gain on the input: mean | least |"
    );
    for group in GROUPS {
        let members = cases.iter().zip(&scores).filter(|(case, _)| case.group == group);
        let (losses, gains): (Vec<f64>, Vec<f64>) = members.map(|(_, score)| (score.0, score.1)).unzip();
        let figures = [mean(&losses), median(&losses), most(&losses), mean(&gains), least(&gains)];
        println!(
            "| {group} | {} | {} |",
            losses.len(),
            figures.map(|figure| format!("{figure:.2}")).join(" | ")
        );
    }

    let mut sharp = Vec::new();
    for (name, whole) in
        [256, 4096].into_iter().map(|side| photographs(folder, side)).collect::<Outcome<Vec<_>>>()?.concat()
    {
        let noisy = to_eight_bits(&photograph(&whole, &Psf::identity(), 0.01, 1)?.0);
        sharp.extend([through_jpeg(&whole)?, noisy, whole].map(|image| (name.clone(), image)));
    }
    let verdicts =
        on_each_core(&sharp, |(_, image)| Ok(cpu(Some(1))?.estimate_psf(image, &Search::default())?))?;
    for ((name, image), estimate) in
        sharp.iter().zip(&verdicts).filter(|(_, estimate)| estimate.verdict != Verdict::Sharp)
    {
        println!("not recognised: {name} {image:?}: {}", estimate.explanation);
    }
    let recognised = verdicts.iter().filter(|estimate| estimate.verdict == Verdict::Sharp).count();
    println!("\n{recognised} of {} sharp pictures are recognised", sharp.len());
    Ok(())
}

fn speed(sharp: &Image) -> Outcome<()> {
    let mut restorer = cpu(None)?;
    println!(
        "| picture | shake | search, s | restoration, s | of which the check | gain, dB | loss to the true PSF |"
    );
    for (scene, [width, height], side) in [
        (&grey(sharp)?, [255, 255], 21),
        (&grey(sharp)?, [512, 512], 21),
        (sharp, [4000, 3000], 31),
        (&grey(sharp)?, [6000, 4000], 221),
    ] {
        let psf = camera_shake(side, 1)?;
        let (observed, truth) = photograph(
            &mirrored_to(scene, width + psf.width() - 1, height + psf.height() - 1)?,
            &psf,
            0.005,
            1,
        )?;
        let observed = to_eight_bits(&observed);
        let repeats = if width < 1000 { 7 } else { 1 };
        let (search, estimate) = timed(repeats, || restorer.estimate_psf(&observed, &Search::default()));
        let (restoration, known) = timed(repeats, || restorer.deblur(&observed, &psf, &Settings::default()));
        let observation = Observation::new(&observed);
        let (check, _) = timed(repeats, || Check::of(&observation, &psf, &Curve::ALL, false));
        let blind = restorer.deblur_as_estimated(&observed, &estimate?, &Settings::default())?;
        let [input, found, best] =
            [&observed, &blind.image, &known?.image].map(|image| aligned_psnr(image, &truth));
        let (share, span) = (100.0 * check / restoration, psf.width().max(psf.height()));
        println!(
            "| {width}×{height} | {span} | {search:.3} | {restoration:.3} | {share:.1}% | {:.1} | {:.1} |",
            found - input,
            best - found
        );
    }
    Ok(())
}

/// The least of so many times, in seconds.
fn timed<T>(repeats: usize, mut work: impl FnMut() -> T) -> (f64, T) {
    let mut once = || {
        let (started, outcome) = (Instant::now(), work());
        (started.elapsed().as_secs_f64(), outcome)
    };
    let first = once();
    (1..repeats).map(|_| once()).fold(first, |best, next| if next.0 < best.0 { next } else { best })
}
