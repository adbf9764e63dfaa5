//! The paper's deblurring and denoising experiments.

use std::ops::ControlFlow;
use std::path::Path;

use crate::engine::reference::ReferenceEngine;
use crate::engine::step::Scheme;
use crate::experiment::degrade::degrade;
use crate::experiment::metrics::psnr;
use crate::experiment::scene::scene;
use crate::solver::driver::{Batching, drive};
use crate::solver::job::Job;
use crate::splitting::Schedule;
use crate::{Device, Image, Inertia, Plan, Psf, Restorer, Settings, Status};
use rayon::prelude::*;

use super::args::Args;
use super::rows::{self, Row};
use super::table::{Table, Trial, is_plotted, plotted_rows};
use crate::command::failure::Failure;
use crate::command::input::pictures_in;
use crate::command::plot::Curve;
use crate::command::{console, kernel};

const SIDES: [usize; 3] = [128, 256, 512];

/// The cases that the paper plots and shows, with the PSNR of its observation and of its result.
const FIGURES: [(&str, [f64; 2]); 3] =
    [("avg3 128", [29.90, 32.24]), ("avg9 256", [24.56, 27.94]), ("gauss3 512", [28.17, 31.43])];

/// One of the two experiments.
struct Design {
    /// None for denoising.
    kernels: Vec<Option<&'static str>>,
    noise_variance: f64,
    rows: Vec<Row>,
    device: Device,
}

pub fn deblur(args: &Args, table: &mut Table) -> Result<(), Failure> {
    let kernels = ["avg3", "avg9", "gauss3"].map(Some).to_vec();
    console::print(
        "The paper labels three rows t = 0.8, 0.9 and 0.95. Its authors' program has 0.5, 0.75 and 0.999 there, and so does this run.",
    );
    let rows = rows::standard([("const t=0.5", 0.5), ("const t=0.75", 0.75)], 0.999);
    run(&Design { kernels, noise_variance: 1e-3, rows, device: Device::Auto }, args, table)
}

pub fn denoise(args: &Args, table: &mut Table) -> Result<(), Failure> {
    let choices = [
        ("plain", Inertia::Schedule(Schedule::None)),
        ("const", Inertia::LargestConstant),
        ("alpha3", Inertia::Schedule(Schedule::Alpha3)),
        ("strong", Inertia::StronglyMonotone),
    ];
    let rows = choices.map(|(name, inertia)| Row::new(name, inertia, 0.9)).to_vec();
    // Its tolerance of 1e-9 is beyond float32.
    run(&Design { kernels: vec![None], noise_variance: 4e-3, rows, device: Device::Reference }, args, table)
}

