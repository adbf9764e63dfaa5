//! What the judge makes of a kernel that is given: the light in which it holds, and how well.

use std::ops::ControlFlow;

use super::judge::evidence::Hearing;
use super::judge::{Ruling, rule};
use super::places::places;
use super::proposers::proposal::Proposal;
use super::proposers::shapes;
use super::search::LEAST_SIDE;
use super::subject::{Subject, level_for, scale};
use super::watch::Watch;
use crate::estimate::damage::observation::Observation;
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::view::around;
use crate::estimate::survey::find_damage;
use crate::fitted::blind::search::{JUDGED_EXTENT, JUDGED_SIDE};
use crate::fitted::blind::verdict::{CLEAR_LEAD, LEAST_GAIN};
use crate::fitted::curves::CURVES;
use crate::image::Image;
use crate::model::geometry::Region;
use crate::model::psf::Psf;
use crate::model::tone::Curve;

pub struct Check {
    pub curve: Curve,
    /// Empty if there was no choice.
    pub on_light: Vec<f32>,
    /// None for a kernel that may be exact, in a picture that is too small to contradict it.
    pub ruling: Option<Ruling>,
    /// What to do, if the kernel clearly does not fit.
    pub advice: Option<String>,
}

impl Check {
    /// Chooses among these curves, also by whether the noise is that of photons. None if the picture is too small to tell or mostly holes, or the kernel is no blur.
    pub fn of(observation: &Observation, psf: &Psf, curves: &[Curve], has_photons: bool) -> Option<Self> {
        let (size, side) = (observation.image.size(), psf.width().max(psf.height()));
        if side < 2 || size.width.min(size.height) < LEAST_SIDE.max(3 * side / 2) {
            return None;
        }
        let place = places(observation, &Region::whole(size), 1).pop()?;
        let kernel = Kernel::of(&psf.over(observation.image, &place)).normalised();
        // A field's kernel holds only nearby.
        let room = if psf.varies() {
            (size.area().isqrt() * 2 / 5).max(4 * side).max(LEAST_SIDE)
        } else {
            usize::MAX
        };
        let region = around(
            &place,
            room.min((JUDGED_SIDE as f32 / scale(level_for(&kernel, JUDGED_EXTENT))) as usize),
            size,
        );
        let (watch, has_choice) = (&Watch::new(&|_| ControlFlow::Continue(())), curves.len() > 1);
        let subject = &Subject::new(
            observation,
            &region,
            if has_choice { &Curve::ALL } else { curves },
            [JUDGED_SIDE, side],
            watch,
        );

        if subject.whole(curves[0]).hole_share(&Region::whole(region.size())) > 0.5 {
            return None;
        }

        let mut on_light = if has_choice { Hearing::new(subject, &kernel).on_light() } else { Vec::new() };
        on_light.extend(has_choice.then_some(f32::from(has_photons)));
        let [under_srgb, under_camera] = CURVES.predict(&on_light);
        let gains = Curve::ALL
            .into_iter()
            .zip([0.0, under_srgb, under_camera])
            .filter(|(curve, _)| curves.contains(curve));
        let (curve, _) = gains.max_by(|a, b| a.1.total_cmp(&b.1))?;

        let given = Proposal::new(kernel, curve, "given");
        let is_telling = size.width.min(size.height) >= (3 * LEAST_SIDE).max(4 * side);
        let ruling = (is_telling || psf.is_measured() || psf.is_vetted()).then(|| rule(subject, &given, &[]));
        let may_object = is_telling && !psf.is_vetted() && psf.by_channel().is_none();
        let objection = ruling.as_ref().filter(|ruling| may_object && ruling.shortfall > CLEAR_LEAD);
        let advice = objection.and_then(|ruling| advice(subject, &given, ruling));
        Some(Self { curve, on_light, ruling, advice })
    }

    /// The advice for the picture as a whole, sharp parts and all.
    pub fn doubt(image: &Image, psf: &Psf, curve: Curve) -> Option<String> {
        let mut observation = Observation::new(image);
        find_damage(&mut observation, psf);
        Self::of(&observation, psf, &[curve], false)?.advice
    }
}

/// None unless a named kernel is clearly better, or the given one clearly does harm.
fn advice(subject: &Subject, given: &Proposal, ruling: &Ruling) -> Option<String> {
    let rivals = shapes(subject, std::slice::from_ref(given)).ok()?;
    let judged = rivals
        .into_iter()
        .filter_map(|rival| Some((rival.shape?, rule(subject, &Proposal { shape: None, ..rival }, &[]))));
    let better = judged.filter(|(_, rival)| rival.gain > (ruling.gain + CLEAR_LEAD).max(LEAST_GAIN));
    match better.max_by(|a, b| a.1.gain.total_cmp(&b.1.gain)) {
        Some((shape, _)) => {
            Some(format!("{} fits better, or leave the kernel out to have it found", shape.roughly()))
        }
        None => (ruling.gain < -CLEAR_LEAD).then(|| "leave it out to have the blur found".to_owned()),
    }
}
