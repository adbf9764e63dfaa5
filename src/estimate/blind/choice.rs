//! The blur at one place in a picture: the simplest kernel that the evidence supports, or none.

use super::free_form;
use super::judge::{Evidence, Judge};
use super::kernel::Kernel;
use super::likelihood::Fit;
use super::pyramid::Pyramid;
use super::search::Family;
use super::shapes::{Shape, best_disk, best_motion, gaussian, like_streaks, streak_seeds};
use super::sharpness::steepness;
use super::view::View;
use super::watch::{Interrupted, Watch};
use crate::fitted::blind::search::{ATTEMPTS, Attempt, WINDOW_REACHES};
use crate::fitted::blind::verdict as fitted;
use crate::model::geometry::Region;

pub enum Choice {
    Sharp,
    Named(Shape),
    Shake(Kernel),
    /// Nothing in the picture stands out from its noise.
    Featureless,
    /// It looks blurred, but no kernel was borne out.
    Unexplained,
}

/// Among the kernels of a family that reach this far at most.
pub fn choose(
    view: &View,
    place: &Region,
    family: Family,
    reach: usize,
    watch: &Watch,
) -> Result<Choice, Interrupted> {
    let part = view.around(place, fitted::JUDGED_SIDE.max(WINDOW_REACHES * reach), 1.0);
    Ok(match steepness(&part, [1, 16]) {
        None => Choice::Featureless,
        Some(steep) if steep > fitted::SURELY_SHARP => Choice::Sharp,
        // A thin trail leaves steep edges too, so a picture that only looks sharp is still searched.
        Some(steep) => {
            let (pyramid, judge) = (Pyramid::new(view, place, watch), Judge::new(&part, reach));
            if judge.sees_pattern() {
                return Ok(Choice::Unexplained);
            }
            Trial { pyramid, judge, family, reach, looks_sharp: steep > fitted::LOOKS_SHARP }.run()?
        }
    })
}

struct Trial<'a> {
    pyramid: Pyramid<'a>,
    judge: Judge,
    family: Family,
    reach: usize,
    looks_sharp: bool,
}

