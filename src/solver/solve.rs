//! One job on one engine, tile by tile.

use std::time::{Duration, Instant};

use super::certificate::certify;
use super::driver::{Batching, Observer, drive};
use super::glare::lift_holes;
use super::hardware::{Backend, Device};
use super::job::Job;
use super::report::{Findings, Progress, Report, Restoration, Stages, Status};
use super::tiling::budget::{self, Tiling};
use super::tiling::mosaic::Mosaic;
use super::tiling::tiles::Tile;
use super::volume::picture;
use super::warnings::{self, Symptoms};
use crate::engine::step::Scheme;
use crate::error::Error;
use crate::model::geometry::Region;
use crate::model::problem::PrimalDual;
use crate::model::tone::Curve;

#[derive(Clone, Copy)]
pub struct Leeway {
    pub memory: Option<usize>,
    /// Whether a job that does not fit may become a leaner one. It need not while the CPU can still take it.
    pub may_simplify: bool,
}

pub fn solve(
    job: &Job,
    backend: &mut Backend,
    leeway: Leeway,
    observer: Observer,
) -> Result<Restoration, Error> {
    let watched = job.watched();
    let tiling = budget::tiling(job, backend, leeway.memory, watched.as_ref());
    if tiling.is_err()
        && leeway.may_simplify
        && let Some(leaner) = job.plan.leaner()
    {
        return solve(&Job::observed(job.observation.clone(), leaner)?, backend, leeway, observer);
    }
    let Tiling { tiles, is_cramped } = tiling?;
    let (mosaic, mut report, symptoms) = match job.plan.faint {
        Some(faint) => {
            let (mosaic, report) = picture::solve(job, faint, &tiles, backend, observer)?;
            (mosaic, report, Symptoms::default())
        }
        None => solve_tiles(job, &tiles, watched, backend, observer)?,
    };
    (report.noise, report.findings, report.warnings) =
        (job.plan.noise(), findings(job), job.plan.warnings.clone());
    report.warnings.extend(warnings::about_solve(
        job,
        &report,
        &Symptoms { cramped_tiles: is_cramped, ..symptoms },
    ));
    let mut samples = mosaic.into_samples(&job.blur, job.plan.tone);
    if let Some(white) = job.plan.glare() {
        lift_holes(&mut samples, job.image, &job.plan.psf, white);
    }
    job.observation.put_back(&mut samples);
    Ok(job.restoration(samples, report))
}