fn run(design: &Design, args: &Args, table: &mut Table) -> Result<(), Failure> {
    let side = |size: &String| {
        size.parse().ok().filter(|side| (8..=4096).contains(side)).ok_or(Failure::Usage(format!(
            "--sizes takes sides from 8 to 4096 here, such as 128,256, not '{size}'"
        )))
    };
    let sides: Vec<usize> = if args.sizes.is_empty() {
        SIDES.to_vec()
    } else {
        args.sizes.iter().map(side).collect::<Result<_, _>>()?
    };
    let originals: Vec<Image> =
        sides.iter().map(|&side| original(args.images.as_deref(), side)).collect::<Result<_, _>>()?;
    let mut hardware = args.hardware.hardware();
    if args.hardware.device.is_none() && hardware.adapter.is_none() {
        hardware.device = design.device;
    }
    let mut restorer = Restorer::new(&hardware)?;
    console::print(format_args!(
        "Means of {} realisation(s), on {}.",
        args.realisations(),
        restorer.device_name()
    ));
    if args.images.is_none() {
        console::print(
            "This uses the project's own scene, so the counts will differ from the paper's. --images takes the paper's pictures.",
        );
    }

    let mut warnings: Vec<String> = Vec::new();
    for name in &design.kernels {
        let psf = name.map(kernel::load).transpose()?;
        for sharp in &originals {
            let case = format!("{} {}", name.unwrap_or("denoise"), sharp.width());
            let observe = |seed: u64| {
                degrade(sharp, psf.as_ref().unwrap_or(&Psf::identity()), design.noise_variance.sqrt(), seed)
            };
            let bar = table.begin(&case, args.realisations() * design.rows.len());
            let mut trials = Vec::new();
            for seed in args.seeds() {
                let observed = observe(seed)?;
                let trial = |row: &Row| -> Result<Trial, Failure> {
                    let settings = row.settings(args.safeguard, args.max_iter);
                    let restored = match &psf {
                        Some(psf) => restorer.deblur(&observed, psf, &settings),
                        None => restorer.denoise(&observed, &settings),
                    }?;
                    bar.inc(1);
                    let report = restored.report;
                    warnings.extend(report.warnings.iter().map(|warning| format!("{}: {warning}", row.name)));
                    let psnr = Some([&observed, &restored.image].map(|image| psnr(image, sharp)));
                    Ok(Trial {
                        iterations: report.iterations,
                        seconds: report.solve_time.as_secs_f64(),
                        converged: report.status == Status::Converged,
                        psnr,
                    })
                };
                trials.push(design.rows.iter().map(trial).collect::<Result<Vec<Trial>, Failure>>()?);
            }
            table.add(&case, &design.rows, &trials);

            let figure = FIGURES.iter().find(|(shown, _)| *shown == case);
            if let Some((_, [before, after])) = figure {
                console::print(format_args!("  the paper's figure: PSNR {before:.2} → {after:.2} dB"));
            }
            // Residuals come from the slow float64 engine, so each kernel is plotted at one size.
            let has_figure = |side: &usize| {
                FIGURES.iter().any(|(shown, _)| *shown == format!("{} {side}", name.unwrap_or_default()))
            };
            if psf.is_none() || sharp.width() == sides.iter().copied().find(has_figure).unwrap_or(sides[0]) {
                let (first, bar) = (
                    observe(args.seed)?,
                    table.begin(&format!("{case} residuals"), plotted_rows(&design.rows, &trials).len()),
                );
                let curve = |row: Row| {
                    residuals(&first, psf.as_ref(), row.name, &row.settings(args.safeguard, args.max_iter))
                        .inspect(|_| bar.inc(1))
                };
                let curves: Vec<Curve> = plotted_rows(&design.rows, &trials)
                    .into_par_iter()
                    .map(curve)
                    .collect::<Result<_, _>>()?;
                bar.finish_and_clear();
                table.plot(
                    &case,
                    if psf.is_some() { "primal-dual residual" } else { "‖x − b + Dx‖" },
                    &curves,
                )?;
            }
        }
    }
    warnings.sort();
    warnings.dedup();
    warnings.into_iter().for_each(console::warn);
    Ok(())
}

/// The grey picture of this side in the folder, divided by its maximum as the paper's authors did.
fn original(folder: Option<&Path>, side: usize) -> Result<Image, Failure> {
    let Some(folder) = folder else { return Ok(scene(side)?) };
    for path in pictures_in(folder)? {
        let image = Image::open(path)?;
        if (image.width(), image.height(), image.channels()) == (side, side, 1) {
            let peak = image.samples().iter().fold(f32::MIN_POSITIVE, |peak, &sample| peak.max(sample));
            return Ok(Image::new(
                side,
                side,
                1,
                image.samples().iter().map(|sample| sample / peak).collect(),
            )?);
        }
    }
    Err(Failure::Failed(format!(
        "{}: there is no grey {side}×{side} picture; add one, or change --sizes",
        folder.display()
    )))
}

/// The residual that the paper plots.
fn residuals(
    observed: &Image,
    psf: Option<&Psf>,
    label: &str,
    settings: &Settings,
) -> Result<Curve, Failure> {
    let plan =
        psf.map_or_else(|| Plan::denoise(observed, settings), |psf| Plan::deblur(observed, psf, settings))?;
    let job = Job::new(observed, plan)?;
    let problem = job.whole_problem();
    // The paper's residual for FBF is that of FPDHF over τ.
    let scale = job.tone().unit
        / if job.scheme == Scheme::Fbf { job.controller(&problem, true).next_step()?.tau } else { 1.0 };
    let mut points = Vec::new();
    drive(
        &mut ReferenceEngine::default(),
        &problem,
        job.scheme,
        &mut job.controller(&problem, true),
        Batching::Fixed(1),
        |engine, progress| {
            if is_plotted(progress.iteration) {
                points.extend(engine.paper_residual().map(|residual| (progress.iteration, scale * residual)));
            }
            ControlFlow::Continue(())
        },
    )?;
    Ok(Curve { label: label.to_owned(), points })
}
