//! Each proposer offers a few kernels of one kind. None decides: that is the judge's job.

mod disk;
pub mod fitting;
mod free_form;
mod gaussian;
pub mod polished;
mod print;
pub mod proposal;
pub mod shape;
pub mod stars;
mod streak;
mod trails;

use proposal::{Proposal, Proposals};
use rayon::prelude::*;

use super::search::Family;
use super::subject::Subject;

/// It may take hints from what others have found.
type Proposer = fn(&Subject, &[Proposal]) -> Proposals;

/// Those that start from nothing, and those that like hints.
const FORMS: [Proposer; 3] = [free_form::propose, trails::propose, print::propose];
const SHAPES: [(Family, Proposer); 3] =
    [(Family::Disk, disk::propose), (Family::Motion, streak::propose), (Family::Gauss, gaussian::propose)];

fn gather(proposers: &[Proposer], subject: &Subject, hints: &[Proposal]) -> Proposals {
    let each = proposers.par_iter().with_max_len(1).map(|propose| propose(subject, hints));
    Ok(each.collect::<Result<Vec<_>, _>>()?.concat())
}

/// The named kernels of the subject's family.
pub fn shapes(subject: &Subject, hints: &[Proposal]) -> Proposals {
    let allowed = SHAPES.into_iter().filter(|(own, _)| subject.family.has(*own));
    gather(&allowed.map(|(_, propose)| propose).collect::<Vec<Proposer>>(), subject, hints)
}

/// The rough free forms, which any family but the Gaussians needs, if only as hints.
pub fn forms(subject: &Subject) -> Proposals {
    gather(if subject.family == Family::Gauss { &[] } else { &FORMS }, subject, &[])
}
