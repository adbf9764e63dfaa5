//! A PSF that was recorded as a stack: on a camera's offset, with noise in its wings, and anywhere in the frame.

use crate::error::Error;
use crate::estimate::grey::plane::Plane;
use crate::fitted::counted::measured as fitted;
use crate::model::statistics::{MEDIAN_DEVIATION, median};
use crate::model::volume::block::{Block, Extent};
use crate::simd::lanes::combined;
use crate::volume::Volume;

/// On the voxels of a stack and with a sum of 1, and what was done to it in words. `scale` overrides the pixels' ratio.
pub fn prepared(
    psf: &Volume,
    voxel: [Option<f64>; 3],
    scale: Option<f64>,
) -> Result<(Block, Option<String>), Error> {
    let refuse = |why: &str| Err(Error::Setting(why.to_owned()));
    let values = Vec::from_iter(psf.planes().iter().map(|plane| plane.samples())).concat();
    if values.iter().any(|value| value.is_nan()) {
        return refuse("the PSF holds a value that is not a number; replace it");
    }
    let most = values.iter().fold(f32::MIN_POSITIVE, |most, value| most.max(value.abs()));
    let (mut block, mut notes) = (Block { extent: psf.extent(), values }, Vec::new());
    block.values.iter_mut().for_each(|value| *value /= most);

    let mut calm = smoothed(&block, 1);
    let core = brightest(&calm);
    let (level, noise) = background(&block, core[2]);
    block.values.iter_mut().chain(&mut calm.values).for_each(|value| *value -= level);
    let height = calm.at(core);
    if height <= (fitted::LEAST_HEIGHT * noise).max(fitted::LEAST_NOISE) {
        return refuse(
            "the PSF has no bright point that stands out from its background; give the stack of one bead",
        );
    }
    if noise > fitted::LEAST_NOISE * height {
        flatten_spikes(&mut block, &calm, core, noise);
        quieten(&mut block, noise);
        notes.push("the noise in its wings taken off".to_owned());
    }
    notes.extend((level.abs() > fitted::LEAST_NOISE * height).then(|| "an offset taken off".to_owned()));
    block.values.iter_mut().for_each(|value| *value = value.max(0.0));

    if has_another_bead(&block, core) {
        return refuse("the PSF shows more than one bead; crop it to one that stands alone");
    }

    // Without noise the brightest voxel is the focus, which a mean would move along an aberrated PSF's tail.
    let peak = if noise > fitted::LEAST_NOISE * height { core } else { brightest(&block) };
    let is_centred = |axis: usize| block.extent.sides()[axis] / 2 == peak[axis];
    if !(0..3).all(is_centred) {
        block = centred(&block, peak);
        notes.push("its brightest point centred".to_owned());
    }

    let factors = [0, 1, 2].map(|axis| {
        let ratio = psf.voxel[axis].zip(voxel[axis]).map(|(own, wanted)| own / wanted);
        scale
            .filter(|_| axis < 2)
            .or(ratio.filter(|ratio| (ratio - 1.0).abs() > crate::fitted::measured_psf::LEAST_RESCALING))
            .unwrap_or(1.0)
    });
    if factors != [1.0; 3] {
        let count =
            block.extent.count() as f64 * factors.iter().map(|factor| factor.max(1.0)).product::<f64>();
        if !factors.iter().all(|factor| (1.0 / 32.0..=32.0).contains(factor)) || count > fitted::MOST_VOXELS {
            return refuse(
                "the PSF's voxels are out of all proportion to the stack's; check the sizes and units in both files",
            );
        }
        block = block.rescaled(factors);
        notes.push(format!("its size scaled by {:.3} across and {:.3} in depth", factors[0], factors[2]));
    }
    Ok((block.normalised(), (!notes.is_empty()).then(|| format!("the PSF had {}", notes.join(", and ")))))
}

/// Whether its light does not fade with depth, as in wide field.
pub fn is_hazy(psf: &Block, reach: usize) -> bool {
    let (middle, light) = (psf.extent.depth / 2, |z: usize| psf.plane(z).iter().sum::<f32>());
    let outer = light(middle.saturating_sub(reach)).max(light((middle + reach).min(psf.extent.depth - 1)));
    outer > fitted::HAZY_SHARE * light(middle)
}

