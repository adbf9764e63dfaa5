//! The best free form so far, refined at several prices of an edge. No one price suits every picture.

use super::proposal::Proposal;
use crate::estimate::blind::refiner::polish::polish;
use crate::estimate::blind::subject::{Subject, level_for, scale};
use crate::estimate::blind::watch::Interrupted;
use crate::fitted::blind::polish::{PRICES, WIDER_VIEW};
use crate::fitted::blind::search as fitted;

/// Each comes as it is ready, and can be judged while the next is made.
pub fn propose(subject: &Subject, best: &Proposal) -> impl Iterator<Item = Result<Proposal, Interrupted>> {
    let level = level_for(&best.kernel, fitted::WIDEST as f32);
    let start = if level == 0 { best.kernel.clone() } else { best.kernel.at_scale(scale(level)) };
    let view = subject.whole(best.curve).around(
        &subject.place,
        (WIDER_VIEW * subject.side as f32) as usize,
        scale(level),
    );
    polish(&view, &start, PRICES.into_iter(), subject.watch).map(move |kernel| {
        let kernel = if level == 0 { kernel? } else { kernel?.at_scale(scale(level).recip()) };
        Ok(Proposal { kernel: kernel.within(subject.reach), is_polished: true, ..best.clone() })
    })
}