fn solve_tiles(
    job: &Job,
    tiles: &[Tile],
    watched: Option<Region>,
    backend: &mut Backend,
    observer: Observer,
) -> Result<(Mosaic, Report, Symptoms), Error> {
    let mosaic = |has_dual: bool| Mosaic::new(job.blur.frame(), job.image.channels(), has_dual);
    let (mut solved, mut refined) = (mosaic(job.has_bound()), job.plan.guidance.map(|_| mosaic(false)));
    let (mut status, mut solve_time, mut history) = (Status::Converged, Duration::ZERO, Vec::new());
    let (mut iterations, mut first_count, mut safeguard_at, mut rounding_floor) = (0, 0, None, None);

    for (index, tile) in tiles.iter().enumerate() {
        let (mut problem, _) = job.problem_in(tile);
        if status == Status::Interrupted {
            let pair = PrimalDual::from(problem.start());
            for mosaic in refined.iter_mut().chain([&mut solved]) {
                mosaic.add(tile, &pair, &job.plan.prior, problem.floors.as_deref());
            }
            continue;
        }
        if let Some(window) = &watched {
            // The later tiles' sums only show progress.
            problem.watched = if index == 0 {
                window.within(&tile.region())
            } else {
                problem.watched.middle(window.size())
            };
        }
        // The FFT's rounding is in proportion to the values, so it works on their distance from their mean.
        let level = matches!(job.scheme, Scheme::DouglasRachford(_)).then(|| problem.subtract_mean());
        let mut controller = job.controller(&problem, backend.device == Device::Reference);
        // Tiles that take the same steps for as long agree at their seams.
        controller.stop.earliest = first_count;
        let follows = index > 0 && watched.is_some();
        if follows {
            (controller.stop.tolerance, controller.stop.max_iterations) = (0.0, first_count);
        }
        let in_whole = |progress: &Progress| Progress {
            tile: index,
            fraction: (index as f64 + progress.fraction) / tiles.len() as f64,
            ..*progress
        };
        let mut run = drive(
            &mut *backend.engine,
            &problem,
            job.scheme,
            &mut controller,
            Batching::Timed,
            |_, progress| observer(&in_whole(progress)),
        )?;
        if follows && run.status == Status::MaxIterations {
            run.status = status;
        }
        let floors: Option<Vec<f32>> = problem
            .floors
            .take()
            .map(|floors| floors.into_iter().map(|floor| floor + level.unwrap_or(0.0)).collect());
        let add = |mosaic: &mut Mosaic, mut pair: PrimalDual| {
            level.into_iter().for_each(|level| pair.picture.iter_mut().for_each(|value| *value += level));
            let is_finite = pair.picture.iter().fold(true, |all, value| all & value.is_finite());
            is_finite
                .then(|| mosaic.add(tile, &pair, &job.plan.prior, floors.as_deref()))
                .ok_or(Error::Diverged)
        };
        // The problem makes room for the dual variable, unless the steps need it.
        let (engine, steps) = (&mut backend.engine, problem.guidance.map(|guidance| (problem, guidance)));
        add(&mut solved, if job.has_bound() { engine.fetch()? } else { engine.fetch_picture()?.into() })?;
        if let Some((mosaic, (problem, guidance))) = refined.as_mut().zip(steps) {
            let is_cut_short = run.status == Status::Interrupted;
            let picture =
                if is_cut_short { engine.fetch_picture() } else { engine.refine(&problem, &guidance) };
            add(mosaic, picture?.into())?;
        }

        let last = run.history.last().filter(|last| {
            !follows && run.status == Status::Converged && last.residual > 1.001 * job.stop.tolerance
        });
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
        safeguard_at = safeguard_at.or(controller.safeguard_at.filter(|&n| n <= run.history.len()));
        history.extend(run.history.iter().map(in_whole));
    }

    let (started, certificate, unit) = (Instant::now(), certify(job, &solved), job.plan.tone.unit);
    let report = Report {
        iterations,
        solve_time,
        method: job.algorithm.name(),
        tv_weight: job.plan.tv_weight(),
        wavelet_weight: job.plan.prior.huber.weight * unit,
        hessian_weight: job.plan.prior.hessian_weight * unit,
        chroma_weight: job.plan.prior.chroma.0,
        linear_light: job.plan.tone.curve != Curve::None,
        refined: refined.is_some() && status != Status::Interrupted,
        restored_share: 1.0 - job.observation.kept.as_ref().map_or(0.0, |kept| kept.share().into()),
        objective: certificate.objective * unit * unit,
        gap_bound: certificate.gap_bound * unit * unit,
        bounds: certificate.bounds.map(|end| end * unit),
        tolerance: job.stop.tolerance,
        tiles: tiles.len(),
        safeguard_at,
        history,
        stages: Stages { certifying: started.elapsed(), ..Stages::default() },
        ..Report::blank(status, backend)
    };
    let symptoms = Symptoms { rounding_floor, misfit: certificate.misfit, ..Symptoms::default() };
    Ok((refined.unwrap_or(solved), report, symptoms))
}

fn findings(Job { image, observation, plan, .. }: &Job) -> Findings {
    let samples = image.samples().len() as f64;
    Findings {
        photon_noise: plan.sensor.photons.is_some(),
        clipped: observation.clipped_share(),
        hot_pixels: observation.outlier_count(),
        missing: observation.missing_count as f64 / samples,
        blank: observation.blank_count as f64 / image.size().area() as f64,
        sky_floor: plan.sky.is_some(),
        psf: plan.psf_note.clone(),
    }
}
