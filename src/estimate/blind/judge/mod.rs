//! Predicts what restoring with a kernel would gain over leaving the picture alone.
//!
//! It is a regression from the evidence, fitted on the simulated camera so that harm costs more than a missed gain.

mod decoys;
pub mod evidence;
mod ripples;
pub mod sharpness;

use rayon::prelude::*;

use super::proposers::shape::Shape;
use super::proposers::{self, proposal::Proposal};
use super::refiner::race::{Race, race};
use super::search::Family;
use super::subject::Subject;
use super::watch::Interrupted;
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::polish::MOST_GAIN;
use crate::fitted::blind::search::HINTS;
use crate::fitted::blind::verdict::LEAST_AREA;
use crate::fitted::judge::JUDGE;
use crate::model::tone::Curve;
use evidence::Hearing;

pub type Docket = Vec<(Proposal, Ruling)>;

#[derive(Clone, Debug)]
pub struct Ruling {
    /// In dB.
    pub gain: f32,
    /// The kernel's error, as the dB that the true one would gain more.
    pub shortfall: f32,
    /// The log odds that the picture, or its subject, is sharp as it is.
    pub sharpness: f32,
    pub origin: Origin,
    /// It ends with the origin.
    pub evidence: Vec<f32>,
}

/// How near two rivals came to a kernel in other ways, whether there were any, and what kind it is.
pub type Origin = [f32; 6];

pub fn origin(proposal: &Proposal, rivals: &[Proposal]) -> Origin {
    let others = rivals.iter().filter(|rival| rival.source != proposal.source);
    let mut distances: Vec<f32> =
        others.map(|rival| rival.kernel.distance(&proposal.kernel)).chain([1.0; 2]).collect();
    distances.sort_by(f32::total_cmp);
    let [nearest, next] = [0, 1].map(|rank| (distances[rank] + 0.03).ln());
    let is_bell = matches!(proposal.shape, Some(Shape::Gauss { .. }));
    let [is_alone, is_named, is_bell, is_polished] =
        [rivals.is_empty(), proposal.shape.is_some(), is_bell, proposal.is_polished].map(f32::from);
    [nearest, next, is_alone, is_named, is_bell, is_polished]
}

pub fn rule(subject: &Subject, proposal: &Proposal, rivals: &[Proposal]) -> Ruling {
    rule_on(subject, &proposal.kernel, proposal.curve, origin(proposal, rivals))
}

pub fn rule_on(subject: &Subject, kernel: &Kernel, curve: Curve, origin: Origin) -> Ruling {
    let evidence = [&Hearing::new(subject, kernel).on_kernel(curve)[..], &origin].concat();
    let [gain, shortfall, sharpness] = JUDGE.predict(&evidence);
    Ruling { gain, shortfall, sharpness, origin, evidence }
}

/// All that the proposers offer, and whether a free form stayed a point. A gain under `least` is of no use.
pub fn hear(subject: &Subject, least: f32) -> Result<(Docket, bool), Interrupted> {
    let Race { mut finishers, dropouts } = race(subject, proposers::forms(subject)?)?;
    let is_point = |form: &Proposal| form.kernel.area() < LEAST_AREA;
    let mut rivals = [&finishers[..], &dropouts].concat();
    let stays_a_point = rivals.extract_if(.., |form| is_point(form)).count() > 0;
    finishers.retain(|form| !is_point(form));
    let mut docket = ranked(subject, finishers.into_par_iter().with_max_len(1).map(Ok), &rivals)?;
    // A climb can find the right shape in the wrong light.
    let relit = docket.first().into_iter().flat_map(|(best, _)| {
        let others = subject.curves().into_iter().filter(|&curve| curve != best.curve);
        others.map(|curve| Ok(Proposal { curve, ..best.clone() }))
    });
    docket.extend(ranked(subject, Vec::from_iter(relit).into_par_iter(), &rivals)?);
    docket.sort_by(|a, b| b.1.gain.total_cmp(&a.1.gain));
    let hints: Vec<Proposal> = docket.iter().take(HINTS).map(|(form, _)| form.clone()).collect();
    docket.retain(|_| subject.family.has(Family::Shake));
    let best = docket.first().filter(|(_, ruling)| ruling.gain + MOST_GAIN > least);
    let polished = best.into_iter().flat_map(|(form, _)| proposers::polished::propose(subject, form));
    let (polished, named) = rayon::join(
        || ruled_as_they_come(subject, polished, &rivals),
        || ranked(subject, proposers::shapes(subject, &hints)?.into_par_iter().map(Ok), &rivals),
    );
    Ok(([docket, polished?, named?].concat(), stays_a_point))
}

/// Each is judged while the next is made.
fn ruled_as_they_come(
    subject: &Subject,
    mut proposals: impl Iterator<Item = Result<Proposal, Interrupted>> + Send,
    rivals: &[Proposal],
) -> Result<Docket, Interrupted> {
    let Some(proposal) = proposals.next().transpose()? else { return Ok(Docket::new()) };
    let (later, ruling) =
        rayon::join(|| ruled_as_they_come(subject, proposals, rivals), || rule(subject, &proposal, rivals));
    Ok([vec![(proposal, ruling)], later?].concat())
}

/// Each with its ruling, from the greatest gain down.
fn ranked(
    subject: &Subject,
    proposals: impl ParallelIterator<Item = Result<Proposal, Interrupted>>,
    rivals: &[Proposal],
) -> Result<Docket, Interrupted> {
    let each = |proposal: Result<Proposal, Interrupted>| {
        let proposal = subject.watch.step().and(proposal)?;
        let ruling = rule(subject, &proposal, rivals);
        Ok((proposal, ruling))
    };
    let mut docket: Docket = proposals.map(each).collect::<Result<_, _>>()?;
    docket.sort_by(|a, b| b.1.gain.total_cmp(&a.1.gain));
    Ok(docket)
}
