//! A kernel of any shape, grown from a point on a coarse level. One search can settle on a wrong one, so there are
//! several: in each light, at several prices of an edge, and from more than one level.

use rayon::prelude::*;

use super::proposal::{Proposal, Proposals};
use crate::estimate::blind::refiner::Belief;
use crate::estimate::blind::subject::{Subject, scale};
use crate::estimate::blind::watch::Interrupted;
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::search::{SMALL_START, STARTS, Start};

pub fn propose(subject: &Subject, _: &[Proposal]) -> Proposals {
    STARTS.par_iter().with_max_len(1).map(|&start| grown(subject, start)).collect()
}

/// One that outgrows the reach of its start is a piece of a longer blur, which the other starts see whole.
pub fn propose_small(subject: &Subject, _: &[Proposal]) -> Proposals {
    let reach = subject.reach as f32 * scale(SMALL_START.3);
    Ok(Vec::from_iter(Some(grown(subject, SMALL_START)?).filter(|form| form.kernel.extent() <= reach)))
}

fn grown(subject: &Subject, (name, curve, price, finer): Start) -> Result<Proposal, Interrupted> {
    let (belief, level) = (Belief { price, is_print: false }, subject.coarsest().saturating_sub(finer));
    Proposal::climbed(subject, name, curve, belief, Kernel::point(0), level)
}
