//! The learned steps beside `--refine off`: `cargo bench --bench learned -- clean PHOTOGRAPHS`, or `camera PHOTOGRAPHS COUNT`.
//!
//! `clean` also forces them on micrographs and stars, and gives the share of the light in the brightest twentieth of
//! the picture that is kept. `camera` takes true, measured and found kernels in turn.

#[path = "../common/mod.rs"]
mod common;

use std::collections::BTreeMap;

use nfb_gpu::{Image, Psf, Refine, Restoration, Search, Settings};
use simulated_camera::Album;

use crate::common::cases::{Case, all_cases};
use crate::common::shots::{Shot, recipe};
use crate::common::{Outcome, arguments, cpu, least, mean, median, on_each_core};

/// None that anything was fitted on.
const FIRST_SEED: u64 = 9_100_000;

/// Each pair is without the steps, and with them.
struct Row {
    group: String,
    scores: [f64; 2],
    iterations: [f64; 2],
    light: [f64; 2],
}

fn main() -> Outcome<()> {
    let rows = match &arguments().iter().map(String::as_str).collect::<Vec<&str>>()[..] {
        ["clean", folder] => on_each_core(&all_cases(folder.as_ref(), 288)?, clean)?,
        ["camera", folder, count] => {
            let (album, seeds) =
                (Album::open(folder.as_ref())?, Vec::from_iter((FIRST_SEED..).take(count.parse()?)));
            on_each_core(&seeds, |&seed| camera(&Shot::new(recipe(seed, &[320, 384, 448]), &album)?))?
        }
        _ => {
            println!("learned: skipped; give `clean` or `camera`, and a folder of sharp photographs");
            return Ok(());
        }
    };
    let mut groups: BTreeMap<&str, Vec<&Row>> = BTreeMap::new();
    rows.iter().flatten().for_each(|row| groups.entry(&row.group).or_default().push(row));
    println!("\n| group | cases | gain, dB | least | iterations: off | on | light kept: off | on |");
    for (group, rows) in groups {
        let column = |value: &dyn Fn(&Row) -> f64| Vec::from_iter(rows.iter().map(|row| value(row)));
        let gains = column(&|row| row.scores[1] - row.scores[0]);
        let counts = [0, 1].map(|n| median(&column(&|row| row.iterations[n])).to_string()).join(" | ");
        let light = [0, 1].map(|n| format!("{:.3}", mean(&column(&|row| row.light[n])))).join(" | ");
        println!(
            "| {group} | {} | {:.2} | {:.2} | {counts} | {light} |",
            rows.len(),
            mean(&gains),
            least(&gains)
        );
    }
    Ok(())
}

fn both(observed: &Image, psf: &Psf) -> Outcome<[Restoration; 2]> {
    let restored = |refine: Refine| {
        let mut settings = Settings::default();
        settings.refine = refine;
        Outcome::Ok(cpu(Some(1))?.deblur(observed, psf, &settings)?)
    };
    Ok([restored(Refine::Off)?, restored(Refine::On)?])
}

fn row(
    name: &str,
    group: String,
    results: &[Restoration; 2],
    truth: &Image,
    score: &dyn Fn(&Image) -> f64,
) -> Row {
    let scores = results.each_ref().map(|result| score(&result.image));
    let iterations = results.each_ref().map(|result| result.report.iterations as f64);
    println!("{name:<88} {:5.2} {:+.2} {iterations:?}", scores[0], scores[1] - scores[0]);
    Row {
        group,
        scores,
        iterations,
        light: results.each_ref().map(|result| light_kept(&result.image, truth)),
    }
}

fn light_kept(result: &Image, truth: &Image) -> f64 {
    let mut pairs = Vec::from_iter(truth.samples().iter().zip(result.samples()));
    pairs.sort_by(|a, b| b.0.total_cmp(a.0));
    let (own, true_light): (Vec<f64>, Vec<f64>) =
        pairs[..pairs.len() / 20].iter().map(|&(&truth, &own)| (f64::from(own), f64::from(truth))).unzip();
    mean(&own) / mean(&true_light)
}

fn clean(case: &Case) -> Outcome<Option<Row>> {
    let results = both(&case.observed, &case.psf)?;
    let kind = match &results[0].report.findings {
        found if found.sky_floor => ", on a sky",
        found if found.photon_noise => ", photon noise",
        _ => "",
    };
    let group = format!("{}{kind}", case.group);
    Ok(Some(row(&case.to_string(), group, &results, &case.truth, &|image| case.score(image))))
}

fn camera(shot: &Shot) -> Outcome<Option<Row>> {
    let (kind, psf) = match shot.recipe.seed / 3 % 3 {
        _ if !shot.is_blurred() => return Ok(None),
        0 => ("true", Some(shot.psf.clone())),
        1 => ("measured", Some(shot.measured_psf()?)),
        _ => ("found", cpu(Some(1))?.estimate_psf(&shot.observed, &Search::default())?.psf),
    };
    let Some(psf) = psf else { return Ok(None) };
    let (name, results) = (format!("{kind} {shot}"), both(&shot.observed, &psf)?);
    Ok(Some(row(&name, format!("{kind} kernel"), &results, &shot.sharp, &|image| shot.score(image))))
}
