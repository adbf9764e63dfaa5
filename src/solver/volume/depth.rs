//! Finding how deep a wide-field stack lies in a specimen whose index is not the immersion's.
//!
//! The spherical aberration from that costs more than any choice of solver gains. Each depth is tried on a part of the
//! stack, at one weight. The right PSF gathers the light into the fewest voxels. The objective alone would not tell, as
//! a sharper PSF fits more of the noise, but it counts against one that is too wide. The CPU does all this, so that
//! every device gets the same PSF.

use std::ops::ControlFlow;

use super::stack::with_problem;
use super::tally::Tally;
use crate::error::Error;
use crate::estimate::volume::plan::VolumePlan;
use crate::estimate::volume::survey::VolumeSurvey;
use crate::fitted::counted::depth as fitted;
use crate::model::volume::block::{Block, Extent};
use crate::model::volume::microscope::Microscope;
use crate::settings::Settings;
use crate::solver::driver::Observer;
use crate::solver::hardware::Backend;
use crate::solver::report::Progress;

/// None unless the stack shows an aberration. The plan is that for none.
pub fn fitted(
    survey: &VolumeSurvey,
    plan: &VolumePlan,
    shallow: Microscope,
    is_index_known: bool,
    observer: Observer,
) -> Result<Option<Microscope>, Error> {
    let mut deep = shallow;
    if !is_index_known {
        deep.sample = fitted::USUAL_SAMPLE;
    }
    let step = deep.telling_depth();
    let most_steps = fitted::MOST_STEPS.min((fitted::DEEPEST / step) as usize);
    let at = |steps: f64| {
        let mut own = deep;
        own.depth = (10.0 * steps * step).round() / 10.0;
        own
    };
    if most_steps == 0 {
        return Ok(None);
    }

    let (window, mut trial) = (survey.window(fitted::SAMPLE), plan.clone());
    let (mut backend, mut tried) = (Backend::cpu(rayon::current_num_threads()), 0.0);
    let seen = Extent { size: window.0.size(), depth: window.1.len() };
    let mut cost = |microscope: Microscope| -> Result<f64, Error> {
        tried += 1.0;
        let progress = Progress {
            tile: 0,
            iteration: 0,
            residual: 0.0,
            relative_change: 0.0,
            fraction: tried / (tried + 4.0),
        };
        if observer(&progress).is_break() {
            return Ok(f64::INFINITY);
        }
        trial.spread.psf = microscope.psf(seen.grid(plan.spread.margin()));
        let mut tally = Tally::new(&backend, &Settings::default(), fitted::ITERATIONS, 1);
        let mut values = with_problem(
            &survey.planes,
            &trial,
            (plan.counting, plan.counting.count(plan.background)),
            &window,
            |problem| tally.solve(&mut backend, problem, 1.0, &mut |_| ControlFlow::Continue(())),
        )?;
        values.iter_mut().for_each(|light| *light = light.max(0.0));
        let light = Block { extent: seen, values };
        Ok(fitted::MISFIT_POWER * tally.report.objective.ln() + (light.sum() / light.energy().sqrt()).ln())
    };

    // Which way the planes run is not known either.
    let (plain, [backwards, forwards]) = (cost(shallow)?, [cost(at(-1.0))?, cost(at(1.0))?]);
    let way = if backwards < forwards { -1.0 } else { 1.0 };
    let mut costs = vec![plain, backwards.min(forwards)];
    while let [.., before, last] = costs[..]
        && last < before
        && costs.len() <= most_steps
    {
        costs.push(cost(at(way * costs.len() as f64))?);
    }
    let (steps, least) = match costs[..] {
        [.., before, here, after] if here <= after && after.is_finite() => {
            ((costs.len() - 2) as f64 + 0.5 * (before - after) / (before - 2.0 * here + after), here)
        }
        _ => ((costs.len() - 1) as f64, costs[costs.len() - 1]),
    };
    Ok((least < plain - fitted::LEAST_GAIN).then(|| at(way * steps)))
}
