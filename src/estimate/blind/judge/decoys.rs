//! Whether a kernel explains the picture by fewer edges than kernels that are wrong in one way only.
//!
//! Turned around, it has the same power and another phase. Made smaller or larger, it has the same shape. What the
//! scene and the camera add to the measures is common to all of them, and so drops out.

use crate::estimate::blind::refiner::polish::few_edges;
use crate::estimate::grey::frame::{Frame, squares};
use crate::estimate::grey::kernel::Kernel;
use crate::estimate::grey::plane::{combined, mean, sum};
use crate::model::geometry::{Region, Size};
use crate::model::logarithm::log;

const BLOCK: usize = 40;

/// The kernel's own misfit and roughness. Then for each decoy, how much greater its are, and how alike the blocks of
/// the view are in that.
pub fn decoys(frame: &mut Frame, seen: Size, contrast: &[f32], kernel: &Kernel) -> Vec<f32> {
    let reach = kernel.reach();
    let own = measures(frame, seen, contrast, kernel);
    let mut evidence = Vec::from(own.each_ref().map(|blocks| mean(blocks.iter().copied())));
    for decoy in [kernel.turned(), kernel.scaled(0.7, reach), kernel.scaled(1.3, reach)] {
        let other = measures(frame, seen, contrast, &decoy);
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
    let (gain, data, damping) = (transfer.power(), frame.data(&transfer), frame.damping);
    let mut scene = frame.solve(data.clone(), &gain, damping);
    for coupling in [0.01, 0.04, 0.15, 0.5] {
        let pull = frame.adjoint(&few_edges(frame, &scene, contrast, 0.1 / coupling, coupling + damping));
        scene = frame.solve(pull.plus(&data), &gain, coupling + damping);
    }
    let blurred = frame.forward(&scene).times(&transfer);
    let misses = combined([&frame.fft.inverse(blurred), &frame.observed], |[own, seen]| (own - seen).powi(2));
    [misses, squares(&frame.gradient(&scene))].map(|squares| {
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