impl Trial<'_> {
    fn run(mut self) -> Result<Choice, Interrupted> {
        let is_clear = |shape: &Shape| !self.looks_sharp || shape.span() > fitted::SURELY_SOFT;
        let soft = gaussian(&self.judge.smooth).filter(|shape| self.allows(Family::Gauss) && is_clear(shape));
        let (finds_disks, finds_streaks) = (self.allows(Family::Disk), self.allows(Family::Motion));
        let (Judge { likelihood, smooth, .. }, longest) = (&mut self.judge, 2.0 * self.reach as f32);
        let mut twin = likelihood.clone();
        let (disk, streak) = rayon::join(
            || finds_disks.then(|| best_disk(&mut twin, [0.0, 0.5 * longest])),
            || {
                finds_streaks.then(|| {
                    let seeds = streak_seeds(likelihood, smooth, longest);
                    best_motion(likelihood, seeds)
                })
            },
        );
        let mut shapes: Vec<(Shape, Evidence)> =
            [disk, streak].into_iter().flatten().filter_map(|found| self.supported(found?)).collect();
        let best = |shapes: &[(Shape, Evidence)]| {
            shapes.iter().copied().max_by(|a, b| a.1.total().total_cmp(&b.1.total()))
        };
        let is_decisive = |(shape, evidence): &(Shape, Evidence)| {
            let share = if matches!(shape, Shape::Disk { .. }) {
                fitted::DECISIVE_DISK
            } else {
                fitted::DECISIVE_STREAK
            };
            evidence.power > share * self.judge.smooth.cost
                && evidence.phase > 0.0
                && shape.span() > fitted::DECISIVE_SPAN
        };
        let mut shake = None;
        if (finds_streaks || self.allows(Family::Shake))
            && !best(&shapes).is_some_and(|best| is_decisive(&best))
        {
            let kernel = free_form::find(&self.pyramid, self.reach, ATTEMPTS[0])?;
            let streak = finds_streaks
                .then(|| best_motion(&mut self.judge.likelihood, like_streaks(&kernel)))
                .flatten();
            shapes.extend(streak.and_then(|streak| self.supported(streak)));
            let least = if soft.is_some() { fitted::LEAST_OVER_SOFT } else { fitted::LEAST_SHAKE };
            shake = self.borne_out(kernel, least, self.looks_sharp);
        }

        // A free form has far more ways to fit, and restores worse than the right shape does.
        let handicapped = |evidence: &Evidence| {
            evidence.total()
                - fitted::HANDICAP
                - fitted::HANDICAP_SHARE * evidence.power
                - fitted::CHANCE * evidence.freedom
        };
        Ok(match (best(&shapes), shake, soft) {
            (Some((shape, own)), shake, _)
                if shake.as_ref().is_none_or(|(_, other)| own.total() > handicapped(other)) =>
            {
                Choice::Named(shape)
            }
            (_, Some((kernel, evidence)), _) => {
                // One that leaves much unexplained may be only a part of the trail.
                let is_whole = evidence.power > fitted::SATISFYING_SHARE * self.judge.smooth.cost;
                let attempts = if is_whole { &[] } else { &ATTEMPTS[1..2] };
                Choice::Shake(self.persevere(attempts, evidence.total())?.unwrap_or(kernel))
            }
            (.., Some(shape)) => Choice::Named(shape),
            _ if self.looks_sharp => Choice::Sharp,
            _ => self.persevere(&ATTEMPTS[1..], 0.0)?.map_or(Choice::Unexplained, Choice::Shake),
        })
    }

    /// A long trail across fine texture is found from some starts and not from others. With more tries there are
    /// more flukes, so these must convince by their power and by their phase.
    fn persevere(&mut self, attempts: &[Attempt], to_beat: f32) -> Result<Option<Kernel>, Interrupted> {
        let (reach, finds_shake) = (self.reach, self.allows(Family::Shake));
        for &attempt in attempts.iter().filter(|attempt| finds_shake && attempt.reach < reach) {
            let kernel = free_form::find(&self.pyramid, reach, attempt)?;
            if let Some((kernel, _)) = self.borne_out(kernel, to_beat + fitted::LEAST_OVER_SOFT, true) {
                return Ok(Some(kernel));
            }
        }
        Ok(None)
    }

    fn allows(&self, family: Family) -> bool {
        [family, Family::Any].contains(&self.family)
    }

    fn supported(&mut self, (shape, fit): (Shape, Fit)) -> Option<(Shape, Evidence)> {
        let evidence = self.judge.weigh_fitted(&shape.sketch(), &fit);
        let least = fitted::LEAST_SHAPE.max(fitted::LEAST_SHARE * self.judge.smooth.cost);
        let discord =
            if matches!(shape, Shape::Disk { .. }) { fitted::DISK_DISCORD } else { fitted::STREAK_DISCORD };
        let is_supported = evidence.power > least && evidence.phase > -discord;
        (is_supported && (!self.looks_sharp || evidence.is_twofold())).then_some((shape, evidence))
    }

    fn borne_out(&mut self, kernel: Kernel, least: f32, must_be_twofold: bool) -> Option<(Kernel, Evidence)> {
        let (kernel, evidence) = self.judge.trimmed(kernel);
        let is_trail = kernel.area() > fitted::LEAST_AREA
            && kernel.area()
                < fitted::MOST_FILL * (2.0 * kernel.extent().max(fitted::LEAST_EXTENT) + 1.0).powi(2);
        let is_borne_out = evidence.total() - fitted::CHANCE * evidence.freedom > least
            && (!must_be_twofold || evidence.is_twofold());
        (self.allows(Family::Shake) && is_trail && is_borne_out).then_some((kernel, evidence))
    }
}
