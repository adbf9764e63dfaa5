//! Whether the blur differs across the picture, and how.
//!
//! A warp is fitted to the `spectra` of a grid of `windows`, from the best kernel so far and from other `starts`. The
//! judge then holds each field against that one kernel, window by window.

mod bent;
mod grow;
mod spectra;
pub mod stars;
mod starts;
pub mod windows;

use grow::{Grower, Grown};
use rayon::prelude::*;
use windows::Windows;

use super::judge::rule;
use super::proposers::proposal::Proposal;
use super::search::Family;
use super::subject::{Subject, scale};
use super::watch::Interrupted;
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::plane::mean;
use crate::fitted::blind::{field as fitted, verdict};
use crate::model::field::{Field, Place};
use crate::model::tone::Curve;

/// A kernel, how it changes across the picture if it does, and the dB that the judge predicts it to gain.
pub struct Finding {
    pub proposal: Proposal,
    pub field: Option<Field>,
    pub gain: f32,
}

/// The seed, or what beats it.
pub fn best_field(
    subject: &Subject,
    windows: &Windows,
    family: Family,
    seed: Finding,
) -> Result<Finding, Interrupted> {
    let grower = Grower { subject, windows };
    let mut candidates = Vec::from_iter(grower.bend(&seed.proposal, &subject.searched())?);
    // A blur that changes much is smeared in the whole view, so that no proposer finds it there.
    if seed.gain < fitted::WEAK_GAIN && family == Family::Any {
        candidates.extend(grower.shapes()?.into_iter().chain(grower.local()?));
    }
    let (mut best, mut to_beat) = (None, seed.gain);
    for Grown { proposal, bent, lead } in candidates {
        let level = grower.level_for(&proposal.kernel);
        let judged =
            |curve, kernel: &(dyn Fn(Place) -> Kernel + Sync)| judged(subject, windows, level, curve, kernel);
        let own = judged(proposal.curve, &|place| bent.at(place))?;
        // In a window the judge errs alike for a field and for a seed that is any good.
        let gain = match seed.gain > verdict::LEAST_GAIN {
            true => seed.gain + own - judged(seed.proposal.curve, &|_| seed.proposal.kernel.clone())?,
            false => own - fitted::OVERRATING,
        };
        // It sees no more than a window does, so the spectra have a say too. Without them it must be sure.
        let gain = gain + lead.map_or(-fitted::OVERRATING, |lead| fitted::LEAD_GAIN * lead.sqrt());
        if gain > to_beat {
            let field = lead.map(|_| bent.field(windows));
            (best, to_beat) = (Some(Finding { proposal, field, gain }), gain);
        }
    }
    Ok(best.unwrap_or(seed))
}

/// The mean gain that the judge predicts in every third window, on this level.
fn judged(
    subject: &Subject,
    windows: &Windows,
    level: usize,
    curve: Curve,
    kernel: &(dyn Fn(Place) -> Kernel + Sync),
) -> Result<f32, Interrupted> {
    let each = windows.each([fitted::JUDGED_SIDE / scale(level); 2]).into_par_iter().skip(1).step_by(3).map(
        |(window, place)| {
            subject.watch.step()?;
            Ok(rule(&subject.part(&window), &Proposal::new(kernel(place), curve, "field"), &[]).gain)
        },
    );
    Ok(mean(each.collect::<Result<Vec<f32>, _>>()?.into_iter()))
}
