//! The best free form so far, refined at several prices of an edge. No one price suits every picture.

use super::proposal::{Proposal, Proposals};
use crate::estimate::blind::refiner::polish::polish;
use crate::estimate::blind::subject::{Subject, level_for, scale};
use crate::fitted::blind::polish::{POLISHED_SIDE, PRICES};
use crate::fitted::blind::search as fitted;

/// The hints come best first.
pub fn propose(subject: &Subject, hints: &[Proposal]) -> Proposals {
    let Some(best) = hints.first() else { return Ok(Vec::new()) };
    let level = level_for(&best.kernel, fitted::WIDEST as f32);
    let start = if level == 0 { best.kernel.clone() } else { best.kernel.at_scale(scale(level)) };
    let view = subject.whole(best.curve).around(&subject.place, POLISHED_SIDE, scale(level));
    let kernels = polish(&view, &start, PRICES, subject.watch)?;
    let enlarged = kernels
        .into_iter()
        .map(|kernel| if level == 0 { kernel } else { kernel.at_scale(scale(level).recip()) });
    Ok(enlarged
        .map(|kernel| Proposal { kernel: kernel.within(subject.reach), is_polished: true, ..best.clone() })
        .collect())
}
