//! Douglas–Rachford beside the accelerated method, and what `--method auto` makes of the two.
//!
//! `cargo bench --bench methods -- speed PHOTOGRAPH [COMMAND]` times both to RMS 1e-3 from the minimiser of
//! one TV problem at 512². COMMAND is an earlier release's, whose accelerated method is then timed in place
//! of ours. `-- stop FOLDER` finds how far the default stop is from the end in the quality benchmark's cases.

#[path = "../common/mod.rs"]
mod common;

use std::path::Path;

use nfb_gpu::experiment::degrade::{photograph, to_eight_bits};
use nfb_gpu::experiment::metrics::psnr;
use nfb_gpu::{Image, Method, Plan, Psf, Settings, Status};

use crate::common::cases::photograph_cases;
use crate::common::race::{LIMIT, Race, summarise};
use crate::common::{
    KERNELS, Outcome, arguments, cpu, exactly, grey, kernel, mirrored_to, most, on_each_core,
    released_defaults, run_command,
};

const SIDE: usize = 512;
const REAL_BLURS: [&str; 3] = ["disk:4", "motion:15,30", "shake"];

fn main() -> Outcome<()> {
    match &arguments().iter().map(String::as_str).collect::<Vec<&str>>()[..] {
        ["speed", picture, command @ ..] => speed(&Image::open(picture)?, command.first().copied()),
        ["stop", folder] => stop(folder.as_ref()),
        _ => {
            println!("methods: skipped; give `speed PHOTOGRAPH [COMMAND]` or `stop FOLDER`");
            Ok(())
        }
    }
}

fn by(method: Method, model: &Settings) -> Settings {
    let mut settings = model.clone();
    settings.method = Some(method);
    settings
}

fn speed(sharp: &Image, command: Option<&str>) -> Outcome<()> {
    println!(
        "| kernel | noise | accelerated: iterations | ms | Douglas-Rachford: iterations | ms | auto takes | its speed |"
    );
    let (mut real, mut all) = (Vec::new(), Vec::new());
    for name in KERNELS.into_iter().chain(["avg3", "gauss:1"]) {
        for noise in [0.003, 0.01, 0.03] {
            let psf = kernel(name, 1)?;
            let scene = mirrored_to(&grey(sharp)?, SIDE + psf.width() - 1, SIDE + psf.height() - 1)?;
            let observed = to_eight_bits(&photograph(&scene, &psf, noise, 0)?.0);
            let mut model = Settings::default();
            model.tv_weight = Some(Plan::deblur(&observed, &psf, &released_defaults())?.tv_weight());

            let race = Race::new(&observed, &psf, &model)?;
            let methods = [Method::Accelerated, Method::DouglasRachford].map(|method| by(method, &model));
            let counts =
                on_each_core(&methods, |settings| Ok(race.iterations(settings, LIMIT)?.unwrap_or(LIMIT)))?;
            let chosen = cpu(None)?.deblur(&observed, &psf, &exactly(1, &model))?.report.method;
            let automatic = usize::from(chosen == "douglas-rachford");

            // The baseline, the two methods of this build, in turns.
            let mut best = [f64::INFINITY; 3];
            for _ in 0..5 {
                let time = |n: usize| -> Outcome<f64> {
                    Ok(cpu(None)?
                        .deblur(&observed, &psf, &exactly(counts[n], &methods[n]))?
                        .report
                        .solve_time
                        .as_secs_f64())
                };
                let own = [time(0)?, time(1)?];
                let baseline =
                    command.map_or(Ok(own[0]), |path| released(path, &observed, &psf, &model, counts[0]))?;
                best = [best[0].min(baseline), best[1].min(own[0]), best[2].min(own[1])];
            }
            let ratio = best[0] / best[1 + automatic];
            let [slow, _, quick] = best.map(|seconds| 1e3 * seconds);
            println!(
                "| {name} | {noise} | {} | {slow:.0} | {} | {quick:.0} | {chosen} | {ratio:.2} |",
                counts[0], counts[1]
            );
            all.push(ratio);
            real.extend(REAL_BLURS.contains(&name).then_some(ratio));
        }
    }
    summarise("--method auto's speed on disk, motion and shake", &real);
    summarise("on every kernel", &all);
    Ok(())
}

/// The seconds that another build's command iterates for.
fn released(command: &str, observed: &Image, psf: &Psf, model: &Settings, iterations: usize) -> Outcome<f64> {
    let folder = tempfile::tempdir()?;
    observed.save(folder.path().join("in.npy"))?;
    psf.to_image().save(folder.path().join("psf.npy"))?;
    let (kernel, weight) = (psf.name().unwrap_or("psf.npy"), model.tv_weight.unwrap_or_default());
    let line = format!(
        "deblur in.npy -k {kernel} --device cpu --tv-weight {weight} --tol 0 --max-iter {iterations}"
    );
    let (_, report) = run_command(command.as_ref(), folder.path(), &line)?;
    Ok(report["solve_seconds"].as_f64().ok_or("the report has no time")?)
}

fn stop(folder: &Path) -> Outcome<()> {
    let cases = photograph_cases(folder, 288)?;
    let results = on_each_core(&cases, |case| {
        let (mut restorer, settings) = (cpu(Some(1))?, Settings::default());
        let stopped = restorer.deblur(&case.observed, &case.psf, &settings)?;
        let converged = restorer.deblur(&case.observed, &case.psf, &exactly(600, &settings))?;
        let error = (psnr(&stopped.image, &case.truth) - psnr(&converged.image, &case.truth)).abs();
        println!("{case}: {error:.3} dB off after {} iterations", stopped.report.iterations);
        Ok((
            if stopped.report.status == Status::Converged { error } else { f64::INFINITY },
            stopped.report.iterations as f64,
        ))
    })?;
    let (errors, counts): (Vec<f64>, Vec<f64>) = results.into_iter().unzip();
    let close = errors.iter().filter(|&&error| error <= 0.05).count();
    println!("{close} of {} within 0.05 dB, the furthest {:.3} dB off", cases.len(), most(&errors));
    summarise("iterations", &counts);
    Ok(())
}
