//! From a picture to an estimate of its blur.

use super::choice::Choice;
use super::kernel::Kernel;
use super::places::places;
use super::search::{Family, LEAST_SIDE, Search};
use super::sharpness::steepness;
use super::stars::{self, Stack, Stars};
use super::view::View;
use super::watch::{Interrupted, Observer, Watch};
use super::wide::{choose_from_afar, default_reach};
use crate::error::Error;
use crate::estimate::damage::observation::Observation;
use crate::estimate::survey::find_damage;
use crate::fitted::blind::places as fitted;
use crate::fitted::blind::verdict::STEEP;
use crate::image::Image;
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::tone::Tone;

/// What a search for the blur came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The blur, if one was found. Its [name](Psf::name) is a kernel's, `shake` or `stars`.
    pub psf: Option<Psf>,
    /// Why there is a PSF, or none.
    pub verdict: Verdict,
    /// The same in words. Without a PSF it says what to try.
    pub explanation: String,
    /// Anything else that the user should know.
    pub warnings: Vec<String>,
}

/// How a search for the blur ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// A blur was found.
    Blurred,
    /// The picture is sharp.
    Sharp,
    /// No estimate could be trusted.
    Unknown,
    /// The observer asked to stop.
    Interrupted,
}

impl Estimate {
    /// The warnings, and the explanation if the picture may be blurred and yet is left as it is.
    pub fn caveats(&self) -> impl Iterator<Item = String> {
        let is_left = self.verdict == Verdict::Unknown;
        self.warnings
            .iter()
            .cloned()
            .chain(is_left.then(|| format!("the picture was left as it is: {}", self.explanation)))
    }

    fn without_psf(verdict: Verdict, explanation: &str) -> Self {
        Self { psf: None, verdict, explanation: explanation.to_owned(), warnings: Vec::new() }
    }

    fn unknown(why: &str) -> Self {
        Self::without_psf(Verdict::Unknown, why)
    }

    fn sharp() -> Self {
        Self::without_psf(Verdict::Sharp, "the picture is sharp")
    }

    fn blurred(psf: Option<Psf>, explanation: String) -> Self {
        Self { psf: psf.map(Psf::vetted), verdict: Verdict::Blurred, explanation, warnings: Vec::new() }
    }

    fn stacked(Stack { kernel, count }: &Stack) -> Self {
        Self::drawn(kernel, "stars", &format!("the mean of {count} stars or beads"))
    }

    fn drawn(kernel: &Kernel, name: &str, what: &str) -> Self {
        let psf = kernel.to_psf().ok().map(|psf| psf.named(name));
        let size =
            psf.as_ref().map_or(String::new(), |psf| format!(", {}×{} pixels", psf.width(), psf.height()));
        Self::blurred(psf, format!("{what}{size}"))
    }
}

