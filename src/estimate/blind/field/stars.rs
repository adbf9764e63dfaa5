//! A field from the stars of each window. They are pictures of its blur, and so need no judge.

use rayon::prelude::*;

use super::bent::{Bent, Linear, OF_FOCUS};
use super::windows::Windows;
use crate::estimate::blind::proposers::stars::{Stars, stack};
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::view::View;
use crate::fitted::blind::field as fitted;
use crate::fitted::blind::search::STAR_SIDE;
use crate::model::field::{Field, Place, Warp};

/// None unless most windows have stars, and a warp explains most of how they differ from the mean one.
pub fn among_stars(whole: &View, windows: &Windows, mean: &Kernel) -> Option<Field> {
    // The widest stars need more room than the mean one.
    let (reach, side) = (3 * mean.reach() / 2, fitted::STAR_WINDOW * mean.reach());
    let each = windows.each([side, side.max(STAR_SIDE / 2)].map(|side| side as f32), whole);
    let seen = each.par_iter().filter_map(|(window, place)| {
        match stack(&whole.reduced(window, 1.0), reach, true)? {
            Stars::Blurred(own) => Some((*place, own.kernel.recentred(reach).0.values)),
            Stars::Sharp | Stars::Disks => None,
        }
    });
    let seen: Vec<(Place, Vec<f32>)> = seen.collect();
    if 3 * seen.len() <= 2 * each.len() {
        return None;
    }
    let misses = |bent: &Bent, (place, taps): &(Place, Vec<f32>)| -> Vec<f32> {
        taps.iter().zip(bent.within(*place, reach).0.values).map(|(seen, own)| seen - own).collect()
    };
    let linear = |bent: &Bent| -> Vec<Linear> {
        let own = |window @ (place, _): &(Place, Vec<f32>)| Linear {
            slopes: bent.slopes(*place, reach, |kernel| kernel.0.values.clone()),
            misses: misses(bent, window),
        };
        seen.iter().map(own).collect()
    };
    let misfit = |bent: &Bent| {
        seen.iter().flat_map(|window| misses(bent, window)).map(|miss| miss * miss).sum::<f32>()
    };
    let even = Bent { base: mean.clone(), warp: Warp::at([0.0; 2]), modes: OF_FOCUS };
    let bent = (0..fitted::STAR_STEPS).fold(even.clone(), |bent, _| {
        bent.after(bent.step(&linear(&bent), fitted::STAR_STIFFNESS / mean.area()), 1.0)
    });
    let field = bent.field(windows);
    let is_clear = misfit(&bent) < fitted::STAR_MISFIT * misfit(&even)
        && field.variation() > fitted::STAR_VARIATION * mean.axes().major;
    is_clear.then_some(field)
}
