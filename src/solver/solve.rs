//! One job on one engine, tile by tile.

use std::ops::ControlFlow;
use std::time::Duration;

use super::cautions::{self, Findings};
use super::certificate::certify;
use super::driver::{Batching, drive};
use super::error::Error;
use super::hardware::{Backend, Device};
use super::job::Job;
use super::mosaic::Mosaic;
use super::report::{Progress, Report, Restoration, Status};

use super::tiles::{self, Overlap, Tiling};
use crate::engine::{Estimate, Scheme};
use crate::model::blur::Blur;

const DEFAULT_MEMORY: usize = 512_000_000;

/// The host's own copies while it loads a tile or takes it back, in bytes for each sample.
const HOST_BYTES: usize = 16;

pub type Observer<'a> = &'a mut (dyn FnMut(&Progress) -> ControlFlow<()> + Send);

pub fn solve(
    job: &Job,
    backend: &mut Backend,
    memory: Option<usize>,
    observer: Observer,
) -> Result<Restoration, Error> {
    let Tiling { tiles, is_cramped } = plan_tiles(job, backend, memory)?;
    let mut mosaic = Mosaic::new(job.blur.frame(), job.image.channels());
    let (mut status, mut solve_time, mut history) = (Status::Converged, Duration::ZERO, Vec::new());
    let (mut iterations, mut first_count, mut safeguard_at, mut rounding_floor) = (0, 0, None, None);

    for (index, tile) in tiles.iter().enumerate() {
        let (problem, _) = job.problem(&tile.region());
        if status == Status::Interrupted {
            let picture = problem.start();
            mosaic.add(tile, &Estimate { dual: vec![0.0; 2 * picture.len()], picture }, &job.prior);
            continue;
        }
        let mut pilot = job.pilot(&problem, backend.device == Device::Reference);
        // Tiles that take the same steps for as long agree at their seams.
        pilot.stop.earliest = first_count;
        let in_whole = |progress: &Progress| Progress {
            tile: index,
            fraction: (index as f64 + progress.fraction) / tiles.len() as f64,
            ..*progress
        };
        let run =
            drive(&mut *backend.engine, &problem, job.scheme, &mut pilot, Batching::Timed, |_, progress| {
                observer(&in_whole(progress))
            })?;
        drop(problem);
        let estimate = backend.engine.fetch()?;
        if !estimate.picture.iter().all(|value| value.is_finite()) {
            return Err(Error::Diverged);
        }
        mosaic.add(tile, &estimate, &job.prior);

        let last = run
            .history
            .last()
            .filter(|last| run.status == Status::Converged && last.residual > 1.001 * job.stop.tolerance);
        rounding_floor = rounding_floor.or(last.map(|last| last.residual));
        first_count = if index == 0 { run.history.len() } else { first_count };
        iterations = iterations.max(run.history.len());
        // A tile that converged as the observer broke is whole, but the tiles after it are not.
        status = status.worse(if run.was_asked_to_stop && index + 1 < tiles.len() {
            Status::Interrupted
        } else {
            run.status
        });
        solve_time += run.time;
        safeguard_at = safeguard_at.or(pilot.safeguard_at.filter(|&n| n <= run.history.len()));
        history.extend(run.history.iter().map(in_whole));
    }

    let (certificate, unit) = (certify(job, &mosaic), job.tone.unit);
    let mut report = Report {
        status,
        iterations,
        solve_time,
        device: backend.device,
        device_name: backend.name.clone(),
        method: method_name(job.scheme),
        noise: job.noise * unit,
        tv_weight: job.prior.tv_weight * unit,
        wavelet_weight: job.prior.huber.weight * unit,
        objective: certificate.objective * unit * unit,
        gap_bound: certificate.gap_bound * unit * unit,
        bounds: certificate.bounds.map(|end| end * unit),
        tolerance: job.stop.tolerance,
        tiles: tiles.len(),
        safeguard_at,
        history,
        warnings: job.warnings.clone(),
    };
    let findings = Findings { rounding_floor, cramped_tiles: is_cramped, misfit: certificate.misfit };
    report.warnings.extend(cautions::after_solving(job, &report, &findings));
    Ok(Restoration { image: mosaic.into_image(job), report })
}

/// The tiles, the most central first: it sets the others' least number of iterations.
fn plan_tiles(job: &Job, backend: &Backend, memory: Option<usize>) -> Result<Tiling, Error> {
    let (channels, overlap) = (job.image.channels(), Overlap::new(&job.blur.psf, job.scales.tv_strength));
    // Someone who sets a budget has chosen memory over time.
    let max_work = if memory.is_some() { 9 } else { 2 };
    let within = |budget: usize| {
        let bytes = |blur: &Blur| {
            Some(
                backend.engine.footprint(blur, channels, job.scheme)?
                    + HOST_BYTES * channels * blur.frame().area(),
            )
        };
        tiles::plan(&job.blur, overlap, max_work, |blur| bytes(blur).is_some_and(|bytes| bytes <= budget))
    };
    let mut budgets =
        std::iter::successors(Some(memory.unwrap_or(DEFAULT_MEMORY)), |budget| budget.checked_mul(2));
    let (budget, Tiling { mut tiles, is_cramped }) =
        budgets.find_map(|budget| Some((budget, within(budget)?))).ok_or_else(|| {
            let psf = &job.blur.psf;
            Error::TooLarge(format!(
                "with a {}×{} PSF even the smallest tile is beyond the limits of {}; use the CPU",
                psf.width(),
                psf.height(),
                backend.name
            ))
        })?;
    if memory.is_some_and(|memory| budget > memory) {
        return Err(Error::TooLarge(format!(
            "the memory budget is too small for even one tile; allow {} MB",
            budget.div_ceil(1_000_000)
        )));
    }
    let frame = job.blur.frame();
    let central = tiles.iter().position(|tile| {
        tile.x.core.contains(&(frame.width / 2)) && tile.y.core.contains(&(frame.height / 2))
    });
    tiles[..=central.unwrap_or(0)].rotate_right(1);
    Ok(Tiling { tiles, is_cramped })
}

fn method_name(scheme: Scheme) -> &'static str {
    match scheme {
        Scheme::Fpdhf => "fpdhf",
        Scheme::CondatVu => "condat-vu",
        Scheme::Fbf => "fbf",
        Scheme::Accelerated => "accelerated",
    }
}
