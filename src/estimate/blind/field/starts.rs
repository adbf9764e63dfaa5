//! Fields to descend from. A dip attracts only from nearby, so each comes from a coarse search.

use rayon::prelude::*;

use super::bent::{Bent, OF_FOCUS};
use super::spectra::Spectra;
use crate::estimate::blind::proposers::fitting::ladder;
use crate::estimate::blind::proposers::shape::Shape;
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::field as fitted;
use crate::fitted::blind::spectrum::LEAST_SPAN;
use crate::fitted::blind::spectrum::{ECHOES, RUNG};
use crate::model::field::{Place, Warp};

/// From −1 to 1, in twice so many steps.
fn around_zero(steps: i16) -> impl Iterator<Item = f32> + Clone {
    (-steps..=steps).map(move |step| f32::from(step) / f32::from(steps))
}

/// A kernel under the steady roll that suits it best.
pub fn rolled(spectra: &mut Spectra, even: Bent) -> Bent {
    let (sin, cos) = even.base.axes().degrees.to_radians().sin_cos();
    let each = around_zero(6).map(|share| {
        let (mut bent, amount) = (even.clone(), fitted::MOST_ROLL * share * share.abs().sqrt());
        bent.warp.amounts[8..10].copy_from_slice(&[amount * cos, -amount * sin]);
        (spectra.first_cost(&bent), bent)
    });
    each.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, bent)| bent).unwrap_or(even)
}

/// The streak that stands out most in any one window, and that window's place.
pub fn clearest_streak(spectra: &Spectra) -> Option<(Shape, Place)> {
    let each = spectra.0.par_iter().cloned().flat_map_iter(|mut window| {
        let (likelihood, place) = (&mut window.likelihood, window.place);
        let (smooth, echoes) =
            (likelihood.smooth().cost, likelihood.periodogram.echoes(likelihood.noise, ECHOES / 2));
        let streaks = echoes
            .into_iter()
            .filter(|[length, _]| *length > 2.0 * LEAST_SPAN)
            .map(|[length, degrees]| Shape::Motion { length, degrees });
        Vec::from_iter(
            streaks.map(|streak| (likelihood.fit(&streak.sketch(), None, 6).cost - smooth, streak, place)),
        )
    });
    each.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, streak, place)| (streak, place))
}

/// The disk at the centre, and its growth across the picture and outward, from each window's cost for every radius.
pub fn growing_disk(spectra: &Spectra) -> Option<(Shape, Bent)> {
    let radii: Vec<f32> = ladder(LEAST_SPAN, 0.5 * fitted::SIDE as f32).map(|span| 0.5 * span).collect();
    let disks: Vec<Kernel> = radii.iter().map(|&radius| Shape::Disk { radius }.sketch()).collect();
    let costs: Vec<(Place, Vec<f32>)> = (spectra.0.par_iter().cloned())
        .map(|mut window| {
            (window.place, disks.iter().map(|disk| window.likelihood.fit(disk, None, 3).cost).collect())
        })
        .collect();
    let slopes = || around_zero(8).map(|share| fitted::MOST_TILT * share);
    let growths = slopes().flat_map(|across| {
        slopes().flat_map(move |down| {
            (0..6).map(move |outward| [across, down, fitted::MOST_OUTWARD / 5.0 * outward as f32])
        })
    });
    let each = growths.flat_map(|[across, down, outward]| {
        let rungs = |&([u, v], _): &(Place, _)| {
            ((1.0 + across * u + down * v + outward * (u * u + v * v)).max(0.01).ln() / RUNG.ln()).round()
                as isize
        };
        let (rungs, costs): (Vec<isize>, _) = (costs.iter().map(rungs).collect(), &costs);
        (0..radii.len()).map(move |rung| {
            let each = costs
                .iter()
                .zip(&rungs)
                .map(|((_, costs), more)| costs[rung.saturating_add_signed(*more).min(costs.len() - 1)]);
            let strain = across * across + down * down + outward * outward;
            (
                each.sum::<f32>() / costs.len() as f32 + 0.5 * fitted::STIFFNESS * strain,
                rung,
                [across, down, outward],
            )
        })
    });
    let (_, rung, growth) = each.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let mut warp = Warp::at([0.0; 2]);
    warp.amounts[4..7].copy_from_slice(&growth);
    Some((Shape::Disk { radius: radii[rung] }, Bent { base: disks[rung].clone(), warp, modes: OF_FOCUS }))
}
