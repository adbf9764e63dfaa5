//! Whether the blur differs across the picture, and how.
//!
//! A warp is fitted to the `spectra` of a grid of `windows`, from the best kernel so far and from other `starts`. The
//! judge then holds each field against that one kernel, window by window.

mod bent;
pub mod elsewhere;
mod grow;
mod spectra;
pub mod stars;
mod starts;
pub mod windows;

use grow::{Grower, Grown, level_in_windows};
use rayon::prelude::*;
use windows::Windows;

use super::judge::{Origin, Ruling, rule_on};
use super::proposers::proposal::Proposal;
use super::proposers::shape::Shape;
use super::search::Family;
use super::subject::{Subject, scale};
use super::watch::Interrupted;
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::{field as fitted, verdict};
use crate::model::field::{Field, Place};
use crate::model::geometry::Region;
use crate::model::statistics::mean;
use crate::model::tone::Curve;

/// A kernel, how it changes across the picture if it does, and the dB that the judge predicts it to gain.
pub struct Finding {
    pub proposal: Proposal,
    pub field: Option<Field>,
    pub gain: f32,
}

impl Finding {
    pub fn of(proposal: &Proposal, ruling: &Ruling) -> Self {
        Self { proposal: proposal.clone(), field: None, gain: ruling.gain }
    }
}

/// The seed, or what beats it.
pub fn best_field(
    subject: &Subject,
    windows: &Windows,
    (seed, ruling): &(Proposal, Ruling),
) -> Result<Finding, Interrupted> {
    let grower = Grower { subject, windows };
    let mut candidates = match seed.shape {
        // It has no dips, so the scene's own softness would pass for its changes.
        Some(Shape::Gauss { .. }) => Vec::new(),
        _ => Vec::from_iter(grower.bend(seed, ruling.origin, &subject.searched())?),
    };
    // A blur that changes much is smeared in the whole view, so that no proposer finds it there.
    // Disks of many sizes add up to a bell.
    let is_bell = seed.kernel.is_round() && !matches!(seed.shape, Some(Shape::Disk { .. }));
    let is_weak = ruling.gain < fitted::WEAK_GAIN;
    if is_weak || is_bell {
        candidates.extend(grower.shapes()?);
    }
    if is_weak && subject.family.has(Family::Shake) {
        candidates.extend(grower.local()?);
    }
    candidates.retain(|grown| grown.proposal.kernel.extent() <= subject.reach as f32 + 1.0);
    let mut best = Finding::of(seed, ruling);
    if candidates.is_empty() {
        return Ok(best);
    }
    let kernels = candidates.iter().map(|grown| &grown.proposal.kernel).chain([&seed.kernel]);
    let parts = windows.each(window_sides(subject, kernels), subject.whole(seed.curve));
    if parts.len() < 2 {
        return Ok(best);
    }
    // In windows the judge errs alike for a field and for its seed. It is too hopeful where most of them miss what is
    // sharp. That it doubts a seed which is no good anyway says nothing about a field.
    let error = judged(subject, &parts, seed.curve, ruling.origin, &|_| seed.kernel.clone())? - ruling.gain;
    let error = if ruling.gain > verdict::LEAST_GAIN { error } else { error.max(0.0) };
    let mut best_merit = best.gain;
    for Grown { proposal, origin, bent, lead } in candidates {
        let gain = judged(subject, &parts, proposal.curve, origin, &|place| bent.at(place))? - error;
        // It sees no more than a window does, so the spectra have a say too. Without them it must be sure.
        let merit = gain + lead.map_or(-verdict::LEAST_GAIN, |lead| fitted::LEAD_GAIN * lead.sqrt());
        // A trail that turns from window to window can only be a shake. A spot that grows may be a shallow focus, so
        // whether that is worth removing is for the judge alone. So is a trail where the whole view shows a spot, as any
        // streak fits part of a spot, and then turns with the scene's own edges.
        let gain = if proposal.kernel.is_round() || seed.is_spot() { gain.min(merit) } else { merit };
        if merit > best_merit && gain > best.gain.min(verdict::LEAST_GAIN) {
            (best, best_merit) =
                (Finding { proposal, field: lead.map(|_| bent.field(windows)), gain }, merit);
        }
    }
    Ok(best)
}

/// Kernels that are compared are judged in the same windows, which must hold the widest.
fn window_sides<'a>(subject: &Subject, kernels: impl IntoIterator<Item = &'a Kernel>) -> [f32; 2] {
    let level = kernels.into_iter().map(|kernel| level_in_windows(subject, kernel)).max().unwrap_or(0);
    [fitted::JUDGED_SIDE / scale(level); 2]
}

/// The mean gain that the judge predicts in every third window.
fn judged(
    subject: &Subject,
    windows: &[(Region, Place)],
    curve: Curve,
    origin: Origin,
    kernel: &(dyn Fn(Place) -> Kernel + Sync),
) -> Result<f32, Interrupted> {
    let each = windows.par_iter().skip(1).step_by(3).map(|(window, place)| {
        subject.watch.step().map(|()| rule_on(&subject.part(window), &kernel(*place), curve, origin).gain)
    });
    Ok(mean(each.collect::<Result<Vec<f32>, _>>()?.into_iter()))
}
