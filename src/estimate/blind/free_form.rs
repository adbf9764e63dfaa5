//! A kernel of any shape and size.
//!
//! One search from coarse to fine can settle on a wrong kernel, and finds only those that suit its square. So each
//! octave of scale holds a contest between fresh searches and the winner of the octave before.

use std::f32::consts::SQRT_2;

use rayon::prelude::*;

use super::alternation::Step;
use super::coherence::Coherence;
use super::judge::Judge;
use super::kernel::Kernel;
use super::likelihood::Likelihood;
use super::periodogram::{LEAST_WINDOW, Periodogram};
use super::pyramid::{Climb, Pyramid, room, scale};
use super::retrieval::retrieve;
use super::watch::Interrupted;
use crate::fitted::blind::search as fitted;
use crate::fitted::blind::search::Attempt;

#[derive(Clone, Copy)]
enum Start<'a> {
    Point(Step),
    Spectrum,
    Winner(&'a Winner),
}

struct Winner {
    kernel: Kernel,
    level: usize,
    score: f32,
}

impl Winner {
    /// The reach that it may grow to on a finer level.
    fn room(&self, level: usize) -> usize {
        room(&self.kernel, scale(level) / scale(self.level))
    }
}

/// At full scale, and of this reach at most.
pub fn find(pyramid: &Pyramid, most: usize, attempt: Attempt) -> Result<Kernel, Interrupted> {
    let most_at = |level: usize| (most as f32 * scale(level)).ceil() as usize;
    let last = pyramid.finest_level().min((2.0 * (most as f32 / fitted::LEAST_REACH).log2()) as usize);
    let mut level = (last..).step_by(2).find(|&level| most_at(level) <= attempt.reach).unwrap_or(last);
    let mut winner = contest(pyramid, level, most_at(level), attempt, None)?;
    while level > last && (winner.room(level - 2) <= fitted::WIDEST_REACH || winner.score < fitted::PROVEN) {
        level -= 2;
        winner = contest(pyramid, level, most_at(level), attempt, Some(&winner))?;
    }
    Ok(at_full_scale(settled(pyramid, winner.kernel, level, most_at(level))?, level, most))
}

/// Refined on its level until it hardly changes.
pub fn settled(
    pyramid: &Pyramid,
    mut kernel: Kernel,
    level: usize,
    reach: usize,
) -> Result<Kernel, Interrupted> {
    for _ in 0..fitted::REFINEMENTS {
        let refined = pyramid.refine(&kernel, level, reach)?;
        let change = refined.distance(&kernel);
        kernel = refined;
        if change < fitted::SETTLED_CHANGE {
            break;
        }
    }
    Ok(kernel)
}

pub fn at_full_scale(kernel: Kernel, level: usize, most: usize) -> Kernel {
    if level == 0 {
        return kernel;
    }
    kernel.scaled(scale(level).recip(), most.min(((kernel.extent() + 1.0) / scale(level)) as usize))
}

fn contest(
    pyramid: &Pyramid,
    level: usize,
    most: usize,
    attempt: Attempt,
    holder: Option<&Winner>,
) -> Result<Winner, Interrupted> {
    let [fresh, wide] = [attempt.reach, attempt.reach.max(holder.map_or(0, |holder| holder.room(level)))]
        .map(|reach| reach.min(most));
    let fresh_starts =
        [Start::Spectrum, Start::Point(Step::Weighted), Start::Point(Step::Plain), Start::Point(Step::Thin)];
    let starts: Vec<(Start, usize)> = holder
        .map(|holder| (Start::Winner(holder), wide))
        .into_iter()
        .chain(fresh_starts.map(|start| (start, fresh)))
        .collect();
    let run = |&(start, reach): &(Start, usize)| {
        contender(pyramid, start, Climb { top: level, reach, step: Step::Plain, coarsest: attempt.coarsest })
    };
    let (kernels, mut judge) = rayon::join(
        || starts.par_iter().with_max_len(1).map(run).collect::<Result<Vec<Kernel>, Interrupted>>(),
        || Judge::new(&pyramid.view(level, wide), wide),
    );
    let scored =
        kernels?.into_iter().map(|kernel| Winner { score: score(&mut judge, &kernel), kernel, level });
    Ok(scored.max_by(|a, b| a.score.total_cmp(&b.score)).expect("there are always fresh starts"))
}

/// What contenders are compared by.
pub fn score(judge: &mut Judge, kernel: &Kernel) -> f32 {
    let evidence = judge.weigh(kernel);
    evidence.power + evidence.phase
        - fitted::AREA_COST * kernel.area().ln()
        - fitted::FREEDOM_COST * evidence.freedom
}

fn contender(pyramid: &Pyramid, start: Start, climb: Climb) -> Result<Kernel, Interrupted> {
    let spot = || Kernel::from_fn(1, |x, y| 0.25f32.powi((x * x + y * y) as i32)).normalised();
    match start {
        Start::Point(step) => pyramid.climb(Climb { step, ..climb }, spot(), climb.top + climb.levels() - 1),
        Start::Spectrum => {
            let level = climb.top + 2;
            let (reach, view) = (climb.reach_at(level), pyramid.view(level, 0));
            if view.size().width.min(view.size().height) <= LEAST_WINDOW {
                return Ok(spot());
            }
            let kernel = retrieve(
                &mut Likelihood::new(Periodogram::new(&view, 2 * reach, fitted::MOST_WINDOWS)),
                reach,
            )
            .scaled(1.0, reach);
            let (mut coherence, turned) = (Coherence::new(&view, reach), kernel.clone().turned_around());
            pyramid.climb(
                climb,
                if coherence.gain(&kernel) > coherence.gain(&turned) { kernel } else { turned },
                level,
            )
        }
        Start::Winner(Winner { kernel, level, .. }) => {
            let reach = climb.reach_at(level - 1);
            pyramid.climb(climb, kernel.scaled(SQRT_2, reach), level - 1)
        }
    }
}
