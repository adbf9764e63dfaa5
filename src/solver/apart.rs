//! A picture that is [several grey ones](crate::estimate::split), solved one by one.

use std::ops::ControlFlow;

use super::driver::Observer;
use super::hardware::Backend;
use super::job::Job;
use super::report::{Progress, Report, Restoration, Status};
use super::solve::{Leeway, solve};
use crate::error::Error;
use crate::estimate::plan::Plan;
use crate::estimate::split::Split;

/// The parts count as tiles in the report, which gives their mean weights.
pub fn solve_apart(
    job: &Job,
    (split, plans): &(Split, Vec<Plan>),
    backend: &mut Backend,
    leeway: Leeway,
    observer: Observer,
) -> Result<Restoration, Error> {
    let (mut samples, mut total) = (job.image.samples().to_vec(), None::<Report>);
    let (count, mut is_interrupted) = (plans.len(), false);
    if job.image.width().min(job.image.height()) < split.stride() {
        return Err(Error::Setting(
            "the plan is for a mosaic, which has at least 2×2 pixels; make a plan from this picture"
                .to_owned(),
        ));
    }
    for (channel, plan) in plans.iter().enumerate() {
        if let Some(total) = total.as_mut().filter(|_| is_interrupted) {
            total.status = Status::Interrupted;
            break;
        }
        let grey = split.part(job.image, channel);
        let earlier_tiles = total.as_ref().map_or(0, |report| report.tiles);
        let in_whole = |progress: &Progress| Progress {
            tile: earlier_tiles + progress.tile,
            fraction: (channel as f64 + progress.fraction) / count as f64,
            ..*progress
        };
        let mut watch = |progress: &Progress| {
            is_interrupted |= observer(&in_whole(progress)).is_break();
            if is_interrupted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let Restoration { image, mut report, .. } =
            solve(&Job::new(&grey, plan.clone())?, backend, leeway, &mut watch)?;
        report.history.iter_mut().for_each(|progress| *progress = in_whole(progress));
        split.put(job.image, channel, image.samples(), &mut samples);
        total = Some(match total {
            Some(total) => merged(total, report, channel),
            None => report,
        });
    }
    let mut report = total.ok_or_else(|| Error::Setting("the plan has no channels".to_owned()))?;
    let note = report.findings.psf.take().map_or(String::new(), |note| format!("; {note}"));
    report.findings.psf = Some(split.description(job.image) + &note);
    Ok(job.restoration(samples, report))
}

/// `total` covers `count` channels so far.
fn merged(mut total: Report, mut next: Report, count: usize) -> Report {
    let means = [
        (&mut total.noise, next.noise),
        (&mut total.restored_share, next.restored_share),
        (&mut total.tv_weight, next.tv_weight),
        (&mut total.hessian_weight, next.hessian_weight),
        (&mut total.roughness_weight, next.roughness_weight),
        (&mut total.findings.clipped, next.findings.clipped),
        (&mut total.findings.missing, next.findings.missing),
        (&mut total.findings.blank, next.findings.blank),
    ];
    means.into_iter().for_each(|(mean, value)| *mean += (value - *mean) / (count + 1) as f64);
    total.status = total.status.worse(next.status);
    total.iterations = total.iterations.max(next.iterations);
    total.solve_time += next.solve_time;
    total.stages.certifying += next.stages.certifying;
    total.objective += next.objective;
    total.gap_bound += next.gap_bound;
    total.bounds = [total.bounds[0].max(next.bounds[0]), total.bounds[1].min(next.bounds[1])];
    total.tiles += next.tiles;
    total.refined |= next.refined;
    total.safeguard_at = total.safeguard_at.or(next.safeguard_at);
    total.findings.photon_noise |= next.findings.photon_noise;
    total.findings.sky_floor |= next.findings.sky_floor;
    total.findings.hot_pixels += next.findings.hot_pixels;
    total.history.append(&mut next.history);
    next.warnings.retain(|warning| !total.warnings.contains(warning));
    total.warnings.append(&mut next.warnings);
    total
}