pub fn find(image: &Image, search: &Search, observer: Observer) -> Result<Estimate, Error> {
    let region = region(image.size(), search)?;
    let shorter = region.x.len().min(region.y.len());
    if shorter < LEAST_SIDE {
        return Ok(Estimate::unknown(&format!(
            "a blur cannot be found in less than {LEAST_SIDE}×{LEAST_SIDE} pixels; name a kernel"
        )));
    }
    let mut observation = Observation::new(image);
    observation.require_samples()?;
    find_damage(&mut observation, &Psf::identity());
    let view = View::of(&observation, &region, Tone::fitting(&observation.range(), search.linear_light));
    let places: Vec<Region> =
        places(&observation, &region, fitted::COMPARED).iter().map(|place| place.within(&region)).collect();
    let reach = search.size.map_or(default_reach(shorter), |side| (side / 2).min(shorter / 4));
    let estimate = look(view, places, &region, search.family, reach, &Watch::new(observer));
    Ok(estimate.unwrap_or_else(|Interrupted| {
        Estimate::without_psf(Verdict::Interrupted, "the search was interrupted")
    }))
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

/// The places are in the view's coordinates, and the view is this region of the picture.
fn look(
    view: View,
    places: Vec<Region>,
    region: &Region,
    family: Family,
    reach: usize,
    watch: &Watch,
) -> Result<Estimate, Interrupted> {
    watch.step()?;
    let stars = matches!(family, Family::Any | Family::Stars).then(|| {
        stars::stack(&view.around(&places[0], fitted::STAR_SIDE, 1.0), reach, family == Family::Stars)
    });
    Ok(match (stars.flatten(), family) {
        (Some(Stars::Points(stack)), _) | (Some(Stars::Trails(stack)), Family::Stars) => {
            Estimate::stacked(&stack)
        }
        (Some(Stars::Trails(stack)), _) => match by_edges(view, places, region, family, reach, watch)? {
            streak if streak.psf.as_ref().is_some_and(|psf| psf.name() != Some("shake")) => streak,
            _ => Estimate::stacked(&stack),
        },
        (Some(Stars::Sharp), _) => Estimate::sharp(),
        (Some(Stars::Disks), _) => Estimate::unknown(
            "the picture shows round things of one size, which may be their own shape or a blur; if they are points of light, ask for the kernel 'stars'",
        ),
        (None, Family::Stars) => Estimate::unknown(
            "too few lone, unclipped stars of one shape were found; try another region, or any kind of blur",
        ),
        (None, _) => by_edges(view, places, region, family, reach, watch)?,
    })
}

fn by_edges(
    view: View,
    mut places: Vec<Region>,
    region: &Region,
    family: Family,
    reach: usize,
    watch: &Watch,
) -> Result<Estimate, Interrupted> {
    // Print on clipped white has no edges but those of highlights. And a soft scene may be in focus.
    let has_steep_edges = steepness(&View { doubt: None, ..view.reduced(&places[0], 1.0) }, [1, 6])
        .is_some_and(|steep| steep > STEEP);
    let view = &view.without_highlights();
    let differ = sharpest_first(view, &mut places);
    let mut estimate = Estimate::unknown(
        "no edges stand out from the noise, so no blur can be found; name a kernel, or denoise it",
    );
    for place in places.iter().take(if differ { 1 } else { fitted::TRIED }) {
        estimate = match choose_from_afar(view, place, family, reach, watch)? {
            Choice::Featureless | Choice::Unexplained if has_steep_edges => Estimate::sharp(),
            Choice::Featureless => continue,
            Choice::Sharp => Estimate::sharp(),
            Choice::Named(shape) => {
                Estimate::blurred(shape.to_string().parse().ok(), shape.description().to_owned())
            }
            Choice::Shake(kernel) => Estimate::drawn(&kernel, "shake", "a free-form blur"),
            Choice::Unexplained => Estimate::unknown(&format!(
                "no blur {}of up to {} pixels explains the picture well enough to trust; try a region with clear edges, another size, or name a kernel",
                if family == Family::Any { "" } else { "of that kind and " },
                2 * reach + 1
            )),
        };
        if differ {
            let Region { x, y } = place.placed_in(region);
            let (left, top, width, height) = (x.start, y.start, x.len(), y.len());
            estimate.warnings.push(format!(
                "some parts of the picture are softer than others, so the sharpest decided ({left},{top},{width},{height}); name a region to go by another"
            ));
        }
        if estimate.verdict != Verdict::Unknown {
            break;
        }
    }
    Ok(estimate)
}

/// Whether the places are clearly not blurred alike. If so, the sharpest is moved to the front: its kernel leaves
/// the rest soft, whereas theirs would ruin it.
fn sharpest_first(view: &View, places: &mut [Region]) -> bool {
    if places.len() < 2 {
        return false;
    }
    let steep =
        |(index, place): (usize, &Region)| Some((index, steepness(&view.reduced(place, 0.5), [1, 12])?));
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
