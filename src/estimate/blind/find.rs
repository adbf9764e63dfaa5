//! From a picture to an estimate of its blur.

use super::judge::sharpness::{steepness, steepness_over};
use super::judge::{Docket, Ruling, ranked, rule};
use super::kernel::Kernel;
use super::places::places;
use super::proposers::stars::{self, Stack, Stars};
use super::proposers::{self, proposal::Proposal};
use super::search::{Family, LEAST_SIDE, Search};
use super::subject::{Subject, scale};
use super::view::View;
use super::watch::{Interrupted, Observer, Watch};
use crate::error::Error;
use crate::estimate::damage::observation::Observation;
use crate::estimate::light::may_have_curve;
use crate::estimate::survey::find_damage;
use crate::fitted::blind::{places as fitted, search, verdict};
use crate::image::Image;
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::tone::Curve;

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

    #[doc(hidden)]
    pub fn of(Proposal { kernel, shape, .. }: &Proposal) -> Self {
        match shape {
            Some(shape) => Self::blurred(shape.to_string().parse().ok(), shape.description().to_owned()),
            None => Self::drawn(
                &kernel.recentred((kernel.extent() as usize + 1).min(Psf::MAX_SIDE / 2)),
                "shake",
                "a free-form blur",
            ),
        }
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

/// With every candidate and its ruling. The first leaves the picture alone.
pub fn find(image: &Image, search: &Search, observer: Observer) -> Result<(Estimate, Docket), Error> {
    let region = region(image.size(), search)?;
    let shorter = region.x.len().min(region.y.len());
    if shorter < LEAST_SIDE {
        let why =
            format!("a blur cannot be found in less than {LEAST_SIDE}×{LEAST_SIDE} pixels; name a kernel");
        return Ok((Estimate::unknown(&why), Docket::new()));
    }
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
    let stars = matches!(search.family, Family::Any | Family::Stars).then(|| {
        let field = subject.whole(Curve::None).around(&places[0], search::STAR_SIDE, 1.0);
        stars::stack(&field, reach, search.family == Family::Stars)
    });
    let differ = sharpest_first(subject.whole(Curve::None), &mut places);
    subject.place = places.swap_remove(0);

    let mut docket = Docket::new();
    let mut estimate = match look(&subject, stars.flatten(), search.family, &mut docket) {
        Ok(estimate) => estimate,
        Err(Interrupted) => Estimate::without_psf(Verdict::Interrupted, "the search was interrupted"),
    };
    if differ && !docket.is_empty() {
        let Region { x, y } = subject.place.placed_in(&region);
        let (left, top, width, height) = (x.start, y.start, x.len(), y.len());
        estimate.warnings.push(format!(
            "some parts of the picture are softer than others, so the sharpest decided ({left},{top},{width},{height}); name a region to go by another"
        ));
    }
    Ok((estimate, docket))
}

/// Half of the default limit on the PSF's side. A large picture has room for longer trails.
fn default_reach(shorter_side: usize) -> usize {
    (shorter_side / 8).min(if shorter_side < 1200 { search::USUAL_REACH } else { 128 })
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

/// Stars are pictures of the blur itself, and so need no judge.
fn look(
    subject: &Subject,
    stars: Option<Stars>,
    family: Family,
    docket: &mut Docket,
) -> Result<Estimate, Interrupted> {
    subject.watch.step()?;
    Ok(match (stars, family) {
        (Some(Stars::Points(stack) | Stars::Trails(stack)), _) => Estimate::stacked(&stack),
        (Some(Stars::Sharp), _) => Estimate::sharp(),
        (Some(Stars::Disks), _) => Estimate::unknown(
            "the picture shows round things of one size, which may be their own shape or a blur; if they are points of light, ask for the kernel 'stars'",
        ),
        (None, Family::Stars) => Estimate::unknown(
            "too few lone, unclipped stars of one shape were found; try another region, or any kind of blur",
        ),
        (None, _) => by_edges(subject, family, docket)?,
    })
}

/// The proposal that is predicted to gain most, if that is worth having.
fn by_edges(subject: &Subject, family: Family, docket: &mut Docket) -> Result<Estimate, Interrupted> {
    // A reduced view's noise is no longer white, and would be underrated.
    let noise = subject.view(Curve::None, 0).grey.noise();
    let has_edges = |level| {
        steepness_over(scale(level) * noise, &subject.view(Curve::None, level).grey, [1, 16]).is_some()
    };
    if ![0, subject.coarsest() / 2].into_iter().any(has_edges) {
        return Ok(Estimate::unknown(
            "no edges stand out from the noise, so no blur can be found; name a kernel, or denoise it",
        ));
    }
    let point = Proposal::new(Kernel::point(0), subject.curves()[0], "none");
    let as_it_is = rule(subject, &point, &[]);
    let sharpness = as_it_is.sharpness;
    docket.push((point, as_it_is));
    let mut stays_a_point = false;
    if sharpness < verdict::SURELY_SHARP {
        let mut forms = proposers::forms(subject, family)?;
        stays_a_point = forms.extract_if(.., |form| form.kernel.area() < verdict::LEAST_AREA).count() > 0;
        let judged = ranked(subject, &forms, &forms)?;
        let forms: Vec<Proposal> = judged.iter().map(|(form, _)| form.clone()).collect();
        docket.extend(judged.into_iter().filter(|_| family.has_forms()));
        docket.extend(ranked(subject, &proposers::finalists(subject, family, &forms)?, &forms)?);
    }
    // Whoever names a kind of blur has seen one, so then only clear harm counts against it.
    let least =
        if family == Family::Any || sharpness > 0.0 { verdict::LEAST_GAIN } else { -verdict::CLEAR_LEAD };
    // A kernel with a name can be read, and used again, so it wins a close contest.
    let merit = |(proposal, ruling): &(Proposal, Ruling)| {
        ruling.gain + if proposal.shape.is_some() { verdict::CLEAR_LEAD / 2.0 } else { 0.0 }
    };
    let best = docket[1..]
        .iter()
        .filter(|(_, ruling)| ruling.gain > least)
        .max_by(|a, b| merit(a).total_cmp(&merit(b)));
    Ok(match best {
        Some((proposal, _)) => Estimate::of(proposal),
        None if sharpness > if stays_a_point { 0.0 } else { verdict::LIKELY_SHARP } => Estimate::sharp(),
        None => Estimate::unknown(&format!(
            "no blur {}of up to {} pixels could be trusted; try a region with clear edges, another size, or name a kernel",
            if family == Family::Any { "" } else { "of that kind and " },
            2 * subject.reach + 1
        )),
    })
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
