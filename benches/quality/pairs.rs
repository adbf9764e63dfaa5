//! The defaults on any folder of blurred pictures and their sharp originals: `cargo bench --bench pairs -- FOLDER`.
//!
//! `NAME.blur.EXT` goes with `NAME.sharp.EXT`. Several shots of one scene may share an original whose name is the
//! start of theirs: `lake.sharp.jpg` serves `lake_1.blur.png`. Each result is scored in grey, after the best shift
//! and gain, as two exposures never agree in those.

#[path = "../common/mod.rs"]
mod common;

use std::path::{Path, PathBuf};
use std::time::Instant;

use nfb_gpu::{Image, Search, Settings};

use crate::common::score::Original;
use crate::common::{Outcome, arguments, cpu, files_in, least, mean, median};

fn main() -> Outcome<()> {
    let Some(folder) = arguments().pop() else {
        println!("pairs: skipped; give a folder of NAME.blur.png and NAME.sharp.png");
        return Ok(());
    };
    let (files, mut restorer) = (files_in(folder.as_ref())?, cpu(None)?);
    let (mut scores, mut gains, mut counts) = (Vec::new(), Vec::new(), Vec::new());
    for (name, path) in named(&files, ".blur") {
        let serves = |(start, _): &(String, &Path)| {
            name.strip_prefix(start).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
        };
        let Some((_, original)) = named(&files, ".sharp").filter(serves).max_by_key(|(start, _)| start.len())
        else {
            println!("{name:<24} has no sharp original");
            continue;
        };
        let (blurred, sharp, started) = (Image::open(path)?, Image::open(original)?, Instant::now());
        if [blurred.width(), blurred.height()] != [sharp.width(), sharp.height()] {
            return Err(format!("{name} and its original differ in size; crop them alike").into());
        }
        let estimate = restorer.estimate_psf(&blurred, &Search::default())?;
        let result = restorer.deblur_as_estimated(&blurred, &estimate, &Settings::default())?;
        let (seconds, before, after) =
            (started.elapsed().as_secs_f64(), score(&blurred, &sharp)?, score(&result.image, &sharp)?);
        let (iterations, kernel) = (result.report.iterations, result.psf.name().unwrap_or_default());
        println!(
            "{name:<24} {before:5.2} → {after:5.2} dB, {iterations:3} iterations, {seconds:4.1} s, {kernel}: {}",
            estimate.explanation
        );
        scores.push(after);
        gains.push(after - before);
        counts.push(iterations as f64);
    }
    if scores.is_empty() {
        return Err("the folder has no pairs; name them NAME.blur.png and NAME.sharp.png".into());
    }
    println!("\n| pairs | PSNR | gain on the input | least | iterations: median |");
    println!(
        "| {} | {:.2} | {:.2} | {:.2} | {} |",
        scores.len(),
        mean(&scores),
        mean(&gains),
        least(&gains),
        median(&counts)
    );
    Ok(())
}

/// The files whose stem has this ending, with the rest of it.
fn named<'a>(files: &'a [PathBuf], ending: &'a str) -> impl Iterator<Item = (String, &'a Path)> {
    files.iter().filter_map(move |path| {
        Some((path.file_stem()?.to_str()?.strip_suffix(ending)?.to_owned(), path.as_path()))
    })
}

fn score(result: &Image, sharp: &Image) -> Outcome<f64> {
    let grey = |image: &Image, gain: f32| {
        let pixel = |at: usize| {
            gain * image.planes().map(|plane| plane[at].clamp(0.0, 1.0)).sum::<f32>()
                / image.channels() as f32
        };
        Image::new(image.width(), image.height(), 1, (0..image.width() * image.height()).map(pixel).collect())
    };
    let reach = (sharp.width().min(sharp.height()) / 12).min(64);
    let original = Original::under(&grey(result, 1.0)?, &grey(sharp, 1.0)?, reach as isize);
    let scores = (-30..=30).map(|percent| Ok(original.score(&grey(result, 1.0 + 0.01 * percent as f32)?)));
    Ok(scores.collect::<Outcome<Vec<f64>>>()?.into_iter().fold(f64::MIN, f64::max))
}
