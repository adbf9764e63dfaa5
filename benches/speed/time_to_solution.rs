//! Time to RMS 1e-3 from the minimiser, and where the default stop falls. One CPU thread for each case.
//!
//! `cargo bench --bench time_to_solution -- paper [PICTURES]` runs the paper's nine cases, on a folder with
//! one grey picture of each side or on the project's scene. `-- photographs FOLDER` runs the quality
//! benchmark's cases.

#[path = "../common/mod.rs"]
mod common;

use std::ops::ControlFlow;
use std::path::Path;

use nfb_gpu::experiment::degrade::degrade;
use nfb_gpu::experiment::metrics::{psnr, rms_difference};
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::splitting::Schedule;
use nfb_gpu::{Image, Inertia, Method, Plan, Psf, Settings, Status};

use crate::common::cases::{Case, photograph_cases};
use crate::common::race::{Race, summarise};
use crate::common::{Outcome, arguments, cpu, files_in, most, on_each_core, released_defaults};

fn main() -> Outcome<()> {
    match &arguments().iter().map(String::as_str).collect::<Vec<&str>>()[..] {
        [] | ["paper"] => paper(None),
        ["paper", folder] => paper(Some(folder.as_ref())),
        ["photographs", folder] => photographs(folder.as_ref()),
        _ => Err("give `paper [PICTURES]` or `photographs FOLDER`".into()),
    }
}

fn fpdhf(model: &Settings, inertia: Inertia, kappa1: Option<f64>) -> Settings {
    let mut settings = model.clone();
    (settings.inertia, settings.kappa1) = (Some(inertia), kappa1);
    settings
}

fn paper(folder: Option<&Path>) -> Outcome<()> {
    let pictures: Vec<Image> = match folder {
        Some(folder) => files_in(folder)?.iter().map(Image::open).collect::<Result<_, _>>()?,
        None => [128, 256, 512].into_iter().map(scene).collect::<Result<_, _>>()?,
    };
    let cases: Vec<(&str, &Image)> = ["avg3", "avg9", "gauss3"]
        .into_iter()
        .flat_map(|kernel| pictures.iter().map(move |picture| (kernel, picture)))
        .collect();
    println!(
        "iterations to RMS 1e-3 (paper's best entry, best with κ₁ swept, --schedule auto, --method auto), and to the paper's stop (its best entry, --schedule auto)"
    );
    let ratios = on_each_core(&cases, |&(kernel, picture)| {
        let peak = picture.samples().iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        let sharp = Image::new(
            picture.width(),
            picture.height(),
            1,
            picture.samples().iter().map(|sample| sample / peak).collect(),
        )?;
        let (psf, model): (Psf, Settings) = (kernel.parse()?, Settings::paper());
        let observed = degrade(&sharp, &psf, 1e-3f64.sqrt(), 0)?;
        let race = Race::new(&observed, &psf, &model)?;

        let schedules =
            [Schedule::Alpha2, Schedule::Alpha1, Schedule::Alpha3, Schedule::None].map(Inertia::Schedule);
        let tabled = schedules.map(|inertia| fpdhf(&model, inertia, None));
        let entry = race.best(tabled.clone())?;
        let tuned = race.best(schedules[..2].iter().flat_map(|&inertia| {
            [0.4, 0.5, 0.6, 0.7, 0.3, 0.2, 0.1].map(|kappa1| fpdhf(&model, inertia, Some(kappa1)))
        }))?;
        let tuned = if entry.iterations < tuned.iterations { entry } else { tuned };
        let scheduled = race.best([fpdhf(&model, Inertia::Auto, None)])?;
        let mut accelerated = model.clone();
        accelerated.method = Some(Method::Auto);
        let automatic = race.best([accelerated])?;

        let to_stop = |settings: &Settings| -> Outcome<f64> {
            Ok(cpu(Some(1))?.deblur(&observed, &psf, settings)?.report.iterations as f64)
        };
        let stops =
            [to_stop(&tabled[0])?.min(to_stop(&tabled[1])?), to_stop(&fpdhf(&model, Inertia::Auto, None))?];
        println!(
            "{kernel:>6} {}: {:?}, {stops:?}",
            picture.width(),
            [entry, tuned, scheduled, automatic].map(|finish| finish.iterations)
        );
        Ok([
            entry.seconds / automatic.seconds,
            tuned.seconds / automatic.seconds,
            scheduled.iterations as f64 / entry.iterations as f64,
            stops[1] / stops[0],
        ])
    });
    let ratios: Vec<[f64; 4]> = ratios?;
    let names = [
        "--method auto, speed over the paper's best entry",
        "--method auto, speed over the best schedule with κ₁ swept",
        "--schedule auto, iterations to RMS 1e-3 over the paper's best entry",
        "--schedule auto, iterations to the paper's stop over its best entry",
    ];
    names.iter().enumerate().for_each(|(column, name)| {
        summarise(name, &ratios.iter().map(|row| row[column]).collect::<Vec<f64>>())
    });
    Ok(())
}

