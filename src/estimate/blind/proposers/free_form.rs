//! A kernel of any shape, grown from a point on a coarse level. One search can settle on a wrong one, so there are
//! several: in each light, at several prices of an edge, and from more than one level.

use super::proposal::{Climb, Proposal, Proposals};
use crate::estimate::blind::subject::Subject;
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::search::STARTS;

pub fn propose(subject: &Subject, _: &[Proposal]) -> Proposals {
    let each = STARTS.map(|(name, curve, price, finer)| {
        let climb = Climb { level: subject.coarsest().saturating_sub(finer), price, is_print: false };
        Proposal { climb, ..Proposal::new(Kernel::point(0), curve, name) }
    });
    Ok(each.into())
}
