//! A star field or a picture of few photons, as a stack of one plane.

use rayon::prelude::*;

use super::tally::Tally;
use crate::error::Error;
use crate::estimate::damage::observation::Part;
use crate::estimate::faint::{Faint, background};
use crate::estimate::grey::plane::Plane;
use crate::fitted::counted as fitted;
use crate::model::blur::Blur;
use crate::model::geometry::Region;
use crate::model::periodic::Grid;
use crate::model::problem::{self, narrow, widen};
use crate::model::volume::block::{Block, Extent};
use crate::model::volume::problem::{Problem, Sheet};
use crate::model::volume::terms::{UNSEEN, Weights};
use crate::solver::driver::Observer;
use crate::solver::hardware::Backend;
use crate::solver::job::Job;
use crate::solver::report::Report;
use crate::solver::tiling::mosaic::Mosaic;
use crate::solver::tiling::tiles::Tile;

pub fn solve(
    job: &Job,
    faint: Faint,
    tiles: &[Tile],
    backend: &mut Backend,
    observer: Observer,
) -> Result<(Mosaic, Report), Error> {
    let mut tally = Tally::new(backend, &job.plan.request.1, fitted::PICTURE_ITERATIONS, tiles.len());
    let mut mosaic = Mosaic::new(job.blur.frame(), 1, false);
    for tile in tiles {
        let (problem, _) = job.problem_in(tile);
        let share = tile.local_core().size().area() as f64 / tile.region().size().area() as f64;
        let picture = match tally.is_interrupted() {
            true => problem.start(),
            false => restored(problem, faint, |problem| tally.solve(backend, problem, share, observer))?,
        };
        mosaic.add(tile, &picture.into(), &job.plan.prior, None);
    }
    let unit = job.plan.tone.unit * f64::from(faint.counting.level);
    Ok((mosaic, tally.finish(faint.weights.roughness, unit)))
}

/// In working values, on the frame.
fn restored(
    mut problem: problem::Problem,
    Faint { counting, weights, darkest }: Faint,
    solve: impl FnOnce(&Problem) -> Result<Vec<f32>, Error>,
) -> Result<Vec<f32>, Error> {
    let (size, visible) = (problem.blur.frame(), problem.blur.visible());
    let has_sky = problem.floors.is_some();
    let floor = background(counting, problem.floors.take(), darkest, size);
    let (values, blur) = (problem.start(), &problem.blur);
    let trust =
        problem.weighting.take().map_or(vec![1.0; visible.size().area()], |weighting| weighting.weights);
    let trust = laid_over(vec![0.0; size.area()], &trust, &visible, size.width);
    let background = laid_over(floor.clone(), &blurred(blur, &floor), &visible, size.width);
    let Sheet { counts, start } = counting.sheet(Part { values, trust }, size, &background);
    let mut picture = solve(&Problem {
        seen: Extent { size, depth: 1 },
        grid: Extent { size: Grid::new(blur).size, depth: 1 },
        sheet: &|_| Sheet { counts: counts.clone(), start: start.clone() },
        background: &background,
        psf: &Block::of_psf(&blur.psf),
        weights,
    })?;
    picture.iter_mut().for_each(|light| *light = light.max(0.0));
    if has_sky {
        picture = without_moats(Plane { size, values: picture }, blur.psf.spread(), weights.softening);
    }
    return_light(&mut picture, blur, &counts, &background, weights);
    Ok(picture.iter().zip(floor).map(|(light, floor)| counting.value((light + floor).max(0.0))).collect())
}

fn blurred(blur: &Blur, frame: &[f32]) -> Vec<f32> {
    narrow(&blur.apply(&widen(frame)))
}

fn laid_over(mut frame: Vec<f32>, part: &[f32], region: &Region, width: usize) -> Vec<f32> {
    region
        .rows(width)
        .zip(part.chunks_exact(region.x.len()))
        .for_each(|(at, row)| frame[at].copy_from_slice(row));
    frame
}

/// The floor passes under a knot of nebula as it does under the star on it, which leaves room for the star's ripple.
/// So a hollow is filled to the median around it, but by no more than a ripple of the brightest light nearby.
fn without_moats(light: Plane, spread: f64, least: f32) -> Vec<f32> {
    let [near, far] = fitted::MOAT_REACHES.map(|widths| (widths * spread).ceil() as usize);
    let (size, mut values) = (light.size, light.extreme_within(far, f32::max).values);
    values.par_chunks_exact_mut(size.width).enumerate().for_each(|(y, row)| {
        let (mut around, stride) = (Vec::new(), near.div_ceil(4));
        for (x, value) in row.iter_mut().enumerate() {
            let own = light.values[y * size.width + x];
            let ripple = fitted::RIPPLE * (std::mem::replace(value, own) - own) - least;
            if ripple > 0.0 {
                let rows = Region { x: x..x + 1, y: y..y + 1 }.grown(near, size).rows(size.width);
                around.clear();
                around.extend(rows.step_by(stride).flat_map(|row| light.values[row].iter().step_by(stride)));
                let middle = around.len() / 2;
                *value = around.select_nth_unstable_by(middle, f32::total_cmp).1.clamp(own, own + ripple);
            }
        }
    });
    values
}

/// The prior takes a share of the light, and the floor adds some. So the picture is scaled, place by place, until it
/// explains as many counts as there are. The scale is too smooth to bring the noise back.
fn return_light(picture: &mut [f32], blur: &Blur, counts: &[f32], background: &[f32], weights: Weights) {
    let (size, pedestal) = (blur.frame(), fitted::RETURN_PEDESTAL * weights.softening);
    let explained = laid_over(vec![0.0; size.area()], &blurred(blur, picture), &blur.visible(), size.width);
    let each = counts.iter().zip(background).zip(explained).map(|((&count, background), light)| {
        let left = count.abs() - background - light;
        match count {
            UNSEEN => (0.0, 0.0),
            ..0.0 => (left.max(0.0), light + pedestal),
            _ => (left, light + pedestal),
        }
    });
    let (left, held): (Vec<f32>, Vec<f32>) = each.unzip();

    let resolution =
        (f64::from(weights.roughness / weights.softening) * fitted::PICTURES.softening).powf(0.25);
    let width = (fitted::RETURN_BY_PSF * blur.psf.spread()).hypot(fitted::RETURN_BY_WEIGHT * resolution);
    // Three boxes make a bell whose deviation is about their reach.
    let smoothed = |values: Vec<f32>| {
        (0..3).fold(Plane { size, values }, |own, _| own.boxed((width as usize).clamp(3, 24))).values
    };
    let ratios =
        smoothed(left).into_iter().zip(smoothed(held)).map(|(left, held)| left / held.max(0.1 * pedestal));
    picture
        .iter_mut()
        .zip(smoothed(ratios.collect()))
        .for_each(|(light, ratio)| *light += ratio * (*light + pedestal));
}