/// Where one method's default stop fell.
struct Stop {
    converged: bool,
    psnr_error: f64,
    /// Its iterations over those at which the PSNR first comes within 0.05 dB, and over those from which it
    /// stays there. Both are taken as at least 50/3.
    lateness: [f64; 2],
}

fn default_stop(race: &Race, truth: &Image, settings: &Settings) -> Outcome<Stop> {
    let stopped = cpu(Some(1))?.deblur(race.observed, race.psf, settings)?;
    let (converged, iterations) = (psnr(&race.minimiser, truth), stopped.report.iterations);
    let (mut first, mut lasting) = (None, None);
    race.follow(settings, iterations, |iteration, picture| {
        let near = (-20.0 * rms_difference(picture, truth.samples()).log10() - converged).abs() <= 0.05;
        (first, lasting) =
            (first.or(near.then_some(iteration)), lasting.or(Some(iteration)).filter(|_| near));
        ControlFlow::Continue(())
    })?;
    let lateness = [first, lasting]
        .map(|reached| iterations as f64 / (reached.unwrap_or(iterations) as f64).max(50.0 / 3.0));
    Ok(Stop {
        converged: stopped.report.status == Status::Converged,
        psnr_error: (psnr(&stopped.image, truth) - converged).abs(),
        lateness,
    })
}

fn photographs(folder: &Path) -> Outcome<()> {
    let (cases, alpha2) = (photograph_cases(folder, 144)?, Inertia::Schedule(Schedule::Alpha2));
    println!(
        "iterations to RMS 1e-3 (alpha2 at its best κ₁, --schedule auto, --method auto), and the PSNR's error at the default stop (--method auto, alpha2)"
    );
    let results = on_each_core(&cases, |case: &Case| {
        // A given weight keeps every method on one problem.
        let mut model = Settings::default();
        model.tv_weight = Some(Plan::deblur(&case.observed, &case.psf, &released_defaults())?.tv_weight());
        let race = Race::new(&case.observed, &case.psf, &model)?;
        let tuned = race.best([0.75, 0.6, 0.45].map(|kappa1| fpdhf(&model, alpha2, Some(kappa1))))?;
        let (scheduled, automatic) =
            (race.best([fpdhf(&model, Inertia::Auto, None)])?, race.best([model.clone()])?);
        let stops = [
            default_stop(&race, &case.truth, &model)?,
            default_stop(&race, &case.truth, &fpdhf(&model, alpha2, None))?,
        ];
        println!(
            "{case}: {:?}, {:.3?}",
            [tuned, scheduled, automatic].map(|finish| finish.iterations),
            stops.each_ref().map(|stop| stop.psnr_error)
        );
        Ok((tuned.seconds / automatic.seconds, tuned.iterations as f64 / scheduled.iterations as f64, stops))
    });
    let results: Vec<(f64, f64, [Stop; 2])> = results?;

    let is_headline = |case: &Case| case.noise == 0.002 && ["avg9", "gauss:2"].contains(&case.kernel);
    let headline: Vec<f64> = cases
        .iter()
        .zip(&results)
        .filter(|(case, _)| is_headline(case))
        .map(|(_, result)| result.0)
        .collect();
    summarise("--method auto, speed over alpha2 on avg9 and gauss:2 at noise 0.002", &headline);
    summarise(
        "--method auto, speed over alpha2 on all cases",
        &results.iter().map(|result| result.0).collect::<Vec<f64>>(),
    );
    summarise(
        "--schedule auto, iterations of alpha2 over its own",
        &results.iter().map(|result| result.1).collect::<Vec<f64>>(),
    );
    for (index, name) in ["--method auto", "alpha2"].into_iter().enumerate() {
        let stops = || results.iter().map(move |result| &result.2[index]);
        let (converged, close) = (
            stops().filter(|stop| stop.converged).count(),
            stops().filter(|stop| stop.psnr_error <= 0.05).count(),
        );
        let worst = most(&stops().map(|stop| stop.psnr_error).collect::<Vec<f64>>());
        println!(
            "{name}'s default stop in {} cases: {converged} converged, {close} within 0.05 dB, the worst {worst:.3} dB off",
            results.len()
        );
        for (kind, meaning) in ["first comes", "stays"].into_iter().enumerate() {
            let lateness: Vec<f64> = stops().map(|stop| stop.lateness[kind]).collect();
            let prompt = lateness.iter().filter(|&&ratio| ratio <= 3.0).count();
            summarise(
                &format!("  {prompt} within 3× the iterations at which it {meaning} that close"),
                &lateness,
            );
        }
    }
    Ok(())
}
