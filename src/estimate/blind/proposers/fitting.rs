//! The named kernel of a kind that explains a periodogram best.

use super::proposal::{Proposal, Proposals};
use super::shape::Shape;
use crate::estimate::blind::search::Family;
use crate::estimate::blind::spectrum::likelihood::{Fit, Likelihood};
use crate::estimate::blind::spectrum::periodogram::Periodogram;
use crate::estimate::blind::subject::{Subject, level_for, scale};
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::search::JUDGED_EXTENT;
use crate::fitted::blind::spectrum::{self as fitted, LEAST_SPAN};

/// The spans that are tried.
pub fn ladder(least: f32, most: f32) -> impl Iterator<Item = f32> {
    std::iter::successors(Some(least), |span| Some(fitted::RUNG * span)).take_while(move |&span| span <= most)
}

/// The spectrum on one level.
pub struct Fitting<'a> {
    pub likelihood: Likelihood,
    pub level: usize,
    /// The longest span. A window blurs the dips of a longer one.
    pub longest: f32,
    /// The best kernel so far, at full scale, unless this kind of blur was asked for.
    rival: Option<&'a Kernel>,
}

impl Fitting<'_> {
    /// Proposes the shape that `fit` finds in each light, on a level that suits the first hint.
    pub fn each(subject: &Subject, hints: &[Proposal], fit: impl Fn(Fitting) -> Option<Shape>) -> Proposals {
        let mut proposals = Vec::new();
        let rival = hints.first().map(|hint| &hint.kernel).filter(|_| subject.family == Family::Any);
        for curve in subject.curves() {
            let suiting = |kernel: &Kernel| subject.showing(level_for(kernel, fitted::FITTED_EXTENT));
            let on = |level: usize| {
                subject.watch.step()?;
                let periodogram = Periodogram::new(subject.view(curve, level), JUDGED_EXTENT as usize);
                let longest = (periodogram.side() / 2).min(2 * subject.reach_at(level)) as f32;
                let shape = fit(Fitting { likelihood: Likelihood::new(periodogram), level, longest, rival });
                Ok(shape.map(|shape| Proposal::named(shape.scaled(scale(level).recip()), curve)))
            };
            let level = hints.first().map_or(0, |hint| suiting(&hint.kernel));
            let Some(rough) = on(level)? else { continue };
            // A hint can be far too wide, and then its level too coarse to give exact numbers.
            let finer = Some(suiting(&rough.kernel)).filter(|&finer| finer + 1 < level);
            proposals.push(finer.map(on).transpose()?.flatten().unwrap_or(rough));
        }
        Ok(proposals)
    }

    /// Follows the best seed, and the best that is far longer: a short one fits any blur a little.
    pub fn best(&mut self, seeds: impl Iterator<Item = Shape>) -> Option<Shape> {
        let mut fits: Vec<(Shape, Fit)> = seeds
            .map(|shape| (shape, self.likelihood.fit(&shape.sketch(), None, fitted::SEED_STEPS)))
            .collect();
        fits.sort_by(|a, b| a.1.cost.total_cmp(&b.1.cost));
        let best = *fits.first()?;
        let longer = fits
            .into_iter()
            .find(|(shape, _)| best.0.span() < 2.0 * LEAST_SPAN && shape.span() > 2.0 * best.0.span());
        let ends = [best].into_iter().chain(longer).map(|seed| descend(&mut self.likelihood, seed));
        let (shape, fit) = ends.min_by(|a, b| a.1.cost.total_cmp(&b.1.cost))?;
        let is_like =
            |rival: &Kernel| rival.at_scale(scale(self.level)).distance(&shape.sketch()) < fitted::LIKENESS;
        (self.rival.is_none_or(is_like) || fit.cost < self.likelihood.smooth().cost - fitted::LEAST_LEAD)
            .then_some(shape)
    }
}

/// Goes downhill in ever shorter steps.
fn descend(likelihood: &mut Likelihood, (mut shape, fit): (Shape, Fit)) -> (Shape, Fit) {
    let mut fit = likelihood.fit(&shape.sketch(), Some(&fit), fitted::FULL_STEPS);
    let mut pixels = (fitted::FIRST_STEP * shape.span()).max(fitted::LEAST_FIRST_STEP);
    for _ in 0..fitted::MOST_MOVES {
        let near = shape.neighbours(pixels).into_iter().filter(|near| near.span() >= LEAST_SPAN);
        match near
            .map(|near| (near, likelihood.fit(&near.sketch(), Some(&fit), 1)))
            .find(|(_, near)| near.cost < fit.cost)
        {
            Some(better) => (shape, fit) = better,
            None if pixels < fitted::LAST_STEP => break,
            None => pixels /= 2.0,
        }
    }
    (shape, fit)
}
