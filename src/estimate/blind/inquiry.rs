//! From the stars, or the judge's rulings, to a verdict.

use super::estimate::{Estimate, Verdict};
use super::field::elsewhere::harms_elsewhere;
use super::field::stars::among_stars;
use super::field::windows::Windows;
use super::field::{Finding, best_field};
use super::judge::sharpness::steepness_over;
use super::judge::{Docket, Ruling, hear, rule};
use super::proposers::proposal::Proposal;
use super::proposers::stars::Stars;
use super::search::Family;
use super::subject::{Subject, scale};
use super::watch::Interrupted;
use crate::estimate::damage::observation::Observation;
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::sharp_parts::SharpTest;
use crate::fitted::blind::verdict as fitted;
use crate::model::geometry::{Region, Size};
use crate::model::psf::Psf;
use crate::model::statistics::mean;
use crate::model::tone::Curve;

pub struct Inquiry<'a> {
    pub observation: &'a Observation<'a>,
    pub subject: &'a Subject<'a>,
    pub bounds: Bounds<'a>,
}

/// Where a blur may hold.
pub enum Bounds<'a> {
    /// One kernel is wanted everywhere, whatever the rest of the picture shows.
    Uniform,
    /// One kernel, in this region at least.
    Named(&'a Region),
    /// It may differ from window to window, and may be meant.
    Free(Windows),
}

impl Inquiry<'_> {
    /// Stars are pictures of the blur itself, and so need no judge.
    pub fn look(&self, stars: Option<Stars>, docket: &mut Docket) -> Result<Estimate, Interrupted> {
        self.subject.watch.step()?;
        Ok(match (stars, self.subject.family) {
            (Some(Stars::Blurred(stack)), _) => {
                let field = match &self.bounds {
                    Bounds::Free(windows) => {
                        among_stars(self.subject.whole(Curve::None), windows, &stack.kernel)
                    }
                    _ => None,
                };
                match field {
                    Some(field) => Estimate::stacked(&stack).bent(field, None),
                    None => Estimate::stacked(&stack),
                }
            }
            (Some(Stars::Sharp), _) => Estimate::sharp(),
            (Some(Stars::Disks), _) => Estimate::unknown(
                "the picture shows round things of one size, which may be their own shape or a blur; if they are points of light, ask for the kernel 'stars'",
            ),
            (None, Family::Stars) => Estimate::unknown(
                "too few lone, unclipped stars of one shape were found; try another region, or any kind of blur",
            ),
            (None, _) if !self.has_edges() => Estimate::unknown(
                "no edges stand out from the noise, so no blur can be found; name a kernel, or denoise it",
            ),
            (None, _) => self.by_edges(docket)?,
        })
    }

    fn has_edges(&self) -> bool {
        // A reduced view's noise is no longer white, and would be underrated.
        let grey = |level| &self.subject.view(Curve::None, level).grey;
        let noise = grey(0).noise();
        [0, self.subject.coarsest() / 2]
            .into_iter()
            .any(|level| steepness_over(scale(level) * noise, grey(level), [1, 16]).is_some())
    }

    /// The proposal that is predicted to gain most, if that is worth having.
    fn by_edges(&self, docket: &mut Docket) -> Result<Estimate, Interrupted> {
        let (subject, family) = (self.subject, self.subject.family);
        let point = Proposal::new(Kernel::point(0), subject.curves()[0], "none");
        let as_it_is = rule(subject, &point, &[]);
        let sharpness = as_it_is.sharpness;
        docket.push((point, as_it_is));
        if sharpness >= fitted::SURELY_SHARP {
            return Ok(Estimate::sharp());
        }
        // Whoever names a kind of blur has seen one, so then only clear harm counts against it.
        let least =
            if family == Family::Any || sharpness > 0.0 { fitted::LEAST_GAIN } else { -fitted::CLEAR_LEAD };
        let (heard, stays_a_point) = hear(subject, least)?;
        docket.extend(heard);
        let looks_sharp = sharpness > 0.0 && stays_a_point;
        // A kernel with a name can be read, and used again, so it wins a close contest.
        let merit = |(proposal, ruling): &&(Proposal, Ruling)| {
            ruling.gain
                + if proposal.shape.is_some() && ruling.gain > least { fitted::CLEAR_LEAD / 2.0 } else { 0.0 }
        };
        let best = docket[1..].iter().max_by(|a, b| merit(a).total_cmp(&merit(b)));
        let found = match (best, &self.bounds) {
            (Some(best), Bounds::Free(windows)) => {
                let finding = match looks_sharp {
                    true => Finding::of(&best.0, &best.1),
                    false => best_field(subject, windows, best)?,
                };
                (finding.gain > least).then(|| self.unless_meant(finding))
            }
            (Some(best), Bounds::Named(region))
                if best.1.gain > least && harms_elsewhere(self.observation, subject, region, best)? =>
            {
                Some(Estimate::of(&best.0).confined_to(self.observation.image.in_whole(region)))
            }
            _ => best.filter(|best| best.1.gain > least).map(|best| Estimate::of(&best.0)),
        };
        let is_worth_trying = |(_, ruling): &&(Proposal, Ruling)| {
            family == Family::Any && sharpness <= 0.0 && (-fitted::CLEAR_LEAD..=least).contains(&ruling.gain)
        };
        let advice = match best.filter(is_worth_trying) {
            Some((proposal, _)) => {
                format!("ask for the kernel '{}' to see the likeliest, or name a kernel", proposal.kind())
            }
            None => "try a region with clear edges, another size, or name a kernel".to_owned(),
        };
        Ok(match found {
            Some(estimate) => estimate,
            None if looks_sharp => Estimate::sharp(),
            None => Estimate::unknown(&format!(
                "no blur {}of up to {} pixels could be trusted; {advice}",
                if family == Family::Any { "" } else { "of that kind and " },
                2 * subject.reach + 1
            )),
        })
    }

    /// A shallow focus and a pan are meant, if they spare a subject. A shaking hand never is.
    fn unless_meant(&self, Finding { proposal, field, .. }: Finding) -> Estimate {
        let estimate = match field {
            Some(field) => Estimate::of(&proposal).bent(field, proposal.shape),
            None => Estimate::of(&proposal),
        };
        let may_be_meant = proposal.shape.is_some() || proposal.kernel.is_round();
        match may_be_meant && estimate.psf.as_ref().is_some_and(|psf| self.spares_a_subject(psf)) {
            true => Estimate::without_psf(
                Verdict::Sharp,
                "the picture has a sharp subject in soft surroundings; to restore a part of those, name its region",
            ),
            false => estimate,
        }
    }

    fn spares_a_subject(&self, psf: &Psf) -> bool {
        SharpTest::new(self.observation, psf).is_some_and(|test| {
            let marks = test.marks(&test.odds(self.observation, psf));
            let [width, height] = [marks.size.width, marks.size.height].map(|len| (3 * len).div_ceil(4));
            let middle = marks.cropped(&Region::whole(marks.size).middle(Size { width, height }));
            mean(middle.values.into_iter()) > fitted::LEAST_SUBJECT
        })
    }
}
