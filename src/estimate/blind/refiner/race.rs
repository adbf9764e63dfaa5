//! Rough proposals climb side by side. Most pictures lead several to the same kernel, and then only one goes on.

use rayon::prelude::*;

use super::climber::Climber;
use crate::estimate::blind::proposers::proposal::Proposal;
use crate::estimate::blind::subject::Subject;
use crate::estimate::blind::watch::Interrupted;
use crate::fitted::blind::search as fitted;
use crate::model::tone::Curve;

#[derive(Default)]
pub struct Race {
    pub finishers: Vec<Proposal>,
    /// As they were when they left. They still witness to what others found.
    pub dropouts: Vec<Proposal>,
}

pub fn race(subject: &Subject, rough: Vec<Proposal>) -> Result<Race, Interrupted> {
    let mut waiting: Vec<Climber> = rough.into_iter().map(|rough| Climber::new(subject, rough)).collect();
    let (mut race, mut running) = (Race::default(), Vec::new());
    // Small views cost little, and that is where a kernel takes shape.
    let is_cheap =
        |level| level > 1 && 2 * subject.view(Curve::None, level).size().area() < subject.side.pow(2);
    for level in (0..=subject.coarsest()).rev() {
        running.extend(waiting.extract_if(.., |climber| climber.level == level));
        running.par_iter_mut().with_max_len(1).try_for_each(|climber| {
            climber.improve(subject, fitted::ROUNDS + usize::from(is_cheap(level)))?;
            if is_cheap(level) && !is_cheap(level - 1) { climber.try_turning(subject) } else { Ok(()) }
        })?;
        running.sort_by(|a, b| b.promise.total_cmp(&a.promise));
        for climber in std::mem::take(&mut running) {
            if running.iter().any(|other| climber.is_twin_of(other)) {
                race.dropouts.push(climber.at_full_scale(subject));
            } else {
                running.push(climber);
            }
        }
        let done = running.extract_if(.., |climber| climber.is_done());
        race.finishers.extend(done.map(|climber| climber.at_full_scale(subject)));
        running.par_iter_mut().with_max_len(1).try_for_each(|climber| climber.rise(subject))?;
    }
    Ok(race)
}
