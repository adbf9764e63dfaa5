//! From a picture to an estimate of its blur: where to look, in which lights, and how far.

use super::estimate::{Estimate, Verdict};
use super::field::windows::Windows;
use super::inquiry::{Bounds, Inquiry};
use super::judge::Docket;
use super::judge::sharpness::steepness;
use super::places::places;
use super::proposers::stars::{self, Stars};
use super::search::{Family, LEAST_SIDE, Search};
use super::subject::Subject;
use super::watch::{Interrupted, Observer, Watch};
use crate::error::Error;
use crate::estimate::bayer;
use crate::estimate::damage::observation::Observation;
use crate::estimate::grey::view::View;
use crate::estimate::levels::Levels;
use crate::estimate::sky::Sky;
use crate::estimate::survey::find_damage;
use crate::fitted::blind::{places as fitted, search};
use crate::image::Image;
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::tone::{Curve, may_have_curve};

/// With every candidate and its ruling. The first leaves the picture alone.
pub fn find(image: &Image, search: &Search, observer: Observer) -> Result<(Estimate, Docket), Error> {
    let region = region(image.size(), search)?;
    let shorter = region.x.len().min(region.y.len());
    if shorter < LEAST_SIDE {
        let why =
            format!("a blur cannot be found in less than {LEAST_SIDE}×{LEAST_SIDE} pixels; name a kernel");
        return Ok((Estimate::unknown(&why), Docket::new()));
    }
    let green = bayer::is_mosaic(image).then(|| bayer::green(image));
    let image = green.as_ref().unwrap_or(image);
    let mut observation = Observation::new(image);
    observation.require_samples()?;
    find_damage(&mut observation, &Psf::identity());
    let curves: &[Curve] = match search {
        Search { linear_light: true, .. } => &[Curve::Srgb],
        Search { no_linear_light: false, .. } if may_have_curve(observation.range().map(f64::from)) => {
            &[Curve::None, Curve::Camera]
        }
        _ => &[Curve::None],
    };
    let reach =
        search.size.map_or(default_reach(shorter), |side| (side.min(Psf::MAX_SIDE) / 2).min(shorter / 4));
    let watch = &Watch::new(observer);
    let mut subject = Subject::new(&observation, &region, curves, [search::SEARCHED_SIDE, reach], watch);
    let mut places: Vec<Region> =
        places(&observation, &region, fitted::COMPARED).iter().map(|place| place.within(&region)).collect();
    let is_trail = matches!(search.family, Family::Shake | Family::Motion);
    let stars = (is_trail || matches!(search.family, Family::Any | Family::Stars)).then(|| {
        let field = subject.whole(Curve::None).around(&places[0], search::STAR_SIDE, 1.0);
        let is_promised = search.family == Family::Stars;
        let is_pointed_at = is_promised || (search.region.is_some() && !is_trail);
        stars::stack(&field, reach, is_promised)
            .filter(|stars| is_of_family(stars, search.family))
            .filter(|stars| is_pointed_at || !are_lamps(stars, &observation, &field))
    });
    let differ = sharpest_first(subject.whole(Curve::None), &mut places);
    (subject.place, subject.family) = (places.swap_remove(0), search.family);

    let mut docket = Docket::new();
    let bounds = match search {
        Search { uniform: true, .. } => Bounds::Uniform,
        Search { region: Some(_), .. } => Bounds::Named(&region),
        _ => Bounds::Free(Windows::new(&observation)),
    };
    let inquiry = Inquiry { observation: &observation, subject: &subject, bounds };
    let estimate = inquiry.look(stars.flatten(), &mut docket);
    let mut estimate = estimate.unwrap_or_else(|Interrupted| {
        Estimate::without_psf(Verdict::Interrupted, "the search was interrupted")
    });
    if differ && !docket.is_empty() && estimate.psf.as_ref().is_some_and(|psf| !psf.varies()) {
        let Region { x, y } = image.in_whole(&subject.place.placed_in(&region));
        let (left, top, width, height) = (x.start, y.start, x.len(), y.len());
        estimate.warnings.push(format!(
            "some parts of the picture are softer than others, so the sharpest decided ({left},{top},{width},{height}); name a region to go by another"
        ));
    }
    Ok((estimate, docket))
}

/// A free form may have any shape, but a streak is never round.
fn is_of_family(stars: &Stars, family: Family) -> bool {
    match family {
        Family::Shake => matches!(stars, Stars::Blurred(_)),
        Family::Motion => matches!(stars, Stars::Blurred(stack) if !stack.kernel.is_round()),
        _ => true,
    }
}

/// Lamps outshine a street as stars do a sky. But they come in many shapes, so what they show must go before the judge.
fn are_lamps(stars: &Stars, observation: &Observation, field: &View) -> bool {
    let Stars::Blurred(stack) = stars else { return false };
    let (levels, noise) =
        (Levels::of(observation, observation.range(), field.tone), field.grey.noise().max(field.compression));
    Estimate::stacked(stack)
        .psf
        .is_some_and(|psf| Sky::find(observation, field.tone, &psf, &levels, noise.into()).is_none())
}

/// Half of the default limit on the PSF's side.
fn default_reach(shorter_side: usize) -> usize {
    (shorter_side / 8).min(if shorter_side < search::LARGE_FROM {
        search::USUAL_REACH
    } else {
        search::LARGE_REACH
    })
}

fn region(size: Size, search: &Search) -> Result<Region, Error> {
    search.validate()?;
    let Some([left, top, width, height]) = search.region else { return Ok(Region::whole(size)) };
    let region = Region { x: left..left.saturating_add(width), y: top..top.saturating_add(height) };
    if region.x.end > size.width || region.y.end > size.height {
        let Size { width, height } = size;
        return Err(Error::Setting(format!(
            "the region to search does not lie within the picture's {width}×{height} pixels; move it or make it smaller"
        )));
    }
    Ok(region)
}

/// Whether the places are clearly not blurred alike. If so, the sharpest is moved to the front: its kernel leaves
/// the rest soft, whereas theirs would ruin it.
fn sharpest_first(view: &View, places: &mut [Region]) -> bool {
    if places.len() < 2 {
        return false;
    }
    let steep =
        |(index, place): (usize, &Region)| Some((index, steepness(&view.reduced(place, 0.5).grey, [1, 12])?));
    let ranked: Vec<(usize, f32)> = places.iter().enumerate().filter_map(steep).collect();
    let by_steepness = |a: &&(usize, f32), b: &&(usize, f32)| a.1.total_cmp(&b.1);
    let (Some(softest), Some(sharpest)) =
        (ranked.iter().min_by(by_steepness), ranked.iter().max_by(by_steepness))
    else {
        return false;
    };
    let differ = sharpest.1 > fitted::DISAGREEMENT * softest.1.max(fitted::LEAST_STEEPNESS);
    if differ {
        places[..=sharpest.0].rotate_right(1);
    }
    differ
}
