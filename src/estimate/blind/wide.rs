//! A first look at a large picture from afar. A long trail is faint at full scale, and plain to see at a quarter.

use rayon::prelude::*;

use super::choice::{Choice, choose};
use super::free_form;
use super::judge::Judge;
use super::kernel::Kernel;
use super::pyramid::{Pyramid, scale};
use super::search::Family;
use super::view::View;
use super::watch::{Interrupted, Watch};
use crate::fitted::blind::wide as fitted;
use crate::model::geometry::{Region, Size};

/// Half of the default limit on the PSF's side.
pub fn default_reach(shorter_side: usize) -> usize {
    let most = if shorter_side < fitted::LEAST_SIDE { fitted::USUAL_REACH } else { fitted::MOST_REACH };
    (shorter_side / 8).min(most)
}

/// As [`choose`] does, but from afar first if the picture and the reach are large.
pub fn choose_from_afar(
    view: &View,
    place: &Region,
    family: Family,
    reach: usize,
    watch: &Watch,
) -> Result<Choice, Interrupted> {
    let Size { width, height } = view.size();
    if reach <= fitted::USUAL_REACH || width.min(height) < fitted::LEAST_SIDE {
        return choose(view, place, family, reach, watch);
    }
    let seen_on = |level: usize| {
        let far = |pixels: usize| (pixels as f32 * scale(level)) as usize;
        let [x, y] = [&place.x, &place.y].map(|range| far(range.start)..far(range.end));
        choose(
            &view.reduced(&Region::whole(view.size()), scale(level)),
            &Region { x, y },
            family,
            far(reach),
            watch,
        )
    };
    let [first, others @ ..] = fitted::FAR_LEVELS;
    let near_reach = match seen_on(first)? {
        Choice::Shake(kernel) if kernel.extent() > scale(first) * fitted::LEAST_EXTENT => {
            let mut trails = vec![(kernel, first)];
            for level in others {
                if let Choice::Shake(kernel) = seen_on(level)? {
                    trails.push((kernel, level));
                }
            }
            return best_trail(&Pyramid::new(view, place, watch), &trails, reach).map(Choice::Shake);
        }
        Choice::Named(shape) if shape.span() > scale(first) * fitted::USUAL_REACH as f32 => reach,
        Choice::Sharp | Choice::Shake(_) => fitted::NARROW_REACH,
        _ => fitted::USUAL_REACH,
    };
    choose(view, place, family, near_reach, watch)
}

/// Any one distance can mislead, so the trails seen from several are refined and judged from nearer.
fn best_trail(pyramid: &Pyramid, trails: &[(Kernel, usize)], reach: usize) -> Result<Kernel, Interrupted> {
    let near = fitted::NEAR_LEVEL.max(pyramid.finest_level());
    let near_reach = (reach as f32 * scale(near)) as usize;
    let refine = |(kernel, level): &(Kernel, usize)| {
        pyramid.refine(&kernel.scaled(scale(near) / scale(*level), near_reach), near, near_reach)
    };
    let refined: Vec<Kernel> = trails.par_iter().map(refine).collect::<Result<_, _>>()?;
    let mut judge = Judge::new(&pyramid.view(near, near_reach), near_reach);
    let scored = refined.into_iter().map(|kernel| (free_form::score(&mut judge, &kernel), kernel));
    let (_, best) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there is always a first trail");
    let (kernel, _) = judge.trimmed(free_form::settled(pyramid, best, near, near_reach)?);
    Ok(free_form::at_full_scale(kernel, near, reach))
}
