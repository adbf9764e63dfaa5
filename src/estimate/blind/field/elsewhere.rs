//! Whether a blur that was found in a named region is the whole picture's, or that of a thing which moved there.

use super::windows::Windows;
use super::{judged, window_sides};
use crate::estimate::blind::judge::Ruling;
use crate::estimate::blind::proposers::proposal::Proposal;
use crate::estimate::blind::subject::Subject;
use crate::estimate::blind::watch::Interrupted;
use crate::estimate::damage::observation::Observation;
use crate::model::geometry::Region;

/// The subject is the region's.
pub fn harms_elsewhere(
    observation: &Observation,
    subject: &Subject,
    region: &Region,
    (found, ruling): &(Proposal, Ruling),
) -> Result<bool, Interrupted> {
    let (all, sizes) = (Region::whole(observation.image.size()), [subject.side, subject.reach]);
    let whole = &Subject::new(observation, &all, &[found.curve], sizes, subject.watch);
    let mut parts =
        Windows::new(observation).each(window_sides(whole, [&found.kernel]), whole.whole(found.curve));
    parts.retain(|(window, _)| 4 * region.within(window).size().area() < window.size().area());
    Ok(parts.len() > 1 && judged(whole, &parts, found.curve, ruling.origin, &|_| found.kernel.clone())? < 0.0)
}
