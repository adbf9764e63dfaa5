//! The paper's experiment on `½‖Mx − b‖²` over the unit box with `Sx ≤ 0`, solved by FBHF in float64.

use std::ops::ControlFlow;
use std::time::Instant;

use crate::experiment::degrade::normals;
use crate::splitting::{Cocoercive, Error, Fpdhf, Linear, Resolvent, Schedule, Settings, Status, Steps};
use crate::{Device, Inertia, Relaxation};
use indicatif::ProgressBar;
use rayon::prelude::*;

use super::args::Args;
use super::rows::{self, Row};
use super::table::{Table, Trial, is_plotted, plotted_rows};
use crate::command::console;
use crate::command::failure::Failure;
use crate::command::plot::Curve;

const QUICK_CASES: [&str; 3] = ["2000x800x100", "2500x1000x100", "3500x1000x100"];

/// The limit in the paper's tables, and one that lets the quick cases' converging rows finish.
const FULL_LIMIT: usize = 100_000;
const QUICK_LIMIT: usize = 2000;

/// Matrices of more entries than this would not fit a common machine, once for each thread.
const MAX_ENTRIES: usize = 1 << 27;

pub fn run(args: &Args, table: &mut Table) -> Result<(), Failure> {
    let hardware = args.hardware.hardware();
    if hardware.device == Device::Gpu || hardware.adapter.is_some() || args.images.is_some() || args.safeguard
    {
        return Err(Failure::Usage("the constrained experiment runs on the CPU in float64, with no pictures and no safeguard; leave that flag out".to_owned()));
    }
    let cases: Vec<&str> = match (&args.sizes[..], args.full) {
        ([], false) => QUICK_CASES.to_vec(),
        ([], true) => rows::published_cases().filter(|case| case.contains('x')).collect(),
        (sizes, _) => sizes.iter().map(String::as_str).collect(),
    };
    let shapes: Vec<[usize; 3]> = cases.iter().map(|case| shape(case)).collect::<Result<_, _>>()?;
    let limit = args.max_iter.unwrap_or(if args.full { FULL_LIMIT } else { QUICK_LIMIT });
    // Zero threads are one for each core here.
    let pool =
        crate::Hardware { threads: hardware.threads.filter(|&threads| threads > 0), ..Default::default() }
            .thread_pool()?;
    console::print(format_args!(
        "Means of {} realisation(s), on the CPU in float64. A run ends at {limit} iterations, and the paper's at {FULL_LIMIT}.",
        args.realisations()
    ));

    for (case, shape) in cases.into_iter().zip(shapes) {
        let mut rows = rows::standard([("const t=0.8", 0.8), ("const t=0.9", 0.9)], 0.9);
        let milder = Row::scheduled(
            "alpha 1/10",
            Schedule::Decreasing { limit: 0.0, offset: 10.0, rate: 1e-5, power: 1.00001 },
        );
        rows.extend(rows::published(case, milder.name).map(|_| milder));

        let bar = table.begin(case, args.realisations() * rows.len());
        let seeds: Vec<u64> = args.seeds().collect();
        let runs: Result<Vec<_>, Error> = pool.install(|| {
            seeds
                .par_iter()
                .map(|&seed| realisation(shape, seed, &rows, limit, seed == args.seed, &bar))
                .collect()
        });
        let (trials, mut curves): (Vec<Vec<Trial>>, Vec<Vec<Curve>>) = runs?.into_iter().unzip();
        table.add(case, &rows, &trials);
        let plotted = plotted_rows(&rows, &trials);
        curves[0].retain(|curve| plotted.iter().any(|row| row.name == curve.label));
        table.plot(case, "‖p − x − τ(D + C)p + τ(D + C)x‖", &curves[0])?;
    }
    Ok(())
}

/// Unknowns, measurements and constraints.
fn shape(case: &str) -> Result<[usize; 3], Failure> {
    let numbers: Option<Vec<usize>> =
        case.split('x').map(|number| number.parse().ok().filter(|n| (1..=MAX_ENTRIES).contains(n))).collect();
    match numbers.as_deref() {
        Some(&[n, m, p]) if n.saturating_mul(m + p) <= MAX_ENTRIES => Ok([n, m, p]),
        _ => Err(Failure::Usage(format!(
            "--sizes takes NxMxP here, such as 2000x800x100, with N(M + P) at most {MAX_ENTRIES}, not '{case}'"
        ))),
    }
}

/// Every row on one draw of M, b and S, and their residuals if `plot` is set.
fn realisation(
    [n, m, p]: [usize; 3],
    seed: u64,
    rows: &[Row],
    limit: usize,
    plot: bool,
    bar: &ProgressBar,
) -> Result<(Vec<Trial>, Vec<Curve>), Error> {
    let mut normals = normals(seed);
    let mut draw = |count: usize| -> Vec<f64> { normals.by_ref().take(count).collect() };
    let (matrix, b, constraints) =
        (Linear::dense(m, n, draw(m * n))?, draw(m), Linear::dense(p, n, draw(p * n))?);
    let (unit_box, non_positive) = (Resolvent::bounds(0.0, 1.0)?, Resolvent::bounds(f64::NEG_INFINITY, 0.0)?);
    let mut method =
        Fpdhf::fbhf_stacked(unit_box, non_positive, &constraints, Cocoercive::least_squares(&matrix, &b)?)?;

    let (mut trials, mut curves) = (Vec::new(), Vec::new());
    for row in rows {
        let steps = Steps::initialise(method.constants(), row.step_scale, 1.0, 0.0)?;
        let lambda =
            if let Relaxation::ShareOfPsi(share) = row.relaxation { share * steps.psi() } else { 1.0 };
        let inertia = if let Inertia::Schedule(schedule) = row.inertia {
            schedule
        } else {
            Schedule::Constant(0.9999 * steps.max_inertia(lambda)?)
        };
        method = method.with_steps(steps)?;

        let (started, mut points) = (Instant::now(), Vec::new());
        let settings = Settings::new().inertia(inertia).relaxation(lambda).max_iterations(limit);
        let outcome = method.solve_observed(&vec![0.0; n + p], &settings, |progress| {
            if plot && is_plotted(progress.iteration()) {
                points.push((progress.iteration(), progress.residual()));
            }
            ControlFlow::Continue(())
        })?;
        let (seconds, converged) = (started.elapsed().as_secs_f64(), outcome.status == Status::Converged);
        trials.push(Trial { iterations: outcome.iterations, seconds, converged, psnr: None });
        curves.push(Curve { label: row.name.to_owned(), points });
        bar.inc(1);
    }
    Ok((trials, curves))
}
