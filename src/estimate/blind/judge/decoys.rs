//! Whether a kernel explains the picture by fewer edges than kernels that are wrong in one way only.
//!
//! Turned around, it has the same power and another phase. Made smaller or larger, it has the same shape. What the
//! scene and the camera add to the measures is common to all of them, and so drops out.

use rayon::prelude::*;

use crate::estimate::blind::refiner::polish::few_edges;
use crate::estimate::grey::frame::Frame;
use crate::estimate::grey::kernel::Kernel;
use crate::fitted::blind::decoys::{self as fitted, BLOCK};
use crate::model::geometry::{Region, Size};
use crate::model::logarithm::log;
use crate::model::statistics::mean;
use crate::simd::lanes::{combined, sum};

/// The kernel's own misfit and roughness. Then for each decoy, how much greater its are, and how alike the blocks of
/// the view are in that.
pub fn decoys(frame: &Frame, seen: Size, contrast: &[f32], kernel: &Kernel) -> Vec<f32> {
    let (reach, turned) = (kernel.reach(), kernel.turned());
    let [smaller, larger] = fitted::SIZES.map(|size| kernel.scaled(size, reach));
    let is_lopsided = turned.0.values != kernel.0.values;
    let tried = [Some(kernel), is_lopsided.then_some(&turned), Some(&smaller), Some(&larger)];
    let measure = |kernel: Option<&Kernel>| Some(measures(&mut frame.clone(), seen, contrast, kernel?));
    let measured: Vec<_> = tried.into_par_iter().map(measure).collect();
    let own = measured[0].clone().unwrap_or_default();
    let mut evidence = Vec::from(own.each_ref().map(|blocks| mean(blocks.iter().copied())));
    for other in measured[1..].iter().map(|other| other.as_ref().unwrap_or(&own)) {
        let [misfits, slopes] =
            [0, 1].map(|which| combined([&other[which], &own[which]], |[other, own]| other - own));
        let both = combined([&misfits, &slopes], |[misfit, slope]| misfit + slope);
        let [misfit, slope, lead] = [&misfits, &slopes, &both].map(|leads| mean(leads.iter().copied()));
        let spread = mean(both.iter().map(|own| (own - lead).powi(2))).sqrt();
        evidence.extend([misfit, slope, lead].map(|lead| (30.0 * lead).asinh()));
        evidence.push(lead / (spread + 0.005));
    }
    evidence
}

/// For each block, the logarithms of what a scene of few edges leaves unexplained, and of its gradient.
fn measures(frame: &mut Frame, seen: Size, contrast: &[f32], kernel: &Kernel) -> [Vec<f32>; 2] {
    let transfer = kernel.transfer(&mut frame.fft);
    let (gain, damping) = (transfer.power(), frame.damping);
    let data = frame.data(&transfer, &gain);
    let mut scene = frame.solve(data.clone(), &gain, damping);
    for coupling in fitted::COUPLINGS {
        let pull = frame.pull(&scene, contrast, few_edges(fitted::PRICE / coupling, coupling + damping));
        scene = frame.solve(pull.plus(&data), &gain, coupling + damping);
    }
    let blurred = frame.fft.forward(&scene).times(&transfer);
    let misses = combined([&frame.fft.inverse(blurred), &frame.observed], |[own, seen]| (own - seen).powi(2));
    [misses, frame.steepness(&scene)].map(|squares| {
        let costs = combined(
            [&squares, contrast, &frame.is_sound, &frame.is_clipped],
            |[square, usual, sound, clipped]| sound * (1.0 - clipped) * log(0.05 + square / (usual * usual)),
        );
        let spans = |len: usize| (0..len / BLOCK).map(|at| at * BLOCK..(at + 1) * BLOCK);
        let blocks =
            spans(seen.height).flat_map(|y| spans(seen.width).map(move |x| Region { x, y: y.clone() }));
        let total =
            |block: Region| block.rows(frame.fft.size().width).map(|row| sum(&costs[row])).sum::<f32>();
        blocks.map(|block| total(block) / (BLOCK * BLOCK) as f32).collect()
    })
}