/// The level and the noise on the rim of the plane in focus, where any PSF is dark.
fn background(block: &Block, focus: usize) -> (f32, f32) {
    let [width, height, _] = block.extent.sides();
    if width.min(height) < fitted::LEAST_SIDE {
        return (0.0, 0.0);
    }
    let is_on_rim =
        |at: usize| [0, width - 1].contains(&(at % width)) || [0, height - 1].contains(&(at / width));
    let rim =
        Vec::from_iter((0..width * height).filter(|&at| is_on_rim(at)).map(|at| block.plane(focus)[at]));
    let level = median(rim.clone());
    let noise = median(rim.iter().map(|value| (value - level).abs()).collect()) / MEDIAN_DEVIATION;
    // The mean is finer than the median of whole counts.
    let near = Vec::from_iter(rim.into_iter().filter(|value| (value - level).abs() <= 4.0 * noise));
    (near.iter().sum::<f32>() / near.len() as f32, noise)
}

/// The lobes of a PSF that was shaped on purpose lie closer together.
fn has_another_bead(block: &Block, [x, y, _]: [usize; 3]) -> bool {
    let (size, at) = (block.extent.size, y * block.extent.size.width + x);
    let brighter = |tops: Vec<f32>, plane: &[f32]| combined([&tops, plane], |[top, own]| top.max(own));
    let tops = Plane { size, values: block.planes().fold(vec![0.0; size.area()], brighter) }.boxed(1).values;
    let lit = Plane { size, values: combined([&tops], |[top]| top - fitted::OTHER_HEIGHT * tops[at]) };
    let (own, others): (Vec<_>, Vec<_>) = lit.pieces().into_iter().partition(|piece| piece.contains(&at));
    let reach = fitted::OTHER_WIDTHS * (own.concat().len() as f32).sqrt();
    let is_far =
        |other: &usize| (other % size.width).abs_diff(x).max((other / size.width).abs_diff(y)) as f32 > reach;
    others.iter().any(|piece| piece.iter().any(is_far))
}

/// Hot pixels. Only on the axis can light be so much brighter than that beside it.
fn flatten_spikes(block: &mut Block, calm: &Block, core: [usize; 3], noise: f32) {
    let [width, height, _] = block.extent.sides();
    for (at, (value, mean)) in block.values.iter_mut().zip(&calm.values).enumerate() {
        let is_off_axis = (at % width).abs_diff(core[0]).max((at / width % height).abs_diff(core[1])) > 1;
        let beside = (9.0 * mean - *value) / 8.0;
        if is_off_axis && *value > fitted::SPIKE * (beside.max(0.0) + noise) {
            *value = beside;
        }
    }
}

/// Each voxel takes the narrowest mean that stands out from the noise, or else zero.
fn quieten(block: &mut Block, noise: f32) {
    let [calm, calmer] = [1, 3].map(|reach| smoothed(block, reach));
    for (value, (&calm, &calmer)) in block.values.iter_mut().zip(calm.values.iter().zip(&calmer.values)) {
        let least = fitted::SIGMAS * noise;
        *value = match (calm, calmer) {
            _ if calm > least => *value,
            _ if calm > least / 3.0 => calm,
            _ if calmer > least / 7.0 => calmer,
            _ => 0.0,
        };
    }
}

fn smoothed(block: &Block, reach: usize) -> Block {
    let plane =
        |values: &[f32]| Plane { size: block.extent.size, values: values.to_vec() }.boxed(reach).values;
    Block { extent: block.extent, values: Vec::from_iter(block.planes().map(plane)).concat() }
}

/// Of equal ones, the last, which is the centre of an even side.
fn brightest(block: &Block) -> [usize; 3] {
    let [width, height, _] = block.extent.sides();
    let most = block.values.iter().copied().fold(f32::MIN, f32::max);
    let at = block.values.iter().rposition(|&value| value == most).unwrap_or(0);
    [at % width, at / width % height, at / width / height]
}

/// Among zeros.
fn centred(block: &Block, peak: [usize; 3]) -> Block {
    let sides = block.extent.sides();
    let reach = [0, 1, 2].map(|axis| peak[axis].max(sides[axis] - 1 - peak[axis]));
    Block::from_fn(Extent::new(reach.map(|reach| 2 * reach + 1)), |at| {
        let source = [0, 1, 2].map(|axis| (at[axis] + peak[axis]).wrapping_sub(reach[axis]));
        if (0..3).all(|axis| source[axis] < sides[axis]) { block.at(source) } else { 0.0 }
    })
}
